//! Makes a store that straddles the end of a memory write nothing on aarch64.
//!
//! The architecture lets a CPU write the part that is inside before it faults, and some do. So the
//! last byte of each such store is loaded first.

use crate::region::{Region, type_in_memory};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Function, InstBuilder, InstructionData};

pub(crate) fn before_stores(function: &mut Function) {
    let mut cursor = FuncCursor::new(function);
    while cursor.next_block().is_some() {
        while let Some(inst) = cursor.next_inst() {
            let dfg = &cursor.func.dfg;
            if let InstructionData::Store {
                flags,
                args: [value, address],
                offset,
                opcode,
            } = dfg.insts[inst]
                && let (flags, size) = (
                    dfg.mem_flags[flags],
                    type_in_memory(opcode, dfg.value_type(value)).bytes(),
                )
                && Region::is_memory(dfg, flags)
                && !flags.notrap()
                && size > 1
            {
                cursor.use_srcloc(inst);
                cursor
                    .ins()
                    .load(I8, flags, address, i32::from(offset) + size as i32 - 1);
            }
        }
    }
}
