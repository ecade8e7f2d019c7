//! Copies small functions into their callers.
//!
//! Only a function that calls no other is copied, which a helper becomes once its own helpers are
//! inlined. Compilers have inlined most of those already, so their output barely grows. A call that
//! never returns does not count: it is how a failed check panics.

use super::budget::{Budget, total_weight};
use crate::code::{Code, Instr, Tag};
use ctwasm_abi::{Inlined, Origin};
use ctwasm_validate::{BlockType, ModuleInfo};
use rustc_hash::FxHashMap;
use wasmparser::Operator;

/// The weight up to which straight-line code is inlined at any call.
const ANYWHERE: usize = 40;
/// The same for a call inside a loop.
const IN_LOOP: usize = 200;
/// Any other function is inlined if all its copies together weigh at most this.
const ALL_COPIES: usize = 1200;
/// The same for one with branches, which gains less.
const ALL_COPIES_WITH_BRANCHES: usize = 300;

/// Locals weigh nothing, but each costs the caller memory in every one of its blocks.
const MAX_LOCALS: usize = 100;
/// The same goes for a very long caller, where little would be gained.
const MAX_CALLER: usize = 50_000;

/// What is known of a function that may be inlined.
#[derive(Clone, Copy)]
struct Candidate {
    weight: usize,
    /// The part of the weight that scales indexes, and goes away if they are constants.
    indexing: usize,
    flow: Flow,
    inlined: bool,
}

/// The most that a function does besides running straight through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flow {
    Straight,
    /// It skips code, as a check of an index does. A constant argument may settle that.
    Skips,
    Jumps,
}

/// What is known of a call.
#[derive(Clone, Copy)]
struct Call {
    in_loop: bool,
    /// Whether its last argument is a constant, and whether any seems to be.
    last_is_constant: bool,
    any_is_constant: bool,
}

pub(super) struct Inliner<'a> {
    info: &'a ModuleInfo,
    uses: &'a [usize],
    candidates: Vec<Option<Candidate>>,
    /// The origin of each operator that has been copied.
    pub(super) origins: Vec<Inlined>,
}

impl<'a> Inliner<'a> {
    /// `uses` counts the calls and references of each of the module's own functions.
    pub(super) fn new(info: &'a ModuleInfo, uses: &'a [usize]) -> Self {
        Self {
            info,
            uses,
            candidates: vec![None; uses.len()],
            origins: Vec::new(),
        }
    }

    /// Says that the function at `index` has its final form.
    pub(super) fn offer(&mut self, index: usize, code: &Code) {
        let calls = |instr: &Instr| {
            matches!(
                instr,
                Instr::Call(..) | Instr::Op(Operator::CallIndirect { .. }, _)
            ) || instr.is_tail_call()
        };
        let flow = |instr: &Instr| match instr {
            Instr::Loop(_) | Instr::BrTable(_) => Flow::Jumps,
            Instr::If(_) | Instr::BrIf(_) => Flow::Skips,
            _ => Flow::Straight,
        };
        let scales = |pair: &&[Instr]| {
            matches!(
                pair,
                [
                    Instr::Const(_),
                    Instr::Op(Operator::I32Shl | Operator::I32Mul, _)
                ]
            )
        };
        let panics = |pair: &&[Instr]| {
            matches!(pair, [Instr::Call(..), Instr::Op(Operator::Unreachable, _)])
        };
        let panics = code.instrs.windows(2).filter(panics).count();
        // A function that only panics is cold wherever it is.
        let returns = panics == 0
            || code
                .instrs
                .iter()
                .any(|instr| flow(instr) != Flow::Straight);
        let is_leaf = code.instrs.iter().filter(|instr| calls(instr)).count() == panics;
        if code.locals.len() <= MAX_LOCALS && is_leaf && returns {
            self.candidates[index] = Some(Candidate {
                weight: total_weight(&code.instrs),
                indexing: 2 * code.instrs.windows(2).filter(scales).count(),
                flow: code.instrs.iter().map(flow).max().unwrap_or(Flow::Straight),
                inlined: false,
            });
        }
    }

    pub(super) fn was_inlined(&self, index: usize) -> bool {
        self.candidates[index].is_some_and(|candidate| candidate.inlined)
    }

    /// `caller` with calls replaced, if any is.
    pub(super) fn run<'c>(
        &mut self,
        caller: &Code<'c>,
        functions: &[Code<'c>],
        budget: &mut Budget,
    ) -> Option<Code<'c>> {
        if caller.instrs.len() > MAX_CALLER {
            return None;
        }
        let sites = self.choose(caller, functions, budget);
        if sites.is_empty() {
            return None;
        }
        let mut code = Code {
            ty: caller.ty,
            locals: caller.locals.clone(),
            instrs: Vec::new(),
            optimized: true,
        };
        // Copies of one callee never overlap, so they share their locals.
        let mut first_locals = FxHashMap::default();
        let mut copied = 0;
        for site in sites {
            let callee = &functions[site.callee];
            let first_local = *first_locals.entry(site.callee).or_insert_with(|| {
                code.locals.extend(&callee.locals);
                (code.locals.len() - callee.locals.len()) as u32
            });
            code.instrs
                .extend_from_slice(&caller.instrs[copied..site.at]);
            self.splice(&mut code.instrs, callee, first_local, &site);
            copied = site.at + 1;
        }
        code.instrs.extend_from_slice(&caller.instrs[copied..]);
        Some(code)
    }

    fn choose(&mut self, caller: &Code, functions: &[Code], budget: &mut Budget) -> Vec<Site> {
        let (room, most_steps) = (budget.growth(), budget.steps(caller));
        let (mut growth, mut steps) = (0, 0);
        let mut sites = Vec::new();
        // For each open block, whether it is inside a loop.
        let mut open = vec![false];
        for (at, instr) in caller.instrs.iter().enumerate() {
            let in_loop = open.last() == Some(&true);
            match *instr {
                Instr::Block(_) | Instr::If(_) => open.push(in_loop),
                Instr::Loop(_) => open.push(true),
                Instr::End => drop(open.pop()),
                Instr::Call(func, Origin::Own(call)) if func >= self.info.imported.funcs => {
                    let callee = (func - self.info.imported.funcs) as usize;
                    let length = functions[callee].instrs.len() + functions[callee].locals.len();
                    let params = self.info.func_type(func).params().len();
                    let arguments = &caller.instrs[at.saturating_sub(params.min(MAX_LOCALS))..at];
                    let is_constant = |instr: &Instr| matches!(instr, Instr::Const(_));
                    let known = Call {
                        in_loop,
                        last_is_constant: arguments.last().is_some_and(is_constant),
                        any_is_constant: arguments.iter().any(is_constant),
                    };
                    if let Some(candidate) = &mut self.candidates[callee]
                        && candidate.pays(self.uses[callee], known)
                        && growth + candidate.weight <= room
                        && steps + length <= most_steps
                    {
                        candidate.inlined = true;
                        growth += candidate.weight;
                        steps += length;
                        let label = open.len() as u32;
                        sites.push(Site {
                            at,
                            call,
                            callee,
                            label,
                        });
                    }
                }
                _ => {}
            }
        }
        budget.spend(growth, steps);
        sites
    }

    /// Appends `callee` as a block that takes the arguments from the stack.
    fn splice<'c>(&mut self, out: &mut Vec<Instr<'c>>, callee: &Code<'c>, first: u32, site: &Site) {
        let label = site.label;
        let params = self.info.types[callee.ty as usize].params().len() as u32;
        out.push(Instr::Block(BlockType::Func(callee.ty)));
        out.extend((0..params).rev().map(|local| Instr::Set(first + local)));
        out.extend((params..callee.locals.len() as u32).map(|local| Instr::Zero(first + local)));
        let mut origin = |within| {
            self.origins.push(Inlined {
                call: site.call,
                callee: self.info.imported.funcs + site.callee as u32,
                within,
            });
            Origin::Inlined(self.origins.len() as u32 - 1)
        };
        out.extend(callee.instrs.iter().map(|instr| match instr {
            Instr::Get(local) => Instr::Get(first + local),
            Instr::Set(local) => Instr::Set(first + local),
            Instr::Tee(local) => Instr::Tee(first + local),
            Instr::Zero(local) => Instr::Zero(first + local),
            Instr::Br(target) => Instr::Br(label + target),
            Instr::BrIf(target) => Instr::BrIf(label + target),
            Instr::BrTable(targets) => Instr::BrTable(targets.iter().map(|t| label + t).collect()),
            Instr::Op(op, tag) => {
                let origin = origin(tag.origin);
                Instr::Op(op.clone(), Tag { origin, ..*tag })
            }
            Instr::Call(func, within) => Instr::Call(*func, origin(*within)),
            other => other.clone(),
        }));
    }
}

/// A call to replace.
struct Site {
    at: usize,
    /// Its offset in the module.
    call: u32,
    callee: usize,
    /// The label that the callee's body gets.
    label: u32,
}

impl Candidate {
    fn pays(&self, uses: usize, call: Call) -> bool {
        let saved = if call.last_is_constant {
            self.indexing
        } else {
            0
        };
        let weight = self.weight.saturating_sub(saved);
        let is_small = weight <= if call.in_loop { IN_LOOP } else { ANYWHERE };
        match self.flow {
            Flow::Straight => is_small || weight * uses <= ALL_COPIES,
            Flow::Skips if is_small && call.any_is_constant => true,
            Flow::Skips | Flow::Jumps => weight * uses <= ALL_COPIES_WITH_BRANCHES,
        }
    }
}
