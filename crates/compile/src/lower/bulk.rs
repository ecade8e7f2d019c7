//! `memory.copy` and `memory.fill` of a few bytes, as loads and stores in place of a request.
//!
//! Either instruction writes nothing if any byte is out of bounds. So a copy loads everything before
//! it stores, and the piece at the highest address is stored first.

use super::Lowering;
use crate::pass::Pass;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use ctwasm_abi::Request;

/// A copy holds all its pieces in registers.
const MAX_COPY: u64 = 128;
const MAX_FILL: u64 = 512;

/// How many copies and fills of unknown length in one optimised function get code for a short one.
pub(super) const MAX_TESTED: u32 = 8;
/// The lengths that such code covers: from one piece of a type to so many.
const TIERS: [(Type, u32); 2] = [(I8X16, 8), (I32, 4)];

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

    /// Lowers `memory.copy` of an unknown length, to a request unless it turns out to be short.
    pub(super) fn copy_of_any_length(&mut self, to: u32, from: u32) {
        let request = Request::MemoryCopy { to, from };
        self.unless_short(request, to, |this, source, offset, ty| {
            let index = this.b.ins().iadd(source, offset);
            this.load_at(from, index, 0, ty)
        });
    }

    /// The same for `memory.fill`.
    pub(super) fn fill_of_any_length(&mut self, memory: u32) {
        let request = Request::MemoryFill { memory };
        self.unless_short(request, memory, |this, byte, _, ty| this.repeat(byte, ty));
    }

    /// Makes `request`, unless the length is in one of the [`TIERS`]. Then it stores to memory `to`
    /// each `piece`, which is made from the instruction's second operand, an offset and a type.
    fn unless_short(
        &mut self,
        request: Request,
        to: u32,
        piece: impl Fn(&mut Self, Value, Value, Type) -> Value,
    ) {
        let unknown = (self.stack.last()).is_some_and(|&length| self.constant(length).is_none());
        if !(unknown && self.env.passes.has(Pass::Bulk) && self.tested_lengths > 0) {
            return self.request::<3>(request);
        }
        self.tested_lengths -= 1;
        let [target, source, length] = self.pop_n();
        let done = self.b.create_block();
        // In the lower half of the address space, adding an offset to an index cannot wrap around.
        let indexes = match request {
            Request::MemoryCopy { .. } => self.b.ins().bor(target, source),
            _ => target,
        };
        let upper_half = self.b.ins().band_imm_u(indexes, 1 << 31);
        for (ty, count) in TIERS {
            let ([short, other], size) = ([(); 2].map(|()| self.b.create_block()), ty.bytes());
            let last = self.b.ins().iadd_imm_s(length, -i64::from(size));
            let tested = self.b.ins().bor(last, upper_half);
            let most = i64::from(size * (count - 1));
            let fits = (self.b.ins()).icmp_imm_u(IntCC::UnsignedLessThanOrEqual, tested, most);
            self.b.ins().brif(fits, short, &[], other, &[]);

            self.b.seal_block(short);
            self.b.switch_to_block(short);
            // The pieces that would lie past the end repeat the last one.
            let mut pieces = Vec::new();
            for at in (0..count).rev() {
                let offset = self.b.ins().iconst(I32, i64::from(size * at));
                let offset = self.b.ins().umin(offset, last);
                pieces.push((offset, piece(self, source, offset, ty)));
            }
            for (offset, value) in pieces {
                let index = self.b.ins().iadd(target, offset);
                self.store_at(to, index, 0, value);
            }
            self.b.ins().jump(done, &[]);
            self.b.seal_block(other);
            self.b.switch_to_block(other);
        }
        self.stack.extend([target, source, length]);
        self.request::<3>(request);
        self.b.ins().jump(done, &[]);
        self.b.seal_block(done);
        self.b.switch_to_block(done);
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
