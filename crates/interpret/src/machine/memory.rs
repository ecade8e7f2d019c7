//! The instructions on memories. Each checks all its bounds before it writes anything.

use super::state::Machine;
use crate::instruction::Access;
use crate::observation::ObservationKind::{Address, Operand, Size};
use crate::stop::{Stop, Trap};
use crate::value::{Byte, Value};

impl Machine<'_> {
    /// The store's index of a memory, if it has the `count` bytes from `start`.
    fn memory(&mut self, memory: u32, start: u64, count: u64) -> Result<usize, Trap> {
        let memory = self.instance().memories[memory as usize];
        let holds = self.store.memories[memory].cells.holds(start, count);
        holds.then_some(memory).ok_or(Trap::MemoryOutOfBounds)
    }

    pub(super) fn set_byte(&mut self, memory: usize, at: u64, byte: Byte) -> Result<(), Stop> {
        self.store.memories[memory]
            .cells
            .set(at, byte, &mut self.store.storage)
    }

    /// The memory and the address of a load or a store. The sum does not wrap.
    fn locate(&mut self, access: Access, address: Value) -> Result<(usize, u64), Trap> {
        let at = address.index() + u64::from(access.offset);
        self.observe(Address, Value::public(at).chosen_by(address, 64));
        Ok((self.memory(access.memory, at, access.bytes.into())?, at))
    }

    pub(super) fn load(&mut self, access: Access, address: Value) -> Result<(), Trap> {
        let (memory, at) = self.locate(access, address)?;
        let cells = &self.store.memories[memory].cells;
        let value = Value::from_bytes((at..at + u64::from(access.bytes)).map(|at| cells.get(at)));
        self.push(value.chosen_by(address, 8 * access.bytes));
        Ok(())
    }

    pub(super) fn store(&mut self, access: Access, lane: u8) -> Result<(), Stop> {
        let [address, value] = self.pop_array();
        let (memory, at) = self.locate(access, address)?;
        for i in 0..access.bytes {
            let byte = value.byte(u32::from(lane) * access.bytes + i);
            self.set_byte(memory, at + u64::from(i), byte)?;
        }
        Ok(())
    }

    pub(super) fn memory_size(&mut self, memory: u32) {
        let memory = self.instance().memories[memory as usize];
        self.push(Value::public(self.store.memories[memory].pages()));
    }

    pub(super) fn memory_grow(&mut self, memory: u32) {
        let (pages, memory) = (self.pop(), self.instance().memories[memory as usize]);
        self.observe(Size, pages);
        let old = self.store.memories[memory].grow(pages.index());
        self.push(Value::public(old.unwrap_or(u32::MAX.into())));
    }

    pub(super) fn memory_fill(&mut self, memory: u32) -> Result<(), Stop> {
        let [to, value, count] = self.pop_array();
        let byte = value.byte(0);
        self.observe(Address, to);
        self.observe(Operand, Value::from_bytes([byte].into_iter()));
        self.observe(Size, count);
        let memory = self.memory(memory, to.index(), count.index())?;
        for i in 0..count.index() {
            self.tick()?;
            self.set_byte(memory, to.index() + i, byte)?;
        }
        Ok(())
    }

    pub(super) fn memory_copy(&mut self, target: u32, source: u32) -> Result<(), Stop> {
        let span = self.span();
        let target = self.memory(target, span.to, span.count)?;
        let source = self.memory(source, span.from.index(), span.count)?;
        for (to, from) in span.moves() {
            self.tick()?;
            let byte = self.store.memories[source].cells.get(from);
            self.set_byte(target, to, byte.chosen_by(span.from))?;
        }
        Ok(())
    }

    pub(super) fn memory_init(&mut self, target: u32, segment: u32) -> Result<(), Stop> {
        let span = self.span();
        let target = self.memory(target, span.to, span.count)?;
        let data = self.instance().data[segment as usize].clone();
        if span.from.index() + span.count > data.len() as u64 {
            return Err(Trap::MemoryOutOfBounds.into());
        }
        for (to, from) in span.moves() {
            self.tick()?;
            let bits = self.instance().module.bytes()[data.start + from as usize];
            self.set_byte(target, to, Byte::new(bits, span.from.source()))?;
        }
        Ok(())
    }
}
