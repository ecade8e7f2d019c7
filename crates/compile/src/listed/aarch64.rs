//! What Arm does not list.

use super::vector::{cast, filled, shuffle};
use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::types::{I8X16, I64, I64X2};
use cranelift_codegen::ir::{Inst, InstBuilder, Opcode, Type, Value};

/// Another way to the result of `inst`, if Cranelift's own is not listed.
pub(super) fn respell(cursor: &mut FuncCursor, inst: Inst) -> Option<Value> {
    let dfg = &cursor.func.dfg;
    let (opcode, args) = (dfg.insts[inst].opcode(), dfg.inst_args(inst));
    let (&x, &y) = (args.first()?, args.last()?);
    let (ty, result) = (
        dfg.value_type(x),
        dfg.value_type(*dfg.inst_results(inst).first()?),
    );
    Some(match opcode {
        // Both move the number with `fmov`.
        Opcode::ScalarToVector if ty.is_int() => {
            let zero = filled(cursor, result, 0);
            cursor.ins().insertlane(zero, x, 0)
        }
        Opcode::Popcnt if ty.is_int() => count(cursor, x, ty),

        Opcode::UaddSat => {
            let room = cursor.ins().bnot(x);
            let added = cursor.ins().umin(y, room);
            cursor.ins().iadd(x, added)
        }
        Opcode::UsubSat => {
            let larger = cursor.ins().umax(x, y);
            cursor.ins().isub(larger, y)
        }
        // The second operand is clamped to what the first has room for. No bound overflows.
        Opcode::SaddSat => {
            let [zero, min, max] = [0, -top(ty) - 1, top(ty)].map(|n| filled(cursor, ty, n));
            let (below, above) = (cursor.ins().smin(x, zero), cursor.ins().smax(x, zero));
            let bounds = [cursor.ins().isub(min, below), cursor.ins().isub(max, above)];
            let added = clamp(cursor, y, bounds);
            cursor.ins().iadd(x, added)
        }
        Opcode::SsubSat => {
            let [ones, min, max] = [-1, -top(ty) - 1, top(ty)].map(|n| filled(cursor, ty, n));
            let (below, above) = (cursor.ins().smin(x, ones), cursor.ins().smax(x, ones));
            let bounds = [cursor.ins().isub(above, max), cursor.ins().isub(below, min)];
            let taken = clamp(cursor, y, bounds);
            cursor.ins().isub(x, taken)
        }
        // `urhadd`.
        Opcode::AvgRound => {
            let (either, differing) = (cursor.ins().bor(x, y), cursor.ins().bxor(x, y));
            let half = cursor.ins().ushr_imm_u(differing, 1);
            cursor.ins().isub(either, half)
        }
        // Lanes of 64 bits are narrowed only from floats, which are public.
        Opcode::Snarrow | Opcode::Unarrow if ty != I64X2 => {
            let bounds = match opcode {
                Opcode::Snarrow => [-top(result) - 1, top(result)],
                _ => [0, 2 * top(result) + 1],
            };
            let bounds = bounds.map(|bound| filled(cursor, ty, bound));
            let clamped = [x, y].map(|wide| clamp(cursor, wide, bounds));
            let size = result.lane_type().bytes() as u8;
            let narrowed = shuffle(cursor, clamped, size, |lane| 2 * lane);
            cast(cursor, narrowed, result)
        }
        _ => return None,
    })
}

/// The largest signed number in a lane.
fn top(shape: Type) -> i64 {
    i64::MAX >> (64 - shape.lane_bits())
}

fn clamp(cursor: &mut FuncCursor, x: Value, [low, high]: [Value; 2]) -> Value {
    let raised = cursor.ins().smax(x, low);
    cursor.ins().smin(raised, high)
}

/// Counts the ones in each byte in a vector, and adds the counts by a multiplication.
fn count(cursor: &mut FuncCursor, x: Value, ty: Type) -> Value {
    let word = if ty == I64 {
        x
    } else {
        cursor.ins().uextend(I64, x)
    };
    let vector = cursor.ins().splat(I64X2, word);
    let bytes = cast(cursor, vector, I8X16);
    let counts = cursor.ins().popcnt(bytes);
    let counts = cast(cursor, counts, I64X2);
    let counts = cursor.ins().extractlane(counts, 0);
    let sums = cursor.ins().imul_imm_u(counts, 0x0101_0101_0101_0101);
    let sum = cursor.ins().ushr_imm_u(sums, 56);
    if ty == I64 {
        sum
    } else {
        cursor.ins().ireduce(ty, sum)
    }
}
