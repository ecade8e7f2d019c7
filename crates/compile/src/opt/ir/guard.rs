//! Sends a merged access back to its bytes in the rare places where the two differ.
//!
//! Memories end, and indexes wrap around, at multiples of the page size. So a word that lies within
//! one page is all inside the memory or all outside, and its bytes follow each other. One that
//! crosses into the next page is loaded or stored a byte at a time, in the original order, by code
//! out of line. The test is on the index, which is public.

use super::inspect::{context, definition, instructions};
use crate::region::CONSTANT;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{BlockArg, Function, Inst, InstBuilder, InstructionData, Opcode};
use ctwasm_abi::PAGE_SIZE;
use rustc_hash::FxHashMap;

/// A load or a store that stands for several of one byte each.
pub(super) struct Guarded {
    pub(super) inst: Inst,
    /// The offset of the memory's base in the instance context.
    pub(super) memory: i32,
    /// Whether the bytes had different indexes, rather than different static offsets.
    pub(super) wraps: bool,
    /// Whether the highest byte was stored first.
    pub(super) descending: bool,
}

/// Guards those of `accesses` that are still in the function.
pub(super) fn run(function: &mut Function, accesses: Vec<Guarded>) {
    if accesses.is_empty() {
        return;
    }
    let mut accesses: FxHashMap<_, _> = accesses.into_iter().map(|a| (a.inst, a)).collect();
    // From the back, since splitting a block takes as long as the part that is split off.
    for inst in instructions(function).into_iter().rev() {
        if let Some(access) = accesses.remove(&inst) {
            expand(function, access).expect("it is a load or a store, before its block's end");
        }
    }
}

fn expand(function: &mut Function, access: Guarded) -> Option<()> {
    let Guarded {
        inst,
        memory,
        wraps,
        descending,
    } = access;
    let (flags, stored, address, offset) = match function.dfg.insts[inst] {
        InstructionData::Load {
            flags, arg, offset, ..
        } => (flags, None, arg, offset),
        InstructionData::Store {
            flags,
            args,
            offset,
            ..
        } => (flags, Some(args[0]), args[1], offset),
        _ => return None,
    };
    let (flags, offset) = (function.dfg.mem_flags[flags], i32::from(offset));
    let word = stored.unwrap_or_else(|| function.dfg.first_result(inst));
    let ty = function.dfg.value_type(word);
    let size = ty.bytes() as i32;

    let head = function.layout.inst_block(inst)?;
    let [fast, slow, rest] = [(); 3].map(|()| function.dfg.make_block());
    let next = function.layout.next_inst(inst)?;
    function.layout.split_block(rest, next);
    function.layout.split_block(fast, inst);
    function.layout.append_block(slow);
    function.layout.set_cold(slow);

    let mut cursor = FuncCursor::new(function).at_bottom(head);
    cursor.use_srcloc(inst);
    let (base, index) = match definition(&cursor.func.dfg, address) {
        Some((Opcode::Iadd, &[base, index])) => (base, index),
        // The address was spilled, and comes from its slot.
        _ => {
            let context = context(cursor.func);
            let base = cursor.ins().load(I64, CONSTANT, context, memory);
            (base, cursor.ins().isub(address, base))
        }
    };
    let index = cursor.ins().ireduce(I32, index);
    let within = if stored.is_some() {
        // The last byte is not among the first `size - 1` of a page. The test takes one more.
        let last = cursor.ins().iadd_imm_u(index, i64::from(offset + size - 1));
        cursor
            .ins()
            .band_imm_u(last, PAGE_SIZE as i64 - i64::from(size))
    } else {
        // A load past the end faults either way, so only wrapping around matters.
        let highest = i64::from(-size as u32);
        cursor
            .ins()
            .icmp_imm_u(IntCC::UnsignedLessThanOrEqual, index, highest)
    };
    cursor.ins().brif(within, fast, &[], slow, &[]);

    cursor.goto_bottom(slow);
    let mut loaded = stored.is_none().then(|| cursor.ins().iconst(ty, 0));
    for step in 0..size {
        let at = if descending { size - 1 - step } else { step };
        let (address, offset) = if wraps {
            let index = cursor.ins().iadd_imm_u(index, i64::from(at));
            let index = cursor.ins().uextend(I64, index);
            (cursor.ins().iadd(base, index), offset)
        } else {
            (address, offset + at)
        };
        if let Some(so_far) = &mut loaded {
            let byte = cursor.ins().load(I8, flags, address, offset);
            let byte = cursor.ins().uextend(ty, byte);
            let byte = cursor.ins().ishl_imm_u(byte, i64::from(8 * at));
            *so_far = cursor.ins().bor(*so_far, byte);
        } else {
            let byte = cursor.ins().ushr_imm_u(word, i64::from(8 * at));
            let byte = cursor.ins().ireduce(I8, byte);
            cursor.ins().store(flags, byte, address, offset);
        }
    }
    cursor.ins().jump(rest, &loaded.map(BlockArg::from));

    // The result of a load becomes the parameter of the block where the two paths meet.
    cursor.goto_bottom(fast);
    let whole = stored.is_none().then(|| {
        let whole = cursor.func.dfg.replace_result(word, ty);
        let joined = cursor.func.dfg.append_block_param(rest, ty);
        cursor.func.dfg.change_to_alias(word, joined);
        BlockArg::from(whole)
    });
    cursor.ins().jump(rest, &whole);
    Some(())
}
