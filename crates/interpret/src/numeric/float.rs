//! The operators on floats and on vectors of them, and the conversions to and from integers.
//!
//! Those that must keep the payload of a NaN work on bits.

use super::operands::{Number, Operands, Outcome, Rule};
use crate::stop::Trap;
use ctwasm_validate::Opcode::{self, *};
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

const SIGN_32: u32 = 1 << 31;
const SIGN_64: u64 = 1 << 63;

pub(super) fn rule(opcode: Opcode) -> Option<Rule> {
    Some(match opcode {
        // 32 bits
        F32Eq => |x| x.compare(f32::eq),
        F32Ne => |x| x.compare(f32::ne),
        F32Lt => |x| x.compare(f32::lt),
        F32Gt => |x| x.compare(f32::gt),
        F32Le => |x| x.compare(f32::le),
        F32Ge => |x| x.compare(f32::ge),
        F32Abs => |x| x.unary(|a: u32| a & !SIGN_32),
        F32Neg => |x| x.unary(|a: u32| a ^ SIGN_32),
        F32Copysign => |x| x.binary(|a: u32, b| a & !SIGN_32 | b & SIGN_32),
        F32Ceil => |x| x.unary(f32::ceil),
        F32Floor => |x| x.unary(f32::floor),
        F32Trunc => |x| x.unary(f32::trunc),
        F32Nearest => |x| x.unary(f32::round_ties_even),
        F32Sqrt => |x| x.unary(f32::sqrt),
        F32Add => |x| x.binary(f32::add),
        F32Sub => |x| x.binary(f32::sub),
        F32Mul => |x| x.binary(f32::mul),
        F32Div => |x| x.binary(f32::div),
        F32Min => |x| x.binary(min::<f32>),
        F32Max => |x| x.binary(max::<f32>),

        // 64 bits
        F64Eq => |x| x.compare(f64::eq),
        F64Ne => |x| x.compare(f64::ne),
        F64Lt => |x| x.compare(f64::lt),
        F64Gt => |x| x.compare(f64::gt),
        F64Le => |x| x.compare(f64::le),
        F64Ge => |x| x.compare(f64::ge),
        F64Abs => |x| x.unary(|a: u64| a & !SIGN_64),
        F64Neg => |x| x.unary(|a: u64| a ^ SIGN_64),
        F64Copysign => |x| x.binary(|a: u64, b| a & !SIGN_64 | b & SIGN_64),
        F64Ceil => |x| x.unary(f64::ceil),
        F64Floor => |x| x.unary(f64::floor),
        F64Trunc => |x| x.unary(f64::trunc),
        F64Nearest => |x| x.unary(f64::round_ties_even),
        F64Sqrt => |x| x.unary(f64::sqrt),
        F64Add => |x| x.binary(f64::add),
        F64Sub => |x| x.binary(f64::sub),
        F64Mul => |x| x.binary(f64::mul),
        F64Div => |x| x.binary(f64::div),
        F64Min => |x| x.binary(min::<f64>),
        F64Max => |x| x.binary(max::<f64>),

        // Conversions. Rust's `as` rounds to nearest, saturates, and takes a NaN to zero.
        I32TruncF32S => |x| truncate::<f32, i32>(x),
        I32TruncF32U => |x| truncate::<f32, u32>(x),
        I32TruncF64S => |x| truncate::<f64, i32>(x),
        I32TruncF64U => |x| truncate::<f64, u32>(x),
        I64TruncF32S => |x| truncate::<f32, i64>(x),
        I64TruncF32U => |x| truncate::<f32, u64>(x),
        I64TruncF64S => |x| truncate::<f64, i64>(x),
        I64TruncF64U => |x| truncate::<f64, u64>(x),
        I32TruncSatF32S => |x| x.unary(|a: f32| a as i32),
        I32TruncSatF32U => |x| x.unary(|a: f32| a as u32),
        I32TruncSatF64S => |x| x.unary(|a: f64| a as i32),
        I32TruncSatF64U => |x| x.unary(|a: f64| a as u32),
        I64TruncSatF32S => |x| x.unary(|a: f32| a as i64),
        I64TruncSatF32U => |x| x.unary(|a: f32| a as u64),
        I64TruncSatF64S => |x| x.unary(|a: f64| a as i64),
        I64TruncSatF64U => |x| x.unary(|a: f64| a as u64),
        F32ConvertI32S => |x| x.unary(|a: i32| a as f32),
        F32ConvertI32U => |x| x.unary(|a: u32| a as f32),
        F32ConvertI64S => |x| x.unary(|a: i64| a as f32),
        F32ConvertI64U => |x| x.unary(|a: u64| a as f32),
        F64ConvertI32S => |x| x.unary(|a: i32| a as f64),
        F64ConvertI32U => |x| x.unary(|a: u32| a as f64),
        F64ConvertI64S => |x| x.unary(|a: i64| a as f64),
        F64ConvertI64U => |x| x.unary(|a: u64| a as f64),
        F32DemoteF64 => |x| x.unary(|a: f64| a as f32),
        F64PromoteF32 => |x| x.unary(|a: f32| f64::from(a)),
        I32ReinterpretF32 | I64ReinterpretF64 | F32ReinterpretI32 | F64ReinterpretI64 => {
            |x| Ok(x.args[0])
        }

        // Four lanes
        F32x4Eq => |x| x.mask(f32::eq),
        F32x4Ne => |x| x.mask(f32::ne),
        F32x4Lt => |x| x.mask(f32::lt),
        F32x4Gt => |x| x.mask(f32::gt),
        F32x4Le => |x| x.mask(f32::le),
        F32x4Ge => |x| x.mask(f32::ge),
        F32x4Abs => |x| x.map(|a: u32| a & !SIGN_32),
        F32x4Neg => |x| x.map(|a: u32| a ^ SIGN_32),
        F32x4Ceil => |x| x.map(f32::ceil),
        F32x4Floor => |x| x.map(f32::floor),
        F32x4Trunc => |x| x.map(f32::trunc),
        F32x4Nearest => |x| x.map(f32::round_ties_even),
        F32x4Sqrt => |x| x.map(f32::sqrt),
        F32x4Add => |x| x.zip(f32::add),
        F32x4Sub => |x| x.zip(f32::sub),
        F32x4Mul => |x| x.zip(f32::mul),
        F32x4Div => |x| x.zip(f32::div),
        F32x4Min => |x| x.zip(min::<f32>),
        F32x4Max => |x| x.zip(max::<f32>),
        F32x4PMin => |x| replace_where(x, f32::gt),
        F32x4PMax => |x| replace_where(x, f32::lt),

        // Two lanes
        F64x2Eq => |x| x.mask(f64::eq),
        F64x2Ne => |x| x.mask(f64::ne),
        F64x2Lt => |x| x.mask(f64::lt),
        F64x2Gt => |x| x.mask(f64::gt),
        F64x2Le => |x| x.mask(f64::le),
        F64x2Ge => |x| x.mask(f64::ge),
        F64x2Abs => |x| x.map(|a: u64| a & !SIGN_64),
        F64x2Neg => |x| x.map(|a: u64| a ^ SIGN_64),
        F64x2Ceil => |x| x.map(f64::ceil),
        F64x2Floor => |x| x.map(f64::floor),
        F64x2Trunc => |x| x.map(f64::trunc),
        F64x2Nearest => |x| x.map(f64::round_ties_even),
        F64x2Sqrt => |x| x.map(f64::sqrt),
        F64x2Add => |x| x.zip(f64::add),
        F64x2Sub => |x| x.zip(f64::sub),
        F64x2Mul => |x| x.zip(f64::mul),
        F64x2Div => |x| x.zip(f64::div),
        F64x2Min => |x| x.zip(min::<f64>),
        F64x2Max => |x| x.zip(max::<f64>),
        F64x2PMin => |x| replace_where(x, f64::gt),
        F64x2PMax => |x| replace_where(x, f64::lt),

        // Conversions of lanes
        I32x4TruncSatF32x4S => |x| x.map(|a: f32| a as i32),
        I32x4TruncSatF32x4U => |x| x.map(|a: f32| a as u32),
        I32x4TruncSatF64x2SZero => |x| x.map(|a: f64| a as i32),
        I32x4TruncSatF64x2UZero => |x| x.map(|a: f64| a as u32),
        F32x4ConvertI32x4S => |x| x.map(|a: i32| a as f32),
        F32x4ConvertI32x4U => |x| x.map(|a: u32| a as f32),
        F64x2ConvertLowI32x4S => |x| x.map(|a: i32| f64::from(a)),
        F64x2ConvertLowI32x4U => |x| x.map(|a: u32| f64::from(a)),
        F32x4DemoteF64x2Zero => |x| x.map(|a: f64| a as f32),
        F64x2PromoteLowF32x4 => |x| x.map(|a: f32| f64::from(a)),

        _ => return None,
    })
}

/// A NaN if either is one, and -0 is less than 0.
fn min<T: Number + PartialOrd + Add<Output = T>>(a: T, b: T) -> T {
    match a.partial_cmp(&b) {
        Some(Ordering::Less) => a,
        Some(Ordering::Greater) => b,
        Some(Ordering::Equal) => T::of(a.bits() | b.bits()),
        None => a + b,
    }
}

/// A NaN if either is one, and 0 is greater than -0.
fn max<T: Number + PartialOrd + Add<Output = T>>(a: T, b: T) -> T {
    match a.partial_cmp(&b) {
        Some(Ordering::Less) => b,
        Some(Ordering::Greater) => a,
        Some(Ordering::Equal) => T::of(a.bits() & b.bits()),
        None => a + b,
    }
}

/// The first operand, but for the lanes where it stands in the relation `f` to the second.
fn replace_where<T: Number>(x: &Operands, f: impl Fn(&T, &T) -> bool) -> Outcome {
    let mask = x.mask(f)?;
    Ok(x.args[0] & !mask | x.args[1] & mask)
}

/// Rounds towards zero, and traps unless that gives an `I`.
fn truncate<F: Number + Into<f64>, I: Number + TryFrom<i128>>(x: &Operands) -> Outcome {
    let a: f64 = x.arg::<F>(0).into();
    if a.is_nan() {
        return Err(Trap::BadConversion);
    }
    let result = I::try_from(a as i128);
    result.map(I::bits).map_err(|_| Trap::IntegerOverflow)
}
