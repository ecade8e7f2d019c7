//! Widens a condition before a mask is made of it.
//!
//! On x86-64 Cranelift makes a mask by subtracting the condition's whole register from a copy of
//! itself, with a borrow. Whatever lies above a narrow condition cancels out, but the verifier sees
//! two operands with stale bytes.

use crate::opt::ir::inspect::{definition, instructions};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{Function, InstBuilder, Opcode};

/// Runs after the mid-end, which makes such masks and drops the extensions before them.
pub(crate) fn widen_conditions(function: &mut Function) {
    for inst in instructions(function) {
        let dfg = &function.dfg;
        let (Opcode::Bmask, &[condition]) = (dfg.insts[inst].opcode(), dfg.inst_args(inst)) else {
            continue;
        };
        let ty = dfg.ctrl_typevar(inst);
        let word = if ty == I128 { I64 } else { ty };
        if dfg.value_type(condition).bits() >= word.bits() {
            continue;
        }
        let is_bit = matches!(definition(dfg, condition), Some((Opcode::Icmp, _)));
        let mut cursor = FuncCursor::new(function).at_inst(inst);
        let wide = cursor.ins().uextend(word, condition);
        if is_bit && ty == word {
            function.replace(inst).ineg(wide);
        } else {
            function.dfg.inst_args_mut(inst)[0] = wide;
        }
    }
}
