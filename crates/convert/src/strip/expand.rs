//! Branch-free sequences of plain instructions for `secret_select` and for wide arithmetic.

use wasm_encoder::{InstructionSink, ValType};

/// The locals that are added to a function, which all the sequences share.
pub(super) struct Scratch {
    first: u32,
    types: Vec<ValType>,
}

impl Scratch {
    /// For a function that has `locals` of its own, parameters included.
    pub(super) fn new(locals: u32) -> Self {
        Self {
            first: locals,
            types: Vec::new(),
        }
    }

    pub(super) fn types(&self) -> &[ValType] {
        &self.types
    }

    /// `N` different locals of type `ty`.
    fn take<const N: usize>(&mut self, ty: ValType) -> [u32; N] {
        let mut existing = (0..self.types.len()).filter(|&i| self.types[i] == ty);
        let existing: [_; N] = std::array::from_fn(|_| existing.next());
        existing.map(|index| {
            let index = index.unwrap_or_else(|| {
                self.types.push(ty);
                self.types.len() - 1
            });
            self.first + index as u32
        })
    }
}

/// Replaces a `select` on two values of type `ty`, which is unknown only in dead code.
pub(super) fn select(
    ty: Option<wasmparser::ValType>,
    scratch: &mut Scratch,
    code: &mut InstructionSink<'_>,
) {
    let Some(ty) = ty else {
        code.drop().drop();
        return;
    };
    // The sign of `c | -c` says whether `c` is zero. Without a comparison, an engine has no
    // condition to branch on.
    let [mask] = scratch.take(ValType::I32);
    code.local_tee(mask).i32_const(0).local_get(mask).i32_sub();
    code.i32_or().i32_const(31).i32_shr_s();
    // The scalars are `((a ^ b) & mask) ^ b`.
    match ty {
        wasmparser::ValType::V128 => {
            code.i32x4_splat().v128_bitselect();
        }
        wasmparser::ValType::I64 => {
            let [b] = scratch.take(ValType::I64);
            code.local_set(mask).local_tee(b).i64_xor();
            code.local_get(mask).i64_extend_i32_s().i64_and();
            code.local_get(b).i64_xor();
        }
        _ => {
            let [_, b] = scratch.take(ValType::I32);
            code.local_set(mask).local_tee(b).i32_xor();
            code.local_get(mask).i32_and().local_get(b).i32_xor();
        }
    }
}

/// Replaces `i64.add128`.
pub(super) fn add128(scratch: &mut Scratch, code: &mut InstructionSink<'_>) {
    let [a_high, b_low, b_high, low] = scratch.take(ValType::I64);
    code.local_set(b_high).local_set(b_low).local_set(a_high);
    code.local_get(b_low).i64_add().local_tee(low);
    code.local_get(a_high).local_get(b_high).i64_add();
    code.local_get(low).local_get(b_low).i64_lt_u();
    code.i64_extend_i32_u().i64_add();
}

/// Replaces `i64.sub128`.
pub(super) fn sub128(scratch: &mut Scratch, code: &mut InstructionSink<'_>) {
    let [a_high, b_low, b_high, a_low] = scratch.take(ValType::I64);
    code.local_set(b_high).local_set(b_low).local_set(a_high);
    code.local_tee(a_low).local_get(b_low).i64_sub();
    code.local_get(a_high).local_get(b_high).i64_sub();
    code.local_get(a_low).local_get(b_low).i64_lt_u();
    code.i64_extend_i32_u().i64_sub();
}

/// Replaces `i64.mul_wide_u` with a schoolbook product of 32-bit halves.
pub(super) fn mul_wide_u(scratch: &mut Scratch, code: &mut InstructionSink<'_>) {
    fn low<'a, 'b>(code: &'a mut InstructionSink<'b>, x: u32) -> &'a mut InstructionSink<'b> {
        code.local_get(x).i64_const(u32::MAX.into()).i64_and()
    }
    fn high<'a, 'b>(code: &'a mut InstructionSink<'b>, x: u32) -> &'a mut InstructionSink<'b> {
        code.local_get(x).i64_const(32).i64_shr_u()
    }
    let [a, b, middle] = scratch.take(ValType::I64);
    code.local_set(b).local_tee(a).local_get(b).i64_mul();
    // A product of two halves plus one more half cannot overflow.
    low(low(code, a), b).i64_mul().i64_const(32).i64_shr_u();
    low(high(code, a), b).i64_mul().i64_add().local_set(middle);
    high(low(code, a), b).i64_mul();
    low(code, middle).i64_add().i64_const(32).i64_shr_u();
    high(code, middle).i64_add();
    high(high(code, a), b).i64_mul().i64_add();
}

/// Replaces `i64.mul_wide_s`. Read as unsigned, a negative operand is too large by 2^64, which
/// adds the other operand to the high half.
pub(super) fn mul_wide_s(scratch: &mut Scratch, code: &mut InstructionSink<'_>) {
    mul_wide_u(scratch, code);
    let [a, b] = scratch.take(ValType::I64);
    for (signed, other) in [(a, b), (b, a)] {
        code.local_get(signed).i64_const(63).i64_shr_s();
        code.local_get(other).i64_and().i64_sub();
    }
}
