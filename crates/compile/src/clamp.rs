//! Gives each clamp of an index a copy of that index of its own, right before it.
//!
//! The verifier must see that the number which is selected is the one that was compared. Cranelift
//! may keep a long-lived value in a register and in a slot at once, and compare one but select the
//! other. The verifier knows that the two are equal only if no paths have joined since they parted.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Function, InstBuilder, InstructionData, Opcode};

/// Runs after every pass that could merge the copies again.
pub(crate) fn localise(function: &mut Function) {
    let mut cursor = FuncCursor::new(function);
    while cursor.next_block().is_some() {
        while let Some(inst) = cursor.next_inst() {
            let dfg = &cursor.func.dfg;
            match dfg.insts[inst] {
                InstructionData::Ternary {
                    opcode: Opcode::SelectSpectreGuard,
                    args: [condition, length, index],
                } => {
                    // The only other such selection masks a reference whose signature differs.
                    let test = dfg.value_def(condition).inst();
                    let test = test.and_then(|test| dfg.insts[test].cond_code());
                    if test.is_some_and(|test| test != IntCC::NotEqual) {
                        let index = cursor.ins().iadd_imm_u(index, 0);
                        let outside = IntCC::UnsignedGreaterThanOrEqual;
                        let outside = cursor.ins().icmp(outside, index, length);
                        (cursor.func.dfg.inst_args_mut(inst))
                            .copy_from_slice(&[outside, length, index]);
                    }
                }
                InstructionData::BranchTable { arg, .. } => {
                    cursor.func.dfg.inst_args_mut(inst)[0] = cursor.ins().iadd_imm_u(arg, 0);
                }
                _ => {}
            }
        }
    }
}
