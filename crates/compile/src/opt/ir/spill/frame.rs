//! Puts the slots that are used most at the bottom of the frame.
//!
//! x86-64 reaches the first 128 bytes with a short displacement. Longer ones can make an unrolled
//! hash function overflow the CPU's cache of decoded instructions.

use crate::opt::ir::inspect::instructions;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{Function, InstructionData, StackSlot};
use std::cmp::Reverse;

/// Renumbers the slots from `first` on, since Cranelift lays them out by their numbers.
pub(super) fn sort_slots(function: &mut Function, first: usize) {
    let insts = instructions(function);
    let mut uses = vec![0usize; function.sized_stack_slots.len()];
    for &inst in &insts {
        if let Some(slot) = function.dfg.insts[inst].stack_slot() {
            uses[slot.index()] += 1;
        }
    }
    let mut order: Vec<usize> = (0..uses.len()).collect();
    order[first..].sort_by_key(|&slot| Reverse(uses[slot]));

    let old = function.sized_stack_slots.clone();
    let mut numbers = vec![0; order.len()];
    for (number, &slot) in order.iter().enumerate() {
        function.sized_stack_slots[StackSlot::new(number)] = old[StackSlot::new(slot)].clone();
        numbers[slot] = number;
    }
    for inst in insts {
        if let InstructionData::StackAddr { stack_slot, .. } = &mut function.dfg.insts[inst] {
            *stack_slot = StackSlot::new(numbers[stack_slot.index()]);
        }
    }
}
