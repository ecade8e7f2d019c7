//! Arguments from text, and results to text. A value is its zero-extended bits, and a reference is
//! zero only if it is null.

use super::literal;
use ctwasm_validate::ValType;

pub(super) fn parse(text: &str, ty: ValType) -> Option<u128> {
    let text = text.trim();
    match ty.to_public() {
        ValType::I32 => literal::integer(text, 32),
        ValType::I64 => literal::integer(text, 64),
        ValType::V128 => literal::integer(text, 128),
        ValType::F32 => Some(text.parse::<f32>().ok()?.to_bits().into()),
        ValType::F64 => Some(text.parse::<f64>().ok()?.to_bits().into()),
        _ => (text == "null").then_some(0),
    }
}

/// What [`parse`] takes for a type, in words.
pub(super) fn spelling(ty: ValType) -> &'static str {
    match ty.to_public() {
        ValType::I32 => "an integer from -2^31 to 2^32 - 1, in decimal or after `0x`",
        ValType::I64 => "an integer from -2^63 to 2^64 - 1, in decimal or after `0x`",
        ValType::V128 => "one integer of 128 bits, with lane 0 in its lowest",
        ValType::F32 | ValType::F64 => "a decimal number, `inf` or `nan`",
        _ => "`null`",
    }
}

pub(super) fn show(bits: u128, ty: ValType, reveal: bool) -> String {
    match ty.to_public() {
        _ if ty.is_secret() && !reveal => format!("<secret {ty}>"),
        ValType::I32 => (bits as i32).to_string(),
        ValType::I64 => (bits as i64).to_string(),
        ValType::F32 => f32::from_bits(bits as u32).to_string(),
        ValType::F64 => f64::from_bits(bits as u64).to_string(),
        ValType::V128 => format!("{bits:#034x}"),
        _ if bits == 0 => "null".to_owned(),
        _ => format!("<{ty}>"),
    }
}
