//! `memory.copy` and `memory.fill` of a few bytes, as loads and stores in place of a request.
//!
//! Either instruction writes nothing if any byte is out of bounds. So a copy loads everything before
//! it stores, and the piece at the highest address is stored first.

use super::Lowering;
use crate::pass::Pass;
use cranelift_codegen::ir::types::{I8, I8X16, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

/// A copy holds all its pieces in registers.
const MAX_COPY: u64 = 128;
const MAX_FILL: u64 = 512;

/// The type of the pieces that cover `length` bytes, and their offsets from the highest down. The
/// highest may overlap its neighbour.
fn pieces(length: u64) -> Option<(Type, impl Iterator<Item = u64> + Clone)> {
    let size = 1 << length.checked_ilog2()?.min(4);
    let ty = if size == 16 {
        I8X16
    } else {
        Type::int_with_byte_size(size as u16)?
    };
    Some((
        ty,
        (0..length.div_ceil(size))
            .rev()
            .map(move |at| (at * size).min(length - size)),
    ))
}

impl Lowering<'_> {
    /// Lowers `memory.copy` if it is short.
    pub(super) fn short_copy(&mut self, to: u32, from: u32) -> Option<()> {
        let (ty, offsets) = pieces(self.short_length(MAX_COPY)?)?;
        let [target, source, _] = self.pop_n();
        let load = |offset| self.load_at(from, source, offset, ty);
        let values: Vec<Value> = offsets.clone().map(load).collect();
        for (offset, value) in offsets.zip(values) {
            self.store_at(to, target, offset, value);
        }
        Some(())
    }

    /// Lowers `memory.fill` if it is short.
    pub(super) fn short_fill(&mut self, memory: u32) -> Option<()> {
        let (ty, offsets) = pieces(self.short_length(MAX_FILL)?)?;
        let [target, byte, _] = self.pop_n();
        let value = match self.constant(byte) {
            Some(byte) if ty == I8X16 => self.vector_constant([byte as u8; 16]),
            _ => self.repeat(byte, ty),
        };
        offsets.for_each(|offset| self.store_at(memory, target, offset, value));
        Some(())
    }

    fn short_length(&self, most: u64) -> Option<u64> {
        let length = self.constant(*self.stack.last()?)?;
        (self.env.passes.has(Pass::Bulk) && length <= most).then_some(length)
    }

    /// A `ty` in which each byte is the lowest of `value`.
    fn repeat(&mut self, value: Value, ty: Type) -> Value {
        let byte = self.b.ins().ireduce(I8, value);
        if ty == I8X16 {
            return self.b.ins().splat(I8X16, byte);
        }
        let word = self.b.ins().uextend(I64, byte);
        let word = self.b.ins().imul_imm_u(word, i64::from_le_bytes([1; 8]));
        if ty == I64 {
            word
        } else {
            self.b.ins().ireduce(ty, word)
        }
    }
}
