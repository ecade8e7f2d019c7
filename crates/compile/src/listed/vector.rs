//! The steps on vectors that both targets' spellings are made of.

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};

pub(super) fn cast(cursor: &mut FuncCursor, vector: Value, shape: Type) -> Value {
    if cursor.func.dfg.value_type(vector) == shape {
        return vector;
    }
    let flags = MemFlagsData::new().with_endianness(Endianness::Little);
    cursor.ins().bitcast(shape, flags, vector)
}

pub(super) fn constant(cursor: &mut FuncCursor, shape: Type, bytes: [u8; 16]) -> Value {
    let constant = cursor.func.dfg.constants.insert(bytes.as_slice().into());
    cursor.ins().vconst(shape, constant)
}

/// The vector with `value` in each lane.
pub(super) fn filled(cursor: &mut FuncCursor, shape: Type, value: i64) -> Value {
    let size = shape.lane_type().bytes() as usize;
    let bytes = std::array::from_fn(|at| value.to_le_bytes()[at % size]);
    constant(cursor, shape, bytes)
}

/// The bytes of the vector whose lane `n`, of `size` bytes, is lane `lane(n)` of `a` and then `b`.
pub(super) fn shuffle(
    cursor: &mut FuncCursor,
    [a, b]: [Value; 2],
    size: u8,
    lane: impl Fn(u8) -> u8,
) -> Value {
    let bytes: Vec<u8> = (0..16)
        .map(|at| lane(at / size) * size + at % size)
        .collect();
    let mask = cursor.func.dfg.immediates.push(bytes.into());
    let [a, b] = [a, b].map(|vector| cast(cursor, vector, I8X16));
    cursor.ins().shuffle(a, b, mask)
}
