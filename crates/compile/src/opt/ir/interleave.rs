//! Interleaves neighbouring chains of dependent instructions.
//!
//! A CPU finds independent work only among the few dozen instructions that wait in its scheduler,
//! and one quarter round of a cipher fills half of that. So the block is run on a model of such a
//! CPU, and written out in the order in which the model executes it. The model's window is small:
//! the more chains run side by side, the more registers they take.

use super::inspect::{Effect, effect, latency};
use super::order::Order;
use super::pressure::PerClass;
use cranelift_codegen::ir::{DataFlowGraph, Inst};
use rustc_hash::FxHashMap;

/// The instructions that the model looks at.
const WINDOW: usize = 14;
/// The new order may cost one more load or store in so many instructions.
const INSTRUCTIONS_PER_SPILL: usize = 20;

/// A new order for the instructions of a block of quick scalar arithmetic. Products and vectors
/// keep their few execution units busy as they are.
pub(super) fn run(dfg: &DataFlowGraph, old: &Order, registers: PerClass) -> Option<Order> {
    let block = &old.insts;
    let slow = |&inst: &Inst| latency(dfg, inst) > 1 || dfg.ctrl_typevar(inst).is_vector();
    if block.iter().any(slow) {
        return None;
    }
    let (&terminator, insts) = block.split_last()?;
    let positions: FxHashMap<Inst, usize> = insts.iter().copied().zip(0..).collect();
    let operands = |inst: Inst| {
        let sources = dfg
            .inst_args(inst)
            .iter()
            .filter_map(|&arg| dfg.value_def(arg).inst());
        sources.filter_map(|source| positions.get(&source).copied())
    };

    // The cycle in which each instruction starts, and in which each that computes leaves the window.
    let mut starts = Vec::<u32>::with_capacity(insts.len());
    let mut retired = Vec::<u32>::new();
    let (mut last_act, mut last_access) = (0, 0);
    for &inst in insts {
        let ready = operands(inst)
            .map(|at| starts[at] + latency(dfg, insts[at]))
            .max();
        let entered = retired
            .len()
            .checked_sub(WINDOW)
            .map_or(0, |at| retired[at]);
        let start = ready
            .unwrap_or(0)
            .max(entered)
            .max(match effect(dfg, inst) {
                Effect::None => 0,
                Effect::Reads => last_act,
                Effect::Acts => last_access,
            });
        match effect(dfg, inst) {
            Effect::None => {}
            Effect::Reads => last_access = last_access.max(start),
            Effect::Acts => (last_act, last_access) = (start, start),
        }
        if latency(dfg, inst) > 0 {
            retired.push(retired.last().map_or(0, |&last| last).max(start + 1));
        }
        starts.push(start);
    }

    // What takes no time, loads included, waits for its first user.
    let mut needed = vec![u32::MAX; insts.len()];
    let mut next_act = u32::MAX;
    for (at, &inst) in insts.iter().enumerate().rev() {
        match effect(dfg, inst) {
            Effect::Acts => next_act = starts[at],
            Effect::Reads => starts[at] = needed[at].min(next_act),
            Effect::None if latency(dfg, inst) == 0 && needed[at] != u32::MAX => {
                starts[at] = needed[at]
            }
            Effect::None => {}
        }
        operands(inst).for_each(|operand| needed[operand] = needed[operand].min(starts[at]));
    }

    let mut order: Vec<usize> = (0..insts.len()).collect();
    order.sort_by_key(|&at| starts[at]);
    let order: Vec<Inst> = order
        .into_iter()
        .map(|at| insts[at])
        .chain([terminator])
        .collect();
    let new = Order::new(dfg, order, registers);
    (new.spills <= old.spills + block.len() / INSTRUCTIONS_PER_SPILL).then_some(new)
}
