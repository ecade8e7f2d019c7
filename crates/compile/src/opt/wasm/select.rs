//! Picks the functions that are worth the optimiser's time.
//!
//! The passes add a third to the time of compiling, and gain little outside arithmetic kernels. A
//! small module compiles quickly anyway. In a large one they run only on the functions that mix bits
//! the way crypto does, and on those that call such a function or are called by one.

use super::calls::callees;
use crate::code::{Code, Instr};
use wasmparser::Operator;

/// The instructions up to which a module is small: some 100 KB of code.
const SMALL_MODULE: usize = 50_000;
/// One instruction in so many of a kernel mixes bits. Other code has one in several hundred.
const INSTRS_PER_MIX: usize = 40;
/// A function of at most this many instructions may be a kernel's helper, or its outer loop.
const NEIGHBOUR: usize = 300;

pub(super) fn run(first: u32, functions: &mut [Code]) {
    let small = functions
        .iter()
        .map(|code| code.instrs.len())
        .sum::<usize>()
        <= SMALL_MODULE;
    let kernels: Vec<bool> = functions
        .iter()
        .map(|code| small || is_kernel(code))
        .collect();
    let mut near = vec![false; functions.len()];
    for (caller, code) in functions.iter().enumerate() {
        for callee in callees(first, code) {
            near[callee] |= kernels[caller];
            near[caller] |= kernels[callee];
        }
    }
    for (index, code) in functions.iter_mut().enumerate() {
        code.optimized = kernels[index] || near[index] && code.instrs.len() <= NEIGHBOUR;
    }
}

fn is_kernel(code: &Code) -> bool {
    use Operator::*;
    let mixes = |instr: &&Instr| {
        matches!(
            instr,
            Instr::Builtin(_)
                | Instr::Op(
                    I32Xor
                        | I64Xor
                        | V128Xor
                        | I32Rotl
                        | I32Rotr
                        | I64Rotl
                        | I64Rotr
                        | I64Mul
                        | I64ShrU
                        | I64ShrS
                        | I64MulWideU
                        | I64MulWideS
                        | I64Add128
                        | I64Sub128,
                    _
                )
        )
    };
    code.instrs.iter().filter(mixes).count() * INSTRS_PER_MIX >= code.instrs.len()
}
