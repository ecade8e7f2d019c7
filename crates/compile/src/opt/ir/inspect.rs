//! The questions that several passes ask of an instruction or a value.

use crate::native::call;
use cranelift_codegen::ir::{
    Block, DataFlowGraph, Function, Inst, InstructionData, Opcode, Value, ValueDef,
};
use rustc_hash::FxHashSet;

/// The opcode and the operands of the instruction that gives `value`.
pub(crate) fn definition(dfg: &DataFlowGraph, value: Value) -> Option<(Opcode, &[Value])> {
    let inst = dfg.value_def(value).inst()?;
    Some((dfg.insts[inst].opcode(), dfg.inst_args(inst)))
}

/// The bits of an integer constant.
pub(crate) fn constant(dfg: &DataFlowGraph, value: Value) -> Option<u64> {
    match dfg.insts[dfg.value_def(value).inst()?] {
        InstructionData::UnaryImm { imm, .. } => Some(imm.bits() as u64),
        _ => None,
    }
}

/// How an instruction is tied to its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    /// It only computes, or reads what never changes.
    None,
    /// A load. Loads may pass each other, since all that fault raise the same trap.
    Reads,
    /// A store, a call, a branch, or another cause of traps.
    Acts,
}

pub(super) fn effect(dfg: &DataFlowGraph, inst: Inst) -> Effect {
    match dfg.insts[inst] {
        InstructionData::Load { flags, .. } if dfg.mem_flags[flags].can_move() => Effect::None,
        InstructionData::Load { .. } => Effect::Reads,
        InstructionData::Call { .. } if call::callee(dfg, inst).is_some() => Effect::None,
        data => {
            let op = data.opcode();
            let memory = op.can_load() || op.can_store();
            let control = op.is_call() || op.is_terminator() || op.can_trap();
            if memory || control || op.other_side_effects() {
                Effect::Acts
            } else {
                Effect::None
            }
        }
    }
}

/// The cycles that `inst` adds to a chain of arithmetic. A load adds none: its address is mostly
/// known long before the arithmetic gets there.
pub(super) fn latency(dfg: &DataFlowGraph, inst: Inst) -> u32 {
    use Opcode::*;
    match dfg.insts[inst].opcode() {
        opcode if opcode.can_load() || opcode.can_store() => 0,
        Iconst | Vconst | Bitcast | Ireduce | Uextend | Iconcat | Isplit | Icmp => 0,
        Imul | Extractlane => 3,
        _ => 1,
    }
}

/// All instructions of `function`, in their order.
pub(crate) fn instructions(function: &Function) -> Vec<Inst> {
    let layout = &function.layout;
    layout
        .blocks()
        .flat_map(|block| layout.block_insts(block))
        .collect()
}

/// The instance context, which is the first parameter.
pub(super) fn context(function: &Function) -> Value {
    let entry = function.layout.entry_block().expect("it has blocks");
    function.dfg.block_params(entry)[0]
}

/// The block that defines `value`.
pub(super) fn home(function: &Function, value: Value) -> Option<Block> {
    match function.dfg.value_def(value) {
        ValueDef::Param(block, _) => Some(block),
        definition => function.layout.inst_block(definition.inst()?),
    }
}

/// The values that some block other than their own uses.
pub(super) fn shared_values(function: &Function) -> FxHashSet<Value> {
    let foreign = instructions(function).into_iter().flat_map(|inst| {
        let block = function.layout.inst_block(inst);
        function
            .dfg
            .inst_values(inst)
            .filter(move |&value| home(function, value) != block)
    });
    foreign.collect()
}
