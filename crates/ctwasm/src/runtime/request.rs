//! The instructions that generated code leaves to the runtime. Their operands are public, and they
//! move a memory's bytes without looking at them.

use super::constant::evaluate;
use super::vm::Vm;
use crate::handle::Memory;
use crate::sys::Span;
use crate::trap::Trap;
use ctwasm_abi::Request;

/// What `memory.grow` and `table.grow` give when they fail.
const REFUSED: u64 = u32::MAX as u64;

const MEMORY: Trap = Trap::MemoryOutOfBounds;
const TABLE: Trap = Trap::TableOutOfBounds;

impl Vm {
    /// Carries out any request but a host call, for the instance of this index.
    pub(super) fn carry_out(
        &mut self,
        instance: usize,
        request: Request,
        [a, b, c]: [u64; 3],
    ) -> Result<u64, Trap> {
        let span = Span {
            to: a as usize,
            from: b as usize,
            len: c as usize,
        };
        let (machine, state) = (&mut self.machine, &mut self.instances[instance]);
        let context = machine.instance(instance);
        match request {
            Request::HostCall => unreachable!("a host call has no instance"),
            Request::MemoryGrow { memory } => {
                let memory = Memory(self.id.at(context.memory(memory)));
                machine.settle();
                return Ok(self.memory_grow(memory, a).unwrap_or(REFUSED));
            }
            Request::MemoryFill { memory } => {
                let filled =
                    machine.fill_memory(context.memory(memory), span.to, b as u8, span.len);
                filled.ok_or(MEMORY)?;
            }
            Request::MemoryCopy { to, from } => {
                let copied = machine.copy_memory(context.memory(to), context.memory(from), span);
                copied.ok_or(MEMORY)?;
            }
            Request::MemoryInit { memory, segment } => {
                self.memory_init(instance, memory, segment, span)?;
            }
            Request::DataDrop { segment } => state.dropped_data[segment as usize] = true,
            Request::TableGrow { table } => {
                let table = context.table(table);
                return Ok(self.grow_table_at(table, b, a.into()).unwrap_or(REFUSED));
            }
            Request::TableFill { table } => {
                let filled = machine.fill_table(context.table(table), span.to, b.into(), span.len);
                filled.ok_or(TABLE)?;
            }
            Request::TableCopy { to, from } => {
                let copied = machine.copy_table(context.table(to), context.table(from), span);
                copied.ok_or(TABLE)?;
            }
            Request::TableInit { table, segment } => {
                self.table_init(instance, table, segment, span)?;
            }
            Request::ElemDrop { segment } => state.dropped_elements[segment as usize] = true,
        }
        Ok(0)
    }

    pub(super) fn memory_init(
        &mut self,
        instance: usize,
        memory: u32,
        segment: u32,
        span: Span,
    ) -> Result<(), Trap> {
        let state = &self.instances[instance];
        let data = match state.dropped_data[segment as usize] {
            true => &[],
            false => state.program.data(segment),
        };
        let memory = self.machine.instance(instance).memory(memory);
        self.machine.init_memory(memory, data, span).ok_or(MEMORY)
    }

    pub(super) fn table_init(
        &mut self,
        instance: usize,
        table: u32,
        segment: u32,
        Span { to, from, len }: Span,
    ) -> Result<(), Trap> {
        let (machine, state) = (&mut self.machine, &self.instances[instance]);
        let items = match state.dropped_elements[segment as usize] {
            true => &[],
            false => &state.program.info().elements[segment as usize].items[..],
        };
        let table = machine.instance(instance).table(table);
        let items = items.get(from..from.saturating_add(len)).ok_or(TABLE)?;
        if to.saturating_add(len) as u64 > machine.table(table).ty().minimum() {
            return Err(TABLE);
        }
        machine.settle();
        for (index, &item) in (to..).zip(items) {
            let bits = evaluate(machine, instance, &[item]);
            machine.set_element(table, index, bits).ok_or(TABLE)?;
        }
        // The loop may be guessed to go on past the end of the segment.
        machine.settle();
        Ok(())
    }
}
