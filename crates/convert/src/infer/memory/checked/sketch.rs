//! A function cut down to its accesses and the arithmetic of their addresses, so that it is cheap
//! to follow once for each of its calls.

use super::facts::Facts;
use crate::infer::flow::access::{Access, AccessKind, Control, Filling, Span, Target};
use crate::infer::flow::graph::{Arithmetic, Form, Node};
use rustc_hash::{FxHashMap, FxHashSet};

/// A mask up to this one bounds an index. A wider one more likely just converts a type.
const WIDEST_MASK: u32 = 254;

/// The value in a slot, plus a constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Operand {
    pub slot: u32,
    pub added: u32,
}

/// The slot that holds zero, and the one that holds an unknown number. The parameters follow.
pub(super) const ZERO: u32 = 0;
pub(super) const NUMBER: u32 = 1;
pub(super) const FIRST_PARAM: u32 = 2;

const UNKNOWN: Operand = Operand {
    slot: NUMBER,
    added: 0,
};

/// How a slot gets its value.
pub(super) enum Formula {
    AtMost(u32),
    Frame,
    /// The global with this node.
    Global(Node),
    Either(Vec<Operand>),
    Binary(Arithmetic, Operand, Operand),
    /// A variable of a loop, and how it advances if that is known.
    Sweep(Operand, Option<(i32, Count)>),
}

/// A loop runs as often as `step` fits between `from` and `to`.
#[derive(Clone, Copy)]
pub(super) struct Count {
    pub from: Operand,
    pub to: Operand,
    pub step: i32,
}

pub(super) enum Step {
    Compute(u32, Formula),
    /// A load, and the slot for its value if that may be a pointer.
    Load(Operand, Span, Option<u32>),
    Store {
        at: Operand,
        span: Span,
        value: Operand,
        /// The index of the step that loaded the value, if this just copies bytes.
        copies: Option<usize>,
    },
    Bulk {
        at: Operand,
        len: Operand,
        from: Operand,
        filling: Filling,
    },
    Call {
        target: Target,
        index: Operand,
        args: Vec<Operand>,
        first_result: u32,
    },
    Control(Control),
}

#[derive(Default)]
pub(super) struct Sketch {
    /// Each step, with the offset of its instruction.
    pub steps: Vec<(usize, Step)>,
    /// For each slot, whether anything reads it.
    pub used: Vec<bool>,
    pub results: Vec<Operand>,
    /// Whether any path leads out of it, other than a trap.
    pub returns: bool,
}

struct Builder<'a> {
    facts: &'a Facts<'a>,
    sketch: Sketch,
    operands: FxHashMap<Node, Operand>,
    /// The index of the step of each load.
    loads: FxHashMap<Node, usize>,
    /// For each variable of a loop: the first such variable, and the conditions of its branches.
    carried: FxHashMap<Node, Node>,
    exits: FxHashMap<Node, Vec<Node>>,
}

impl Sketch {
    pub(super) fn new(facts: &Facts<'_>, func: u32) -> Self {
        let mut builder = Builder {
            facts,
            sketch: Self {
                used: vec![true; FIRST_PARAM as usize],
                ..Self::default()
            },
            operands: FxHashMap::default(),
            loads: FxHashMap::default(),
            carried: FxHashMap::default(),
            exits: FxHashMap::default(),
        };
        let (ports, accesses) = (&facts.graph.funcs[func as usize], facts.accesses(func));
        ports
            .params
            .clone()
            .for_each(|node| _ = builder.slot_for(node));
        builder.read_control(accesses);
        accesses.iter().for_each(|access| builder.access(access));
        builder.sketch.results = ports.results.clone().map(|n| builder.operand(n)).collect();
        builder.sketch
    }
}

impl Builder<'_> {
    fn slot_for(&mut self, node: Node) -> u32 {
        let slot = self.sketch.used.len() as u32;
        self.sketch.used.push(false);
        self.operands.insert(node, Operand { slot, added: 0 });
        slot
    }

    /// Finds the variables and the exits of each loop, and whether the function returns.
    fn read_control(&mut self, accesses: &[Access]) {
        const MOST_EXITS: usize = 8;
        // For each open label: the innermost loop around it, and whether its end is reached.
        let mut open: Vec<(Option<Node>, bool, bool)> = Vec::new();
        let mut is_live = true;
        for access in accesses {
            let AccessKind::Control(control) = &access.kind else {
                continue;
            };
            let innermost = open.last().and_then(|label| label.0);
            match *control {
                Control::Block => open.push((innermost, false, false)),
                Control::Loop(ref phis) => {
                    self.carried
                        .extend(phis.clone().map(|phi| (phi, phis.start)));
                    open.push((phis.clone().next(), true, false));
                }
                Control::Branch(depth, condition) => {
                    let target = open.len() - 1 - depth as usize;
                    open[target].2 |= !open[target].1;
                    if let Some((first, condition)) = innermost.zip(condition) {
                        let exits = self.exits.entry(first).or_default();
                        exits.truncate(MOST_EXITS);
                        exits.insert(if open[target].1 { 0 } else { exits.len() }, condition);
                    }
                }
                Control::Stop => is_live = false,
                Control::Else => is_live = true,
                Control::End => is_live |= open.pop().is_some_and(|label| label.2),
            }
        }
        self.sketch.returns = is_live;
    }

    fn address(&mut self, span: Span) -> Operand {
        let Operand { slot, added } = self.operand(span.address);
        Operand {
            slot,
            added: added.wrapping_add(span.offset),
        }
    }

    fn access(&mut self, access: &Access) {
        let step = match access.kind {
            AccessKind::Load(span @ Span { memory: 0, .. }) => {
                let at = self.address(span);
                self.loads.insert(span.value, self.sketch.steps.len());
                Step::Load(
                    at,
                    span,
                    (span.width == 4).then(|| self.slot_for(span.value)),
                )
            }
            AccessKind::Store(span @ Span { memory: 0, .. }) => {
                let copies = self.copied(span);
                let may_point =
                    span.width == 4 && copies.is_none() && !self.facts.mixed[span.value as usize];
                Step::Store {
                    at: self.address(span),
                    span,
                    value: if may_point {
                        self.operand(span.value)
                    } else {
                        UNKNOWN
                    },
                    copies,
                }
            }
            AccessKind::Bulk {
                memory: 0,
                address,
                len,
                filling,
            } => Step::Bulk {
                at: self.operand(address),
                len: self.operand(len),
                from: match filling {
                    Filling::Copy(from) => self.operand(from),
                    _ => UNKNOWN,
                },
                filling,
            },
            AccessKind::Call { target, ref ports } => Step::Call {
                target,
                index: match target {
                    Target::Indirect { index, .. } => self.operand(index),
                    Target::Direct { .. } => UNKNOWN,
                },
                args: ports
                    .params
                    .clone()
                    .map(|node| self.operand(node))
                    .collect(),
                first_result: {
                    let first = self.sketch.used.len() as u32;
                    ports
                        .results
                        .clone()
                        .for_each(|node| _ = self.slot_for(node));
                    first
                },
            },
            AccessKind::Control(ref control) => Step::Control(control.clone()),
            _ => return,
        };
        self.sketch.steps.push((access.site.offset, step));
    }

    /// The step of the load whose first bytes `store` writes, unchanged. The output relies on this:
    /// the value is that of the load's latest run, since no merge lies between them.
    fn copied(&self, store: Span) -> Option<usize> {
        let (node, 0) = self.facts.base(store.value) else {
            return None;
        };
        let index = *self.loads.get(&node)?;
        let (_, Step::Load(_, load, _)) = &self.sketch.steps[index] else {
            return None;
        };
        let is_same =
            store.whole.is_some() && load.whole == store.whole && store.width <= load.width;
        is_same.then_some(index)
    }

    /// The operand for `node`, after steps that compute it and all that it needs.
    fn operand(&mut self, node: Node) -> Operand {
        let mut entered = FxHashSet::default();
        let mut work = vec![self.facts.base(node).0];
        while let Some(&top) = work.last() {
            if self.operands.contains_key(&top) {
                work.pop();
            } else if entered.insert(top) {
                let needed = self
                    .needs(top)
                    .into_iter()
                    .map(|node| self.facts.base(node).0);
                work.extend(needed.filter(|node| !entered.contains(node)));
            } else {
                self.define(top);
            }
        }
        self.known(node)
    }

    /// The operand for `node`. It is unknown if the node is part of a cycle that is being followed.
    fn known(&mut self, node: Node) -> Operand {
        let (base, more) = self.facts.base(node);
        let Operand { slot, added } = *self.operands.get(&base).unwrap_or(&UNKNOWN);
        self.sketch.used[slot as usize] = true;
        Operand {
            slot,
            added: added.wrapping_add(more),
        }
    }

    fn needs(&self, node: Node) -> Vec<Node> {
        let preds = self.facts.preds(node);
        match self.facts.graph.forms[node as usize] {
            _ if node < self.facts.graph.shared => Vec::new(),
            Form::Phi if self.advances(node) => {
                let count = self.count(node).into_iter();
                let bounds = count.flat_map(|(from, to, _)| [Some(from), to]).flatten();
                preds.first().copied().into_iter().chain(bounds).collect()
            }
            Form::Copy | Form::Phi | Form::Passed => preds.to_vec(),
            Form::Binary(_, a, b) => vec![a, b],
            Form::Near(a, _) => vec![a],
            _ => Vec::new(),
        }
    }

    fn define(&mut self, node: Node) {
        let (graph, preds) = (self.facts.graph, self.facts.preds(node));
        let formula = match graph.forms[node as usize] {
            _ if node < graph.shared => Err(UNKNOWN),
            Form::Const(added) => Err(Operand { slot: ZERO, added }),
            Form::AtMost(most) if most <= WIDEST_MASK => Ok(Formula::AtMost(most)),
            Form::Compare(..) => Ok(Formula::AtMost(1)),
            Form::Frame | Form::LaterFrame => Ok(Formula::Frame),
            Form::Near(a, bits) => {
                let Operand { slot, added } = self.known(a);
                Err(Operand {
                    slot,
                    added: added.wrapping_add(bits),
                })
            }
            Form::Binary(op, a, b) => match (self.known(a), self.known(b)) {
                (UNKNOWN, UNKNOWN) => Err(UNKNOWN),
                (a, b) => Ok(Formula::Binary(op, a, b)),
            },
            Form::Phi if self.advances(node) && !preds.is_empty() => self.sweep(node),
            Form::Copy | Form::Phi | Form::Passed => {
                let mut options: Vec<_> = preds.iter().map(|&pred| self.known(pred)).collect();
                options.dedup();
                match options[..] {
                    [only] => Err(only),
                    _ => Ok(Formula::Either(options)),
                }
            }
            Form::Opaque if matches!(preds, &[global] if (3..graph.shared).contains(&global)) => {
                Ok(Formula::Global(preds[0]))
            }
            Form::Opaque | Form::AtMost(_) => Err(UNKNOWN),
        };
        match formula {
            Ok(formula) => {
                let slot = self.slot_for(node);
                self.sketch.steps.push((0, Step::Compute(slot, formula)));
            }
            Err(same) => _ = self.operands.insert(node, same),
        }
    }

    /// Whether `phi` is a variable of a loop, and not one that its turns set to fixed values.
    fn advances(&self, phi: Node) -> bool {
        let Some(&first) = self.carried.get(&phi) else {
            return false;
        };
        let is_fixed =
            |&next: &Node| self.facts.base(next).0 < first || self.facts.constant(next).is_some();
        !self.facts.preds(phi).iter().all(is_fixed)
    }

    fn sweep(&mut self, phi: Node) -> Result<Formula, Operand> {
        let first = self.known(self.facts.preds(phi)[0]);
        let Some(stride) = self.stride(phi) else {
            return Ok(Formula::Sweep(first, None));
        };
        if stride == 0 {
            return Err(first);
        }
        let count = self.count(phi).map(|(from, to, step)| Count {
            from: self.known(from),
            to: to.map_or(
                Operand {
                    slot: ZERO,
                    added: 0,
                },
                |to| self.known(to),
            ),
            step,
        });
        Ok(Formula::Sweep(first, count.map(|count| (stride, count))))
    }

    /// What each turn of its loop adds to the variable `phi`, if that is a constant.
    fn stride(&self, phi: Node) -> Option<i32> {
        let mut later = self
            .facts
            .preds(phi)
            .iter()
            .skip(1)
            .map(|&n| self.facts.base(n));
        let first = later.next().unwrap_or((phi, 0));
        (first.0 == phi && later.all(|other| other == first)).then_some(first.1.cast_signed())
    }

    /// The first value, the limit and the step of a counter of the loop that `phi` belongs to. No
    /// limit means zero.
    fn count(&self, phi: Node) -> Option<(Node, Option<Node>, i32)> {
        let first = *self.carried.get(&phi)?;
        let counter = |value: Node, limit: Option<Node>| {
            let (counter, ahead) = self.facts.base(value);
            let step = self
                .stride(counter)
                .filter(|_| self.carried.get(&counter) == Some(&first))?;
            let is_fixed =
                |limit| self.facts.base(limit).0 < first || self.facts.constant(limit).is_some();
            let fits =
                step != 0 && [0, step].contains(&ahead.cast_signed()) && limit.is_none_or(is_fixed);
            fits.then(|| (self.facts.preds(counter)[0], limit, step))
        };
        self.exits.get(&first)?.iter().find_map(|&condition| {
            match self.facts.graph.forms[self.facts.base(condition).0 as usize] {
                Form::Compare(a, b) => counter(a, b).or_else(|| counter(b?, Some(a))),
                _ => counter(condition, None),
            }
        })
    }
}
