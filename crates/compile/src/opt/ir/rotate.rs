//! Rotates the lanes of a vector by whole bytes with one shuffle, in place of two shifts and an or.

use super::inspect::{constant, definition, instructions};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{
    DataFlowGraph, Endianness, Function, InstBuilder, MemFlagsData, Opcode, Value,
};

pub(super) fn run(function: &mut Function) {
    for inst in instructions(function) {
        let mut cursor = FuncCursor::new(function).at_inst(inst);
        let dfg = &cursor.func.dfg;
        if let Opcode::Bor | Opcode::Bxor = dfg.insts[inst].opcode()
            && let &[x, y] = dfg.inst_args(inst)
            && dfg.value_type(x) == I8X16
            && let Some((mut source, lane, by)) =
                rotation(dfg, x, y).or_else(|| rotation(dfg, y, x))
        {
            let lanes: Vec<u8> = (0..16)
                .map(|at| at - at % lane + (at + lane - by) % lane)
                .collect();
            let lanes = cursor.func.dfg.immediates.push(lanes.into());
            if cursor.func.dfg.value_type(source) != I8X16 {
                let flags = MemFlagsData::new().with_endianness(Endianness::Little);
                source = cursor.ins().bitcast(I8X16, flags, source);
            }
            cursor.func.replace(inst).shuffle(source, source, lanes);
        }
    }
}

/// The vector whose lanes `left` and `right` rotate together, the size of a lane, and by how many
/// bytes to the left.
fn rotation(dfg: &DataFlowGraph, left: Value, right: Value) -> Option<(Value, u8, u8)> {
    let shift = |value, expected| match definition(dfg, uncast(dfg, value))? {
        (opcode, &[x, count]) if opcode == expected => {
            let bits = u64::from(dfg.value_type(x).lane_bits());
            Some((uncast(dfg, x), bits, constant(dfg, count)? % bits))
        }
        _ => None,
    };
    let (source, bits, by) = shift(left, Opcode::Ishl)?;
    let rotates = by % 8 == 0 && shift(right, Opcode::Ushr)? == (source, bits, bits - by);
    rotates.then_some((source, bits as u8 / 8, by as u8 / 8))
}

fn uncast(dfg: &DataFlowGraph, value: Value) -> Value {
    match definition(dfg, value) {
        Some((Opcode::Bitcast, &[original])) => original,
        _ => value,
    }
}
