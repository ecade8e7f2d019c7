//! The instructions that Cranelift does not know: AES, carry-less multiplication, SHA-256, and on
//! x86-64 those on 256 bits.
//!
//! Cranelift is given a *placeholder* with the same operands, and allocates its registers. The
//! placeholder is then found by its source location, and rewritten.
//!
//! 1. A builtin goes through the mid-end as a call ([`call`]), which nothing merges or folds.
//! 2. [`expand`] replaces each such call by placeholders, and `Pair` adds its own. [`Marks`] records
//!    what each stands for.
//! 3. [`rewrite`] decodes the code of each, which may also hold moves and spills, and fails unless
//!    it finds exactly what it expects.
//!
//! The verifier reads the result like any other code. It cannot see a wrong value, so
//! `tests/tests/codegen` pins each instruction, and tells when Cranelift changes a placeholder.

mod aarch64;
pub(crate) mod call;
mod expand;
mod mark;
mod sha256;
mod support;
mod x86;

pub(crate) use expand::expand;
pub(crate) use mark::{Half, Mark, Marks, Native, cast};
pub(crate) use support::Support;
pub(crate) use x86::Spills;

use crate::error::Error;
use crate::object::Object;
use cranelift_codegen::CompiledCode;
use ctwasm_abi::Arch;

/// Rewrites the placeholders in `object`, which is the code of `compiled`. If `spills` is given, the
/// function has 256-bit values, and is laid out anew.
pub(crate) fn rewrite(
    arch: Arch,
    object: &mut Object,
    compiled: &CompiledCode,
    marks: &Marks,
    spills: Option<&Spills>,
) -> Result<(), Error> {
    let sites = marks.sites(compiled)?;
    match (arch, spills) {
        (Arch::X86_64, Some(spills)) => x86::widen(object, compiled, &sites, spills),
        (Arch::X86_64, None) => x86::patch(&mut object.code, &sites),
        _ => aarch64::patch(&mut object.code, &sites),
    }
}
