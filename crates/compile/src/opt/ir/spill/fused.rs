//! The instructions that Cranelift fuses into their users.
//!
//! Their results take no register, but their operands stay alive until the user. With a private
//! copy right before each user, the IR says so, and an operand can be reloaded for it.

use crate::opt::ir::inspect::{constant, definition};
use crate::opt::ir::uses::Uses;
use cranelift_codegen::ir::types::{I32, I128};
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, InstructionData, Opcode, Value};

/// Whether the instruction that gives operand number `at` of `user` belongs to `user`.
pub(super) fn is_fused(dfg: &DataFlowGraph, user: Inst, at: usize, value: Value) -> bool {
    let Some((opcode, args)) = definition(dfg, value) else {
        return false;
    };
    let address = match dfg.insts[user] {
        InstructionData::Load { .. } => at == 0,
        InstructionData::Store { .. } => at == 1,
        _ => false,
    };
    match opcode {
        Opcode::Iconcat | Opcode::StackAddr => true,
        Opcode::Bnot => dfg.value_type(value).is_int() && dfg.insts[user].opcode() == Opcode::Band,
        Opcode::Bitcast => dfg.value_type(value).is_vector(),
        Opcode::Ireduce => dfg.value_type(args[0]) != I128,
        Opcode::Uextend | Opcode::Sextend if dfg.value_type(value) == I128 => true,
        Opcode::Icmp => {
            at == 0
                && matches!(
                    dfg.insts[user].opcode(),
                    Opcode::Select | Opcode::SelectSpectreGuard | Opcode::Brif
                )
        }
        // Not fused, but cheaper to compute again than to keep: an index plus a constant.
        Opcode::Uextend => dfg.insts[user].opcode() == Opcode::Iadd && is_displaced(dfg, args[0]),
        Opcode::Iadd | Opcode::Isub if dfg.insts[user].opcode() == Opcode::Uextend => {
            is_displaced(dfg, value)
        }
        Opcode::Iadd => address,
        _ => false,
    }
}

fn is_displaced(dfg: &DataFlowGraph, index: Value) -> bool {
    matches!(definition(dfg, index), Some((Opcode::Iadd | Opcode::Isub, &[_, by]))
        if dfg.value_type(index) == I32 && constant(dfg, by).is_some())
}

/// How deep a tree of fused instructions is copied.
const MAX_DEPTH: u32 = 4;

/// An index that more accesses than this use is worth a register.
const MAX_ACCESSES: u32 = 4;

/// Gives each instruction of `block` its own copies of those that are fused into it.
pub(super) fn make_private(function: &mut Function, block: Block, uses: &Uses) {
    let mut last_load = None;
    for inst in function.layout.block_insts(block).collect::<Vec<_>>() {
        let (dfg, layout) = (&mut function.stencil.dfg, &mut function.stencil.layout);
        // A load and a store that update one place fuse, as long as they share their address.
        if let InstructionData::Store {
            args: [_, address], ..
        } = dfg.insts[inst]
            && let Some((original, private)) = last_load.take()
            && original == address
            && is_update(dfg, inst, private)
        {
            dfg.inst_args_mut(inst)[1] = private;
            continue;
        }
        let original = dfg.inst_args(inst).first().copied();
        let mut work = vec![(inst, 0, 1)];
        while let Some((user, depth, accesses)) = work.pop() {
            for at in 0..dfg.inst_args(user).len() {
                let value = dfg.inst_args(user)[at];
                let extends = matches!(definition(dfg, value), Some((Opcode::Uextend, _)));
                let popular = depth > 0 && extends && accesses > MAX_ACCESSES;
                if depth < MAX_DEPTH
                    && !popular
                    && is_fused(dfg, user, at, value)
                    && let Some(original) = dfg.value_def(value).inst()
                {
                    let copy = dfg.clone_inst(original);
                    layout.insert_inst(copy, user);
                    dfg.inst_args_mut(user)[at] = dfg.first_result(copy);
                    work.push((copy, depth + 1, uses.count(value)));
                }
            }
        }
        if let InstructionData::Load { arg, .. } = dfg.insts[inst] {
            last_load = original.zip(Some(arg));
        }
    }
}

/// Whether `store` stores a result of what was loaded from `address`.
fn is_update(dfg: &DataFlowGraph, store: Inst, address: Value) -> bool {
    let loaded = |&value: &Value| {
        definition(dfg, value).is_some_and(|(op, args)| op.can_load() && args == [address])
    };
    definition(dfg, dfg.inst_args(store)[0]).is_some_and(|(_, args)| args.iter().any(loaded))
}
