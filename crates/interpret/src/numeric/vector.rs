//! The operators on vectors of integers, and those that only move the lanes of any vector.

use super::operands::{Number, Operands, Outcome, Rule, vector};
use ctwasm_validate::Opcode::{self, *};
use std::ops::{Add, Mul};

pub(super) fn rule(opcode: Opcode) -> Option<Rule> {
    Some(match opcode {
        // Bits
        V128Not => |x| Ok(!x.args[0]),
        V128And => |x| Ok(x.args[0] & x.args[1]),
        V128AndNot => |x| Ok(x.args[0] & !x.args[1]),
        V128Or => |x| Ok(x.args[0] | x.args[1]),
        V128Xor => |x| Ok(x.args[0] ^ x.args[1]),
        V128Bitselect => |x| Ok(x.args[0] & x.args[2] | x.args[1] & !x.args[2]),
        V128AnyTrue => |x| Ok((x.args[0] != 0).into()),

        // Moves of lanes
        I8x16Splat => |x| vector(|_| x.arg::<u8>(0)),
        I8x16ExtractLaneS => |x| extract::<i8, i32>(x),
        I8x16ExtractLaneU => |x| extract::<u8, u32>(x),
        I8x16ReplaceLane => |x| replace::<u8>(x),
        I16x8Splat => |x| vector(|_| x.arg::<u16>(0)),
        I16x8ExtractLaneS => |x| extract::<i16, i32>(x),
        I16x8ExtractLaneU => |x| extract::<u16, u32>(x),
        I16x8ReplaceLane => |x| replace::<u16>(x),
        I32x4Splat | F32x4Splat => |x| vector(|_| x.arg::<u32>(0)),
        I32x4ExtractLane | F32x4ExtractLane => |x| extract::<u32, u32>(x),
        I32x4ReplaceLane | F32x4ReplaceLane => |x| replace::<u32>(x),
        I64x2Splat | F64x2Splat => |x| vector(|_| x.arg::<u64>(0)),
        I64x2ExtractLane | F64x2ExtractLane => |x| extract::<u64, u64>(x),
        I64x2ReplaceLane | F64x2ReplaceLane => |x| replace::<u64>(x),
        I8x16Swizzle => |x| vector(|i| x.lane::<u8>(0, x.lane::<u8>(1, i).into())),
        I8x16Shuffle => |x| shuffle(x),

        // Lanes of 8 bits
        I8x16Eq => |x| x.mask(u8::eq),
        I8x16Ne => |x| x.mask(u8::ne),
        I8x16LtS => |x| x.mask(i8::lt),
        I8x16LtU => |x| x.mask(u8::lt),
        I8x16GtS => |x| x.mask(i8::gt),
        I8x16GtU => |x| x.mask(u8::gt),
        I8x16LeS => |x| x.mask(i8::le),
        I8x16LeU => |x| x.mask(u8::le),
        I8x16GeS => |x| x.mask(i8::ge),
        I8x16GeU => |x| x.mask(u8::ge),
        I8x16AllTrue => |x| Ok((0..16).all(|i| x.lane::<u8>(0, i) != 0).into()),
        I8x16Bitmask => |x| bitmask::<u8>(x),
        I8x16Abs => |x| x.map(i8::wrapping_abs),
        I8x16Neg => |x| x.map(i8::wrapping_neg),
        I8x16Popcnt => |x| x.map(|a: u8| a.count_ones() as u8),
        I8x16Shl => |x| x.map(|a: u8| a.wrapping_shl(x.arg(1))),
        I8x16ShrS => |x| x.map(|a: i8| a.wrapping_shr(x.arg(1))),
        I8x16ShrU => |x| x.map(|a: u8| a.wrapping_shr(x.arg(1))),
        I8x16Add => |x| x.zip(u8::wrapping_add),
        I8x16Sub => |x| x.zip(u8::wrapping_sub),
        I8x16AddSatS => |x| x.zip(i8::saturating_add),
        I8x16AddSatU => |x| x.zip(u8::saturating_add),
        I8x16SubSatS => |x| x.zip(i8::saturating_sub),
        I8x16SubSatU => |x| x.zip(u8::saturating_sub),
        I8x16MinS => |x| x.zip(i8::min),
        I8x16MinU => |x| x.zip(u8::min),
        I8x16MaxS => |x| x.zip(i8::max),
        I8x16MaxU => |x| x.zip(u8::max),
        I8x16AvgrU => |x| x.zip(|a: u8, b| (a | b) - ((a ^ b) >> 1)),

        // Lanes of 16 bits
        I16x8Eq => |x| x.mask(u16::eq),
        I16x8Ne => |x| x.mask(u16::ne),
        I16x8LtS => |x| x.mask(i16::lt),
        I16x8LtU => |x| x.mask(u16::lt),
        I16x8GtS => |x| x.mask(i16::gt),
        I16x8GtU => |x| x.mask(u16::gt),
        I16x8LeS => |x| x.mask(i16::le),
        I16x8LeU => |x| x.mask(u16::le),
        I16x8GeS => |x| x.mask(i16::ge),
        I16x8GeU => |x| x.mask(u16::ge),
        I16x8AllTrue => |x| Ok((0..8).all(|i| x.lane::<u16>(0, i) != 0).into()),
        I16x8Bitmask => |x| bitmask::<u16>(x),
        I16x8Abs => |x| x.map(i16::wrapping_abs),
        I16x8Neg => |x| x.map(i16::wrapping_neg),
        I16x8Shl => |x| x.map(|a: u16| a.wrapping_shl(x.arg(1))),
        I16x8ShrS => |x| x.map(|a: i16| a.wrapping_shr(x.arg(1))),
        I16x8ShrU => |x| x.map(|a: u16| a.wrapping_shr(x.arg(1))),
        I16x8Add => |x| x.zip(u16::wrapping_add),
        I16x8Sub => |x| x.zip(u16::wrapping_sub),
        I16x8Mul => |x| x.zip(u16::wrapping_mul),
        I16x8AddSatS => |x| x.zip(i16::saturating_add),
        I16x8AddSatU => |x| x.zip(u16::saturating_add),
        I16x8SubSatS => |x| x.zip(i16::saturating_sub),
        I16x8SubSatU => |x| x.zip(u16::saturating_sub),
        I16x8MinS => |x| x.zip(i16::min),
        I16x8MinU => |x| x.zip(u16::min),
        I16x8MaxS => |x| x.zip(i16::max),
        I16x8MaxU => |x| x.zip(u16::max),
        I16x8AvgrU => |x| x.zip(|a: u16, b| (a | b) - ((a ^ b) >> 1)),
        I16x8Q15MulrSatS => |x| x.zip(rounded_product),

        // Lanes of 32 bits
        I32x4Eq => |x| x.mask(u32::eq),
        I32x4Ne => |x| x.mask(u32::ne),
        I32x4LtS => |x| x.mask(i32::lt),
        I32x4LtU => |x| x.mask(u32::lt),
        I32x4GtS => |x| x.mask(i32::gt),
        I32x4GtU => |x| x.mask(u32::gt),
        I32x4LeS => |x| x.mask(i32::le),
        I32x4LeU => |x| x.mask(u32::le),
        I32x4GeS => |x| x.mask(i32::ge),
        I32x4GeU => |x| x.mask(u32::ge),
        I32x4AllTrue => |x| Ok((0..4).all(|i| x.lane::<u32>(0, i) != 0).into()),
        I32x4Bitmask => |x| bitmask::<u32>(x),
        I32x4Abs => |x| x.map(i32::wrapping_abs),
        I32x4Neg => |x| x.map(i32::wrapping_neg),
        I32x4Shl => |x| x.map(|a: u32| a.wrapping_shl(x.arg(1))),
        I32x4ShrS => |x| x.map(|a: i32| a.wrapping_shr(x.arg(1))),
        I32x4ShrU => |x| x.map(|a: u32| a.wrapping_shr(x.arg(1))),
        I32x4Add => |x| x.zip(u32::wrapping_add),
        I32x4Sub => |x| x.zip(u32::wrapping_sub),
        I32x4Mul => |x| x.zip(u32::wrapping_mul),
        I32x4MinS => |x| x.zip(i32::min),
        I32x4MinU => |x| x.zip(u32::min),
        I32x4MaxS => |x| x.zip(i32::max),
        I32x4MaxU => |x| x.zip(u32::max),

        // Lanes of 64 bits
        I64x2Eq => |x| x.mask(u64::eq),
        I64x2Ne => |x| x.mask(u64::ne),
        I64x2LtS => |x| x.mask(i64::lt),
        I64x2GtS => |x| x.mask(i64::gt),
        I64x2LeS => |x| x.mask(i64::le),
        I64x2GeS => |x| x.mask(i64::ge),
        I64x2AllTrue => |x| Ok((0..2).all(|i| x.lane::<u64>(0, i) != 0).into()),
        I64x2Bitmask => |x| bitmask::<u64>(x),
        I64x2Abs => |x| x.map(i64::wrapping_abs),
        I64x2Neg => |x| x.map(i64::wrapping_neg),
        I64x2Shl => |x| x.map(|a: u64| a.wrapping_shl(x.arg(1))),
        I64x2ShrS => |x| x.map(|a: i64| a.wrapping_shr(x.arg(1))),
        I64x2ShrU => |x| x.map(|a: u64| a.wrapping_shr(x.arg(1))),
        I64x2Add => |x| x.zip(u64::wrapping_add),
        I64x2Sub => |x| x.zip(u64::wrapping_sub),
        I64x2Mul => |x| x.zip(u64::wrapping_mul),

        // Changes of width
        I8x16NarrowI16x8S => |x| narrow(x, |a: i16| a.clamp(-0x80, 0x7f) as i8),
        I8x16NarrowI16x8U => |x| narrow(x, |a: i16| a.clamp(0, 0xff) as u8),
        I16x8NarrowI32x4S => |x| narrow(x, |a: i32| a.clamp(-0x8000, 0x7fff) as i16),
        I16x8NarrowI32x4U => |x| narrow(x, |a: i32| a.clamp(0, 0xffff) as u16),
        I16x8ExtendLowI8x16S => |x| extend::<i8, i16>(x, 0),
        I16x8ExtendLowI8x16U => |x| extend::<u8, u16>(x, 0),
        I16x8ExtendHighI8x16S => |x| extend::<i8, i16>(x, 8),
        I16x8ExtendHighI8x16U => |x| extend::<u8, u16>(x, 8),
        I32x4ExtendLowI16x8S => |x| extend::<i16, i32>(x, 0),
        I32x4ExtendLowI16x8U => |x| extend::<u16, u32>(x, 0),
        I32x4ExtendHighI16x8S => |x| extend::<i16, i32>(x, 4),
        I32x4ExtendHighI16x8U => |x| extend::<u16, u32>(x, 4),
        I64x2ExtendLowI32x4S => |x| extend::<i32, i64>(x, 0),
        I64x2ExtendLowI32x4U => |x| extend::<u32, u64>(x, 0),
        I64x2ExtendHighI32x4S => |x| extend::<i32, i64>(x, 2),
        I64x2ExtendHighI32x4U => |x| extend::<u32, u64>(x, 2),
        I16x8ExtMulLowI8x16S => |x| vector(|i| product::<i8, i16>(x, i)),
        I16x8ExtMulLowI8x16U => |x| vector(|i| product::<u8, u16>(x, i)),
        I16x8ExtMulHighI8x16S => |x| vector(|i| product::<i8, i16>(x, i + 8)),
        I16x8ExtMulHighI8x16U => |x| vector(|i| product::<u8, u16>(x, i + 8)),
        I32x4ExtMulLowI16x8S => |x| vector(|i| product::<i16, i32>(x, i)),
        I32x4ExtMulLowI16x8U => |x| vector(|i| product::<u16, u32>(x, i)),
        I32x4ExtMulHighI16x8S => |x| vector(|i| product::<i16, i32>(x, i + 4)),
        I32x4ExtMulHighI16x8U => |x| vector(|i| product::<u16, u32>(x, i + 4)),
        I64x2ExtMulLowI32x4S => |x| vector(|i| product::<i32, i64>(x, i)),
        I64x2ExtMulLowI32x4U => |x| vector(|i| product::<u32, u64>(x, i)),
        I64x2ExtMulHighI32x4S => |x| vector(|i| product::<i32, i64>(x, i + 2)),
        I64x2ExtMulHighI32x4U => |x| vector(|i| product::<u32, u64>(x, i + 2)),
        I16x8ExtAddPairwiseI8x16S => |x| add_pairs::<i8, i16>(x),
        I16x8ExtAddPairwiseI8x16U => |x| add_pairs::<u8, u16>(x),
        I32x4ExtAddPairwiseI16x8S => |x| add_pairs::<i16, i32>(x),
        I32x4ExtAddPairwiseI16x8U => |x| add_pairs::<u16, u32>(x),
        I32x4DotI16x8S => |x| dot(x),

        _ => return None,
    })
}

fn extract<T: Number, R: Number + From<T>>(x: &Operands) -> Outcome {
    Ok(R::from(x.lane(0, x.immediate as u32)).bits())
}

fn replace<T: Number>(x: &Operands) -> Outcome {
    vector::<T>(|i| match u128::from(i) == x.immediate {
        true => x.arg(1),
        false => x.lane(0, i),
    })
}

fn shuffle(x: &Operands) -> Outcome {
    vector::<u8>(|i| {
        let from = x.immediate.to_le_bytes()[i as usize];
        x.lane((from / 16).into(), (from % 16).into())
    })
}

/// The top bit of each lane.
fn bitmask<T: Number>(x: &Operands) -> Outcome {
    let top = |i| x.lane::<T>(0, i).bits() >> (T::WIDTH - 1);
    Ok((0..T::LANES).map(|i| top(i) << i).sum())
}

/// The product of two fractions of 15 bits.
fn rounded_product(a: i16, b: i16) -> i16 {
    let rounded = (i32::from(a) * i32::from(b) + 0x4000) >> 15;
    rounded.try_into().unwrap_or(i16::MAX)
}

/// The lanes of the first operand and then those of the second, at half their width.
fn narrow<T: Number, R: Number>(x: &Operands, f: impl Fn(T) -> R) -> Outcome {
    vector(|i| f(x.lane((i / T::LANES) as usize, i % T::LANES)))
}

/// The lanes from `first` on, at twice their width.
fn extend<T: Number, R: Number + From<T>>(x: &Operands, first: u32) -> Outcome {
    vector(|i| R::from(x.lane(0, first + i)))
}

/// The product of one lane of each operand, at twice their width.
fn product<T: Number, R: From<T> + Mul<Output = R>>(x: &Operands, lane: u32) -> R {
    R::from(x.lane(0, lane)) * R::from(x.lane(1, lane))
}

fn add_pairs<T: Number, R: Number + From<T> + Add<Output = R>>(x: &Operands) -> Outcome {
    vector(|i| R::from(x.lane(0, 2 * i)) + R::from(x.lane(0, 2 * i + 1)))
}

fn dot(x: &Operands) -> Outcome {
    let product = |lane| product::<i16, i32>(x, lane);
    vector(|i| product(2 * i).wrapping_add(product(2 * i + 1)))
}
