//! Runs pairs of like operations on 128 bits as one on 256, on x86-64 with AVX2.
//!
//! `find` matches each operation with a twin, in the order of the source. `worth` drops the pairs
//! that would cost more in joining and splitting halves than they save. `merge` rewrites the IR: the
//! low twin stands for both from then on, with a mark that has [`native`](crate::native) widen its
//! code, and the high one goes.
//!
//! `docs/optimizer.md` describes the shape of code that this finds.

mod find;
mod kind;
mod merge;
mod plan;
mod stores;
mod worth;

use super::inspect::{definition, instructions};
use super::uses::Uses;
use crate::native::{Mark, Marks};
use cranelift_codegen::ir::{Block, Function, InstructionData, Opcode};
use kind::Kinds;

/// The size of a 256-bit value.
const WIDE: u32 = 32;

/// Gives the blocks that it has changed, which are then in the order of the source. There were
/// `written` instructions before the mid-end. `crypto` says whether AES and carry-less
/// multiplication have wide forms.
pub(super) fn run(
    function: &mut Function,
    marks: &mut Marks,
    crypto: bool,
    written: usize,
) -> Vec<Block> {
    // Code with a jump table cannot be laid out anew, and that with SHA-256 is compiled without AVX.
    if !function.dfg.jump_tables.is_empty() || marks.any_x86_sha() {
        return Vec::new();
    }
    let kinds = Kinds::new(function, marks, crypto);
    if kinds.len() < 2 * worth::MIN_OPERATIONS {
        return Vec::new();
    }
    Uses::prune(function);
    let mut plan = find::run(function, &kinds, written);
    worth::prune(function, &mut plan);
    let blocks = merge::run(function, marks, &plan);
    if !blocks.is_empty() {
        for block in function.layout.blocks().collect::<Vec<_>>() {
            stores::merge(function, marks, block);
        }
    }
    Uses::prune(function);
    blocks
}

/// Makes each vector that `Spill` keeps on the stack a wide one, as those of the register allocator
/// are.
pub(super) fn widen_slots(function: &mut Function, marks: &mut Marks) {
    for inst in instructions(function) {
        let dfg = &function.dfg;
        let (value, address) = match dfg.insts[inst] {
            InstructionData::Load { arg, .. } => (dfg.first_result(inst), arg),
            InstructionData::Store {
                args: [value, address],
                ..
            } => (value, address),
            _ => continue,
        };
        if dfg.value_type(value).is_vector()
            && let Some((Opcode::StackAddr, _)) = definition(dfg, address)
            && let Some(slot) = dfg.insts[dfg.value_def(address).unwrap_inst()].stack_slot()
        {
            function.sized_stack_slots[slot].size = WIDE;
            marks.set(inst, Mark::Wide);
        }
    }
}
