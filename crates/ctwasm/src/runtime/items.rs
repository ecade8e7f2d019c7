//! Creating, reading and growing memories, tables and globals, within a store's limits.

use super::slot::{val_from_bits, val_to_bits};
use super::vm::Vm;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{Global, Memory, Table};
use crate::limits::{self, MEMORY_PAGES, TABLE_ELEMENTS};
use crate::sys::{Elements, LinearMemory};
use crate::value::Val;
use ctwasm_abi::PAGE_SIZE;
use ctwasm_validate::{GlobalType, MemoryType, Mutability, TableType, ValType};
use std::io;

fn memory_refused(pages: u64, cause: &io::Error) -> Error {
    let message = format!("cannot map a memory of {pages} pages: {cause}");
    Error::with(ErrorKind::Resource, message)
}

fn table_refused(len: u64) -> Error {
    let message = format!("cannot allocate a table of {len} elements");
    Error::with(ErrorKind::Resource, message)
}

/// Memories.
impl Vm {
    pub(super) fn allocate_memory(&mut self, ty: MemoryType) -> Result<LinearMemory> {
        if ty.maximum().is_some_and(|maximum| maximum > MEMORY_PAGES) {
            let message = format!("a memory has at most {MEMORY_PAGES} pages");
            return Err(Error::usage(message));
        }
        let pages = limits::grown(0, ty.minimum(), ty.maximum(), MEMORY_PAGES, "pages")?;
        let len = pages * PAGE_SIZE;
        let mapping = self.memory_budget.spend(len, || {
            let mapping = self.engine.reservations().take(ty.label(), len as usize);
            mapping.map_err(|error| memory_refused(pages, &error))
        })?;
        Ok(LinearMemory::new(mapping, ty.maximum()))
    }

    pub(crate) fn add_memory(&mut self, ty: MemoryType) -> Result<Memory> {
        let memory = self.allocate_memory(ty)?;
        Ok(Memory(self.id.at(self.machine.add_memory(memory))))
    }

    pub(crate) fn memory(&self, memory: Memory) -> Result<&LinearMemory> {
        Ok(self.machine.memory(self.index_of(memory.0)?))
    }

    pub(crate) fn memory_bytes_mut(&mut self, memory: Memory) -> Result<&mut [u8]> {
        let index = self.index_of(memory.0)?;
        Ok(self.machine.memory_bytes_mut(index))
    }

    /// Returns the pages before.
    pub(crate) fn memory_grow(&mut self, memory: Memory, delta: u64) -> Result<u64> {
        let index = self.index_of(memory.0)?;
        let ty = self.machine.memory(index).ty();
        let pages = limits::grown(ty.minimum(), delta, ty.maximum(), MEMORY_PAGES, "pages")?;
        self.memory_budget.spend(delta * PAGE_SIZE, || {
            let grown = self.machine.grow_memory_to(index, pages);
            grown.map_err(|error| memory_refused(pages, &error))
        })?;
        Ok(ty.minimum())
    }
}

/// Tables.
impl Vm {
    pub(super) fn allocate_table(&mut self, ty: TableType) -> Result<Elements> {
        let len = limits::grown(0, ty.minimum(), ty.maximum(), TABLE_ELEMENTS, "elements")?;
        (self.table_budget).spend(len, || Elements::new(ty).ok_or_else(|| table_refused(len)))
    }

    pub(crate) fn add_table(&mut self, ty: TableType, init: Val) -> Result<Table> {
        if !matches!(ty.element(), ValType::FuncRef | ValType::ExternRef) {
            let element = ty.element();
            return Err(Error::usage(format!("a table cannot hold {element}")));
        }
        let bits = val_to_bits(self, ty.element(), &init)?;
        let table = self.allocate_table(ty)?;
        let index = self.machine.add_table(table);
        if bits != 0 {
            (self.machine).fill_table(index, 0, bits, ty.minimum() as usize);
        }
        Ok(Table(self.id.at(index)))
    }

    pub(crate) fn table_type(&self, table: Table) -> Result<TableType> {
        Ok(self.machine.table(self.index_of(table.0)?).ty())
    }

    pub(crate) fn table_get(&self, table: Table, index: u64) -> Result<Option<Val>> {
        let ty = self.table_type(table)?.element();
        let bits = (self.machine).element(self.index_of(table.0)?, index as usize);
        Ok(bits.map(|bits| val_from_bits(self, ty, bits)))
    }

    pub(crate) fn table_set(&mut self, table: Table, index: u64, value: Val) -> Result<()> {
        let ty = self.table_type(table)?;
        let (table, bits) = (
            self.index_of(table.0)?,
            val_to_bits(self, ty.element(), &value)?,
        );
        let set = self.machine.set_element(table, index as usize, bits);
        set.ok_or_else(|| {
            let len = ty.minimum();
            Error::usage(format!(
                "index {index} is out of bounds of a table of {len} elements"
            ))
        })
    }

    pub(crate) fn table_grow(&mut self, table: Table, delta: u64, init: Val) -> Result<u64> {
        let bits = val_to_bits(self, self.table_type(table)?.element(), &init)?;
        self.grow_table_at(self.index_of(table.0)?, delta, bits)
    }

    /// Returns the size before.
    pub(super) fn grow_table_at(&mut self, index: usize, delta: u64, bits: u128) -> Result<u64> {
        let ty = self.machine.table(index).ty();
        let len = limits::grown(
            ty.minimum(),
            delta,
            ty.maximum(),
            TABLE_ELEMENTS,
            "elements",
        )?;
        self.table_budget.spend(delta, || {
            let grown = self.machine.grow_table(index, delta as usize, bits);
            grown.ok_or_else(|| table_refused(len))
        })?;
        Ok(ty.minimum())
    }
}

/// Globals.
impl Vm {
    pub(crate) fn add_global(&mut self, ty: GlobalType, value: Val) -> Result<Global> {
        let bits = val_to_bits(self, ty.content(), &value)?;
        let index = self.machine.add_global(ty);
        self.machine.set_global(index, bits);
        Ok(Global(self.id.at(index)))
    }

    pub(crate) fn global_type(&self, global: Global) -> Result<GlobalType> {
        Ok(self.machine.global_type(self.index_of(global.0)?))
    }

    pub(crate) fn global_get(&self, global: Global) -> Result<Val> {
        let bits = self.machine.global(self.index_of(global.0)?);
        Ok(val_from_bits(
            self,
            self.global_type(global)?.content(),
            bits,
        ))
    }

    pub(crate) fn global_set(&mut self, global: Global, value: Val) -> Result<()> {
        let ty = self.global_type(global)?;
        if ty.mutability() == Mutability::Const {
            return Err(Error::usage("the global is immutable"));
        }
        let bits = val_to_bits(self, ty.content(), &value)?;
        self.machine.set_global(self.index_of(global.0)?, bits);
        Ok(())
    }
}
