//! The operators on `i32` and `i64`.

use super::operands::{Number, Operands, Outcome, Rule};
use crate::stop::Trap;
use ctwasm_validate::Opcode::{self, *};
use std::ops::{BitAnd, BitOr, BitXor};

pub(super) fn rule(opcode: Opcode) -> Option<Rule> {
    Some(match opcode {
        // 32 bits
        I32Eqz => |x| x.unary(|a: u32| u32::from(a == 0)),
        I32Eq => |x| x.compare(u32::eq),
        I32Ne => |x| x.compare(u32::ne),
        I32LtS => |x| x.compare(i32::lt),
        I32LtU => |x| x.compare(u32::lt),
        I32GtS => |x| x.compare(i32::gt),
        I32GtU => |x| x.compare(u32::gt),
        I32LeS => |x| x.compare(i32::le),
        I32LeU => |x| x.compare(u32::le),
        I32GeS => |x| x.compare(i32::ge),
        I32GeU => |x| x.compare(u32::ge),
        I32Clz => |x| x.unary(u32::leading_zeros),
        I32Ctz => |x| x.unary(u32::trailing_zeros),
        I32Popcnt => |x| x.unary(u32::count_ones),
        I32Add => |x| x.binary(u32::wrapping_add),
        I32Sub => |x| x.binary(u32::wrapping_sub),
        I32Mul => |x| x.binary(u32::wrapping_mul),
        I32DivS => |x| divide(x, i32::checked_div),
        I32DivU => |x| divide(x, u32::checked_div),
        I32RemS => |x| divide(x, |a: i32, b| Some(a.wrapping_rem(b))),
        I32RemU => |x| divide(x, u32::checked_rem),
        I32And => |x| x.binary(u32::bitand),
        I32Or => |x| x.binary(u32::bitor),
        I32Xor => |x| x.binary(u32::bitxor),
        I32Shl => |x| x.unary(|a: u32| a.wrapping_shl(x.arg(1))),
        I32ShrS => |x| x.unary(|a: i32| a.wrapping_shr(x.arg(1))),
        I32ShrU => |x| x.unary(|a: u32| a.wrapping_shr(x.arg(1))),
        I32Rotl => |x| x.unary(|a: u32| a.rotate_left(x.arg(1))),
        I32Rotr => |x| x.unary(|a: u32| a.rotate_right(x.arg(1))),

        // 64 bits
        I64Eqz => |x| x.unary(|a: u64| u32::from(a == 0)),
        I64Eq => |x| x.compare(u64::eq),
        I64Ne => |x| x.compare(u64::ne),
        I64LtS => |x| x.compare(i64::lt),
        I64LtU => |x| x.compare(u64::lt),
        I64GtS => |x| x.compare(i64::gt),
        I64GtU => |x| x.compare(u64::gt),
        I64LeS => |x| x.compare(i64::le),
        I64LeU => |x| x.compare(u64::le),
        I64GeS => |x| x.compare(i64::ge),
        I64GeU => |x| x.compare(u64::ge),
        I64Clz => |x| x.unary(u64::leading_zeros),
        I64Ctz => |x| x.unary(u64::trailing_zeros),
        I64Popcnt => |x| x.unary(u64::count_ones),
        I64Add => |x| x.binary(u64::wrapping_add),
        I64Sub => |x| x.binary(u64::wrapping_sub),
        I64Mul => |x| x.binary(u64::wrapping_mul),
        I64DivS => |x| divide(x, i64::checked_div),
        I64DivU => |x| divide(x, u64::checked_div),
        I64RemS => |x| divide(x, |a: i64, b| Some(a.wrapping_rem(b))),
        I64RemU => |x| divide(x, u64::checked_rem),
        I64And => |x| x.binary(u64::bitand),
        I64Or => |x| x.binary(u64::bitor),
        I64Xor => |x| x.binary(u64::bitxor),
        I64Shl => |x| x.unary(|a: u64| a.wrapping_shl(x.arg(1))),
        I64ShrS => |x| x.unary(|a: i64| a.wrapping_shr(x.arg(1))),
        I64ShrU => |x| x.unary(|a: u64| a.wrapping_shr(x.arg(1))),
        I64Rotl => |x| x.unary(|a: u64| a.rotate_left(x.arg(1))),
        I64Rotr => |x| x.unary(|a: u64| a.rotate_right(x.arg(1))),

        // Widths
        I32WrapI64 => |x| x.unary(|a: u64| a as u32),
        I64ExtendI32U => |x| x.unary(|a: u32| u64::from(a)),
        I64ExtendI32S | I64Extend32S => |x| x.unary(|a: i32| i64::from(a)),
        I32Extend8S => |x| x.unary(|a: i8| i32::from(a)),
        I32Extend16S => |x| x.unary(|a: i16| i32::from(a)),
        I64Extend8S => |x| x.unary(|a: i8| i64::from(a)),
        I64Extend16S => |x| x.unary(|a: i16| i64::from(a)),

        // Wide arithmetic
        I64Add128 => |x| wide(x, u128::wrapping_add),
        I64Sub128 => |x| wide(x, u128::wrapping_sub),
        I64MulWideS => |x| x.binary(|a: i64, b| i128::from(a) * i128::from(b)),
        I64MulWideU => |x| x.binary(|a: u64, b| u128::from(a) * u128::from(b)),

        _ => return None,
    })
}

/// A division or a remainder, for which `f` gives `None` if the result does not fit.
fn divide<T: Number>(x: &Operands, f: impl Fn(T, T) -> Option<T>) -> Outcome {
    if x.args[1] == 0 {
        return Err(Trap::DivisionByZero);
    }
    let result = f(x.arg(0), x.arg(1));
    result.map(T::bits).ok_or(Trap::IntegerOverflow)
}

/// An operator on two numbers of 128 bits, each given as its low half and then its high half.
fn wide(x: &Operands, f: fn(u128, u128) -> u128) -> Outcome {
    let [a_low, a_high, b_low, b_high] = x.args;
    Ok(f(a_high << 64 | a_low, b_high << 64 | b_low))
}
