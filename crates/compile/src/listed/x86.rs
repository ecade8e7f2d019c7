//! What Intel does not list.

use super::vector::{cast, constant, filled, shuffle};
use crate::opt::ir::inspect::{constant as bits, definition};
use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{Inst, InstBuilder, InstructionData, Opcode, Value};

/// Another way to the result of `inst`, if Cranelift's own is not listed.
pub(super) fn respell(cursor: &mut FuncCursor, inst: Inst) -> Option<Value> {
    let dfg = &cursor.func.dfg;
    let (data, args) = (dfg.insts[inst], dfg.inst_args(inst));
    let (&x, &y) = (args.first()?, args.last()?);
    let ty = dfg.value_type(x);
    Some(match (data.opcode(), ty) {
        // `sarx`. Flipped to be positive, the number is shifted alike by `shrx`.
        (Opcode::Sshr, I32 | I64) if bits(dfg, y).is_none() => {
            let sign = cursor.ins().sshr_imm_u(x, i64::from(ty.bits() - 1));
            let positive = cursor.ins().bxor(x, sign);
            let shifted = cursor.ins().ushr(positive, y);
            cursor.ins().bxor(shifted, sign)
        }
        // `pminsd` and `pmaxsd`, which also serve two comparisons.
        (opcode @ (Opcode::Smin | Opcode::Smax), I32X4) => {
            let greater = cursor.ins().icmp(IntCC::SignedGreaterThan, x, y);
            match opcode {
                Opcode::Smin => cursor.ins().bitselect(greater, y, x),
                _ => cursor.ins().bitselect(greater, x, y),
            }
        }
        (Opcode::Icmp, I32X4) => {
            let [a, b] = match data.cond_code()? {
                IntCC::SignedLessThanOrEqual => [x, y],
                IntCC::SignedGreaterThanOrEqual => [y, x],
                _ => return None,
            };
            let greater = cursor.ins().icmp(IntCC::SignedGreaterThan, a, b);
            cursor.ins().bnot(greater)
        }
        // `movmskps` and `movmskpd`. The top bytes of the lanes are gathered for `pmovmskb`.
        (Opcode::VhighBits, I32X4 | I64X2) => {
            let (result, size) = (dfg.ctrl_typevar(inst), ty.lane_type().bytes() as usize);
            let top = |lane| {
                if lane * size < 16 {
                    (lane * size + size - 1) as u8
                } else {
                    0x80
                }
            };
            let tops = constant(cursor, I8X16, std::array::from_fn(top));
            let bytes = cast(cursor, x, I8X16);
            let gathered = cursor.ins().x86_pshufb(bytes, tops);
            cursor.ins().vhigh_bits(result, gathered)
        }
        // `unpckhps`.
        (Opcode::UwidenHigh, I32X4) => {
            let zero = filled(cursor, I8X16, 0);
            let widened = shuffle(cursor, [x, zero], 4, |lane| 2 + lane / 2 + lane % 2 * 4);
            cast(cursor, widened, I64X2)
        }
        (Opcode::Shuffle, _) => {
            let InstructionData::Shuffle { imm, .. } = data else {
                return None;
            };
            let words = words(dfg.immediates[imm].as_slice())?;
            without_shufps(cursor, [x, y], words)?
        }
        _ => return None,
    })
}

/// The lanes of a shuffle of bytes, if it moves whole words of 32 bits.
fn words(bytes: &[u8]) -> Option<[u8; 4]> {
    let words = [0, 4, 8, 12].map(|at| bytes[at] / 4);
    let is_whole =
        (0..16).all(|at| bytes[at] == 4 * words[at / 4] + at as u8 % 4 && bytes[at] < 32);
    is_whole.then_some(words)
}

/// `shufps` takes two words of one vector and then two of the other. Here each pair is made a half
/// of its vector, unless it is one, and an unpack, a blend or `palignr` joins the halves.
fn without_shufps(cursor: &mut FuncCursor, vectors: [Value; 2], words: [u8; 4]) -> Option<Value> {
    let [a, b, c, d] = words.map(|word| word / 4);
    // Cranelift takes these for one of the three.
    let is_join = matches!(
        words,
        [0, 1, 4, 5] | [2, 3, 6, 7] | [0, 1, 6, 7] | [4, 5, 2, 3] | [2, 3, 4, 5]
    );
    if a != b || c != d || a == c || is_join {
        return None;
    }
    let [(low, first), (high, second)] = [0, 2].map(|at| {
        let vector = vectors[usize::from(words[at] / 4)];
        match [words[at] % 4, words[at + 1] % 4] {
            [0, 1] => (vector, 0),
            [2, 3] => (vector, 1),
            pair => (
                shuffle(cursor, [vector; 2], 4, |n| pair[usize::from(n % 2)]),
                0,
            ),
        }
    });
    Some(shuffle(cursor, [low, high], 8, |n| {
        [first, 2 + second][usize::from(n)]
    }))
}

/// Gives `inst` other operands of the same value, if with its own it is part of an instruction that
/// is not listed.
pub(super) fn part(cursor: &mut FuncCursor, inst: Inst, has_avx: bool) {
    let dfg = &cursor.func.dfg;
    let (opcode, args) = (dfg.insts[inst].opcode(), dfg.inst_args(inst));
    match (opcode, args) {
        (Opcode::Band | Opcode::Bxor, &[a, b]) if matches!(dfg.value_type(a), I32 | I64) => {
            for (at, this, other) in [(0, a, b), (1, b, a)] {
                if let Some(apart) = apart_from(cursor, opcode, this, other) {
                    cursor.func.dfg.inst_args_mut(inst)[at] = apart;
                }
            }
        }
        // With its load, one is `vmovss` or `movsd`, and the other `shufps`. Used twice, the load
        // stays an instruction of its own.
        (Opcode::ScalarToVector | Opcode::Splat, &[x]) => {
            let ty = dfg.value_type(x);
            let fuses = opcode == Opcode::ScalarToVector || ty == I32 && !has_avx;
            if fuses && ty.is_int() && definition(dfg, x).is_some_and(|(op, _)| op.can_load()) {
                let same = cursor.ins().bor(x, x);
                cursor.func.dfg.inst_args_mut(inst)[0] = same;
            }
        }
        _ => {}
    }
}

/// `x - 1` as `!-x` and `-x` as `!(x - 1)`, where they would make `blsr`, `blsmsk`, `bzhi` or `blsi`.
fn apart_from(cursor: &mut FuncCursor, opcode: Opcode, this: Value, other: Value) -> Option<Value> {
    let dfg = &cursor.func.dfg;
    let all_ones = Some(u64::MAX >> (64 - dfg.value_type(this).bits()));
    let x = match definition(dfg, this)? {
        (Opcode::Ineg, &[x]) if x == other && opcode == Opcode::Band => {
            let below = cursor.ins().iadd_imm_s(x, -1);
            return Some(cursor.ins().bnot(below));
        }
        (Opcode::Isub, &[x, one]) if bits(dfg, one) == Some(1) => x,
        (Opcode::Iadd, &[x, y]) if bits(dfg, y) == all_ones => x,
        (Opcode::Iadd, &[y, x]) if bits(dfg, y) == all_ones => x,
        _ => return None,
    };
    let is_power =
        matches!(definition(dfg, x), Some((Opcode::Ishl, &[one, _])) if bits(dfg, one) == Some(1));
    (x == other || is_power && opcode == Opcode::Band).then(|| {
        let negated = cursor.ins().ineg(x);
        cursor.ins().bnot(negated)
    })
}
