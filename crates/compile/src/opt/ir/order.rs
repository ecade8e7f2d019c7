//! Orders of the instructions of a block.

use super::inspect::{Effect, constant, effect};
use super::pressure::{PerClass, spills};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, Opcode, Value};
use rustc_hash::FxHashMap;

/// An order, and what it costs.
pub(super) struct Order {
    pub(super) insts: Vec<Inst>,
    /// The loads and stores that it needs for want of registers.
    pub(super) spills: usize,
}

impl Order {
    pub(super) fn new(dfg: &DataFlowGraph, insts: Vec<Inst>, registers: PerClass) -> Self {
        let spills = spills(dfg, &insts, registers);
        Self { insts, spills }
    }
}

/// Puts `insts`, which are all those of `block`, in this order.
pub(super) fn apply(function: &mut Function, block: Block, insts: &[Inst]) {
    for &inst in insts {
        function.layout.remove_inst(inst);
        function.layout.append_inst(inst, block);
    }
}

/// The order of the source, whose instructions are those numbered below `written`. One that the
/// mid-end made comes as soon as its operands are there.
pub(super) fn of_source(dfg: &DataFlowGraph, insts: &[Inst], written: usize) -> Vec<Inst> {
    let mut ranks = FxHashMap::<Inst, usize>::default();
    let mut last_effect = 0;
    for &inst in insts {
        let operands = dfg
            .inst_values(inst)
            .filter_map(|value| ranks.get(&dfg.value_def(value).inst()?));
        let mut rank = operands.max().copied().unwrap_or(0);
        let opcode = dfg.insts[inst].opcode();
        if inst.index() < written && opcode != Opcode::Iconst {
            rank = rank.max(inst.index());
        }
        if effect(dfg, inst) != Effect::None {
            rank = rank.max(last_effect);
            last_effect = rank;
        }
        ranks.insert(
            inst,
            if opcode.is_terminator() {
                usize::MAX
            } else {
                rank
            },
        );
    }
    // A pointer that is advanced before its last use needs a second register, and then a move.
    let mut first_uses = FxHashMap::<Value, usize>::default();
    for &inst in insts.iter().rev() {
        if let (Opcode::Iadd | Opcode::Isub, &[_, step]) =
            (dfg.insts[inst].opcode(), dfg.inst_args(inst))
            && constant(dfg, step).is_some()
            && let Some(&rank) = first_uses.get(&dfg.first_result(inst))
        {
            ranks.insert(inst, rank);
        }
        for value in dfg.inst_values(inst) {
            let first = first_uses.entry(value).or_insert(usize::MAX);
            *first = ranks[&inst].min(*first);
        }
    }
    let mut order = insts.to_vec();
    order.sort_by_key(|inst| ranks[inst]);
    order
}
