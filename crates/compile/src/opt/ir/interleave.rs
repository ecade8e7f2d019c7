//! Interleaves neighbouring chains of dependent instructions.
//!
//! A CPU finds independent work only among the few dozen instructions that wait in its scheduler,
//! and one quarter round of a cipher fills half of that. So the block is run on a model of a CPU, and
//! written out in the order in which the model executes it. The wider the model's window, the more
//! chains run side by side, and the more registers they take. Several are tried.

use super::inspect::{Effect, effect, latency};
use super::order::Order;
use super::pressure::PerClass;
use cranelift_codegen::ir::{DataFlowGraph, Inst};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The windows that orders are made with: for one or two chains of a cipher, and for four.
const WINDOWS: [usize; 2] = [14, 50];
/// The window that they are judged with, and the instructions that finish in one cycle then.
const REAL_WINDOW: usize = 20;
const REAL_WIDTH: usize = 4;
/// So many loads and stores for want of registers cost a cycle.
const SPILLS_PER_CYCLE: usize = 4;

/// A block counts as quick with a product or a vector in so many instructions, such as a copy of
/// its input.
const INSTRUCTIONS_PER_SLOW_ONE: usize = 32;

/// An instruction as the model sees it.
struct Step {
    effect: Effect,
    latency: u32,
    /// The positions of the steps that give its operands.
    operands: SmallVec<[usize; 2]>,
}

/// The best order for a block of quick scalar arithmetic. Products and vectors keep their few
/// execution units busy as they are.
pub(super) fn run(dfg: &DataFlowGraph, old: Order, registers: PerClass) -> Order {
    let slow = |&&inst: &&Inst| latency(dfg, inst) > 1 || dfg.ctrl_typevar(inst).is_vector();
    let quick =
        old.insts.iter().filter(slow).count() * INSTRUCTIONS_PER_SLOW_ONE <= old.insts.len();
    let Some((&terminator, insts)) = old.insts.split_last().filter(|_| quick) else {
        return old;
    };
    let model = steps(dfg, insts);
    let orders = WINDOWS.map(|window| {
        let starts = as_needed(&model, execute(&model, window, window).0);
        let mut order: Vec<usize> = (0..insts.len()).collect();
        order.sort_by_key(|&at| starts[at]);
        let order = order.into_iter().map(|at| insts[at]);
        Order::new(dfg, order.chain([terminator]).collect(), registers)
    });
    let best = orders.into_iter().map(|order| (cost(dfg, &order), order));
    match best.min_by_key(|&(cost, _)| cost) {
        Some((least, order)) if least < cost(dfg, &old) => order,
        _ => old,
    }
}

/// The time that `order` takes on the model, in parts of a cycle.
pub(super) fn cost(dfg: &DataFlowGraph, order: &Order) -> usize {
    let (_, cycles) = execute(&steps(dfg, &order.insts), REAL_WINDOW, REAL_WIDTH);
    cycles as usize * SPILLS_PER_CYCLE + order.spills
}

fn steps(dfg: &DataFlowGraph, insts: &[Inst]) -> Vec<Step> {
    let positions: FxHashMap<Inst, usize> = insts.iter().copied().zip(0..).collect();
    let step = |&inst: &Inst| Step {
        effect: effect(dfg, inst),
        latency: latency(dfg, inst),
        operands: (dfg.inst_args(inst).iter())
            .filter_map(|&arg| positions.get(&dfg.value_def(arg).inst()?).copied())
            .collect(),
    };
    insts.iter().map(step).collect()
}

/// The cycle in which each step starts, and that in which the last one that computes is done.
fn execute(steps: &[Step], window: usize, width: usize) -> (Vec<u32>, u32) {
    let mut starts = Vec::<u32>::with_capacity(steps.len());
    // The cycle in which each that computes leaves the window.
    let mut retired = Vec::<u32>::new();
    let (mut last_act, mut last_access) = (0, 0);
    for step in steps {
        let earlier = |by| retired.len().checked_sub(by).map_or(0, |at| retired[at]);
        let ready = step
            .operands
            .iter()
            .map(|&at| starts[at] + steps[at].latency);
        let start = ready
            .fold(earlier(window), u32::max)
            .max(match step.effect {
                Effect::None => 0,
                Effect::Reads => last_act,
                Effect::Acts => last_access,
            });
        match step.effect {
            Effect::None => {}
            Effect::Reads => last_access = last_access.max(start),
            Effect::Acts => (last_act, last_access) = (start, start),
        }
        if step.latency > 0 {
            retired.push(earlier(1).max(earlier(width).max(start) + 1));
        }
        starts.push(start);
    }
    (starts, retired.last().copied().unwrap_or(0))
}

/// Makes what takes no time, loads included, wait for its first user.
fn as_needed(steps: &[Step], mut starts: Vec<u32>) -> Vec<u32> {
    let mut needed = vec![u32::MAX; steps.len()];
    let mut next_act = u32::MAX;
    for (at, step) in steps.iter().enumerate().rev() {
        match step.effect {
            Effect::Acts => next_act = starts[at],
            Effect::Reads => starts[at] = needed[at].min(next_act),
            Effect::None if step.latency == 0 && needed[at] != u32::MAX => starts[at] = needed[at],
            Effect::None => {}
        }
        for &operand in &step.operands {
            needed[operand] = needed[operand].min(starts[at]);
        }
    }
    starts
}
