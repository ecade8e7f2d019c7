//! Slots of 32 bytes for the register allocator's vector spills, to which it gives 16.
//!
//! The frame stays Cranelift's: the wider slots are one more stack slot of the function.

use super::encoding::Decoded;
use super::layout::instructions;
use crate::error::Error;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, StackSlot, StackSlotData, StackSlotKind};
use iced_x86::{Mnemonic, Register};
use std::collections::BTreeMap;

const NARROW: u32 = 16;
const WIDE: u32 = 32;

/// Enough for most functions, since `Spill` leaves the allocator little to do.
const FIRST_GUESS: u32 = 4;

/// The room for the wider slots.
pub(crate) struct Spills {
    room: StackSlot,
    count: u32,
}

impl Spills {
    /// No stack slot may be made after this one, so that the allocator's follow it.
    pub(crate) fn reserve(function: &mut Function) -> Self {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, FIRST_GUESS * WIDE, 4);
        Self {
            room: function.create_sized_stack_slot(data),
            count: FIRST_GUESS,
        }
    }

    /// Makes more room if `compiled` needs it, and says whether it did.
    pub(crate) fn grow(
        &mut self,
        function: &mut Function,
        compiled: &CompiledCode,
    ) -> Result<bool, Error> {
        let needed = self.places(compiled, &instructions(compiled)?)?.len() as u32;
        let grows = needed > self.count;
        if grows {
            self.count = needed;
            function.sized_stack_slots[self.room].size = needed * WIDE;
        }
        Ok(grows)
    }

    /// For the offset from the stack pointer of each vector spill, its new one.
    pub(super) fn moves(
        &self,
        compiled: &CompiledCode,
        code: &[Decoded],
    ) -> Result<BTreeMap<u32, u32>, Error> {
        let places = self.places(compiled, code)?;
        if places.len() as u32 > self.count {
            return Err(Error::codegen("the spills outgrew their room"));
        }
        // Any other access to one of them would go on using the old place.
        for decoded in code.iter().filter(|decoded| !is_spill(decoded)) {
            if let Some(start) = stack_offset(decoded)
                && let end = start + decoded.instr.memory_size().size().max(1) as u32
                && places
                    .range(start.saturating_sub(NARROW - 1)..end)
                    .next()
                    .is_some()
            {
                return Err(decoded.unexpected());
            }
        }
        Ok(places)
    }

    fn places(
        &self,
        compiled: &CompiledCode,
        code: &[Decoded],
    ) -> Result<BTreeMap<u32, u32>, Error> {
        let frame = compiled.buffer.frame_layout();
        let frame = frame.ok_or_else(|| Error::codegen("the frame has no layout"))?;
        let room = frame.stackslots[self.room].offset;
        let allocators = room + self.count * WIDE..frame.frame_to_fp_offset;
        let mut places = BTreeMap::new();
        for offset in code
            .iter()
            .filter(|decoded| is_spill(decoded))
            .filter_map(stack_offset)
        {
            if allocators.contains(&offset) {
                let next = room + places.len() as u32 * WIDE;
                places.entry(offset).or_insert(next);
            }
        }
        Ok(places)
    }
}

/// The allocator spills and reloads with this, and never with VEX.
fn is_spill(decoded: &Decoded) -> bool {
    decoded.instr.mnemonic() == Mnemonic::Movdqu
}

/// The offset in an operand `[rsp + offset]`.
pub(super) fn stack_offset(decoded: &Decoded) -> Option<u32> {
    let instr = &decoded.instr;
    let offset = u32::try_from(instr.memory_displacement64()).ok();
    offset
        .filter(|_| instr.memory_base() == Register::RSP && instr.memory_index() == Register::None)
}
