//! Tells by their shape the functions that copy or fill a range of bytes.
//!
//! Their loops say little about what they write, but their last parameter says it exactly. So a
//! call of one is followed as if it were `memory.copy` or `memory.fill`.

use super::facts::Facts;
use super::sketch::{FIRST_PARAM, Sketch, Step};
use crate::infer::flow::access::{Control, Target};
use crate::infer::flow::graph::Node;
use ctwasm_validate::ValType;
use rustc_hash::FxHashSet;

/// No such function is longer, however far it is unrolled.
const MOST_STEPS: usize = 1000;
/// A store further than this from the start of the range belongs to a structure.
const LONGEST_HEAD: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// `(to, from, length)`.
    Copy,
    /// `(to, byte, length)` or `(to, length)`.
    Fill,
}

/// The role of `func`, given those of the functions that it calls.
pub(super) fn of(
    facts: &Facts<'_>,
    func: u32,
    sketch: &Sketch,
    role_of: impl Fn(u32) -> Option<Role>,
) -> Option<Role> {
    let params = facts.input.info.func_type(func).params();
    let fits = matches!(params.len(), 2 | 3) && params.iter().all(|&ty| ty == ValType::I32);
    if !fits || sketch.steps.len() > MOST_STEPS {
        return None;
    }
    let nodes = &facts.graph.funcs[func as usize].params;
    let [first, second, length] =
        [nodes.start, nodes.start + 1, nodes.end - 1].map(|n| reach(facts, n));
    let loads = sketch
        .steps
        .iter()
        .any(|(_, step)| matches!(step, Step::Load(..)));
    let role = if loads { Role::Copy } else { Role::Fill };
    let (mut moves_bytes, mut is_counted, mut loops) = (false, false, false);
    for (_, step) in &sketch.steps {
        let fits = match *step {
            Step::Load(_, span, _) => {
                params.len() == 3
                    && second.contains(&span.address)
                    && !facts.solution.is_demanded(span.value)
            }
            Step::Store {
                at, span, copies, ..
            } => {
                moves_bytes |= span.width == 1 && copies.is_some() == loads;
                let is_field =
                    at.slot == FIRST_PARAM && (LONGEST_HEAD..1 << 31).contains(&at.added);
                let is_given = second.contains(&span.value) && params.len() == 3;
                let varies = facts.varies[span.value as usize];
                first.contains(&span.address)
                    && !is_field
                    && !length.contains(&span.value)
                    && if loads {
                        varies && !is_given
                    } else {
                        is_given || !varies && params.len() == 2
                    }
            }
            Step::Call {
                target: Target::Direct { callee, .. },
                ..
            } => role_of(callee) == Some(role),
            Step::Control(ref control) => {
                loops |= matches!(control, Control::Loop(_));
                is_counted |=
                    loops && matches!(control, Control::Branch(_, Some(c)) if length.contains(c));
                true
            }
            Step::Compute(..) => true,
            Step::Bulk { .. } | Step::Call { .. } => false,
        };
        if !fits {
            return None;
        }
    }
    (moves_bytes && is_counted).then_some(role)
}

/// The nodes of its function that are computed from the parameter `from`.
fn reach(facts: &Facts<'_>, from: Node) -> FxHashSet<Node> {
    let mut reached = FxHashSet::from_iter([from]);
    let mut work = vec![from];
    while let Some(node) = work.pop() {
        let succs = facts.succs.of(node).iter().copied();
        work.extend(succs.filter(|&succ| succ >= facts.graph.shared && reached.insert(succ)));
    }
    reached
}
