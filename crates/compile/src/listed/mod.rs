//! Keeps Cranelift from choosing an instruction that its CPU's vendor does not list as taking a fixed
//! time, in modules that have secrets.
//!
//! Labels are gone from the IR, so public integers get the same treatment. It comes after the
//! mid-end, which would undo it, and which makes some of these operations out of others.

mod aarch64;
mod vector;
mod x86;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{Function, Inst};
use ctwasm_abi::Arch;

/// Spells operations in terms of others, which later passes may then schedule and pair.
pub(crate) fn operations(function: &mut Function, arch: Arch) {
    let respell = match arch {
        Arch::X86_64 => x86::respell,
        _ => aarch64::respell,
    };
    function.dfg.resolve_all_aliases();
    each(function, |cursor, inst| {
        if let Some(value) = respell(cursor, inst) {
            let result = cursor.func.dfg.first_result(inst);
            cursor.func.dfg.clear_results(inst);
            cursor.func.dfg.change_to_alias(result, value);
            cursor.remove_inst_and_step_back();
        }
    });
    function.dfg.resolve_all_aliases();
}

/// Parts the operations that Cranelift would fuse into one instruction. It comes after every pass
/// that could bring them together again.
pub(crate) fn fusions(function: &mut Function, arch: Arch, has_avx: bool) {
    if arch == Arch::X86_64 {
        function.dfg.resolve_all_aliases();
        each(function, |cursor, inst| x86::part(cursor, inst, has_avx));
    }
}

/// Visits each instruction, with a cursor that inserts before it.
fn each(function: &mut Function, mut visit: impl FnMut(&mut FuncCursor, Inst)) {
    let mut cursor = FuncCursor::new(function);
    while cursor.next_block().is_some() {
        while let Some(inst) = cursor.next_inst() {
            visit(&mut cursor, inst);
        }
    }
}
