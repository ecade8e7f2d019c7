//! Keeps the low word of a wide result from being computed twice.
//!
//! The mid-end rewrites the low word of a sum or a product as that of the operands' low words, even
//! where the whole is needed too. In a multi-word multiplication it so repeats half of the products.
//! Such a result goes through the mid-end behind an instruction that it knows nothing about.

use super::inspect::{constant, instructions};
use super::uses::Uses;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Function, InstBuilder, Opcode};
use rustc_hash::FxHashSet;

/// No operator lowers to it.
const SCREEN: Opcode = Opcode::Cls;

/// Before the mid-end.
pub(super) fn hide(function: &mut Function) {
    use Opcode::*;
    let uses = Uses::count_all(function);
    // The results that could be narrowed only by repeating work.
    let mut needed_whole = FxHashSet::default();
    for inst in instructions(function) {
        let dfg = &function.dfg;
        match (dfg.insts[inst].opcode(), dfg.inst_args(inst)) {
            (Iadd | Isub | Imul | Band | Bor | Bxor, args) if dfg.ctrl_typevar(inst) == I64 => {
                let result = dfg.first_result(inst);
                if uses.count(result) > 1 || args.iter().any(|arg| needed_whole.contains(arg)) {
                    needed_whole.insert(result);
                }
            }
            (Ireduce, &[whole]) if needed_whole.contains(&whole) => {
                let hidden = FuncCursor::new(function).at_inst(inst).ins().cls(whole);
                function.dfg.inst_args_mut(inst)[0] = hidden;
            }
            _ => {}
        }
    }
}

/// After the mid-end. It also turns a mask for the low word into a move, which needs no constant.
pub(super) fn reveal(function: &mut Function) {
    for inst in instructions(function) {
        let dfg = &mut function.dfg;
        match (dfg.insts[inst].opcode(), dfg.inst_args(inst)) {
            (SCREEN, &[whole]) => {
                let hidden = dfg.first_result(inst);
                dfg.clear_results(inst);
                dfg.change_to_alias(hidden, whole);
                function.layout.remove_inst(inst);
            }
            (Opcode::Band, &[whole, mask])
                if dfg.value_type(whole) == I64 && constant(dfg, mask) == Some(u32::MAX.into()) =>
            {
                let low = FuncCursor::new(function)
                    .at_inst(inst)
                    .ins()
                    .ireduce(I32, whole);
                function.replace(inst).uextend(I64, low);
            }
            _ => {}
        }
    }
    function.dfg.resolve_all_aliases();
}
