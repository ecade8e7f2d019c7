//! The store: every function, table, memory, global and instance, each at an index of its own.

use crate::cells::{Cells, Storage};
use crate::code::Code;
use crate::limits;
use crate::observation::{InstanceId, Origin};
use crate::selects::Selects;
use crate::stop::Stop;
use crate::value::{Byte, Source, Value};
use ctwasm_validate::{ExternType, FuncType, GlobalType, Item, Label, Mark, MemoryType};
use ctwasm_validate::{TableType, ValType, ValidModule};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Bytes in a page of a memory.
pub(crate) const PAGE: u64 = 1 << 16;

/// The state of all instances.
pub struct Store {
    pub(crate) funcs: Vec<Func>,
    pub(crate) tables: Vec<Table>,
    pub(crate) memories: Vec<Memory>,
    pub(crate) globals: Vec<Global>,
    pub(crate) instances: Vec<Instance>,
    pub(crate) storage: Storage,
    origins: Vec<Origin>,
    sources: HashMap<Origin, Source>,
    /// How many instructions one call may run.
    pub instruction_limit: u64,
    /// How many all calls have run.
    pub(crate) executed: u64,
}

/// An item of a store, by its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Extern {
    Func(usize),
    Table(usize),
    Memory(usize),
    Global(usize),
}

pub(crate) struct Func {
    pub(crate) ty: FuncType,
    pub(crate) body: Body,
    /// The parameters whose arguments are secrets, whoever calls.
    pub(crate) pins: Vec<(usize, Source)>,
}

pub(crate) enum Body {
    /// `code` is read at the first call.
    Defined {
        instance: InstanceId,
        index: u32,
        code: Option<Arc<Code>>,
    },
    Host(Host),
}

/// What a function of the host does.
#[derive(Clone)]
pub enum Host {
    /// Nothing, and it returns zeros.
    Idle,
    /// It stops the run, in place of the import with this name.
    Stub(String),
    /// It is a mark of `ctwasm.h`, about the first memory of this instance.
    Mark(Mark, InstanceId),
}

pub(crate) struct Table {
    element: ValType,
    maximum: Option<u64>,
    pub(crate) cells: Cells<Value>,
}

pub(crate) struct Memory {
    pub(crate) label: Label,
    maximum: Option<u64>,
    pub(crate) cells: Cells<Byte>,
}

pub(crate) struct Global {
    ty: GlobalType,
    pub(crate) value: Value,
}

/// A module, and where in the store each of its indices points.
pub(crate) struct Instance {
    pub(crate) module: Arc<ValidModule>,
    pub(crate) funcs: Vec<usize>,
    pub(crate) tables: Vec<usize>,
    pub(crate) memories: Vec<usize>,
    pub(crate) globals: Vec<usize>,
    /// The references of each element segment. One that is dropped is empty.
    pub(crate) elements: Vec<Vec<u64>>,
    /// Where each data segment is in the module. One that is dropped is empty.
    pub(crate) data: Vec<Range<usize>>,
    pub(crate) selects_without_twin: Selects,
}

impl Instance {
    /// The bits of a reference to its function `func`.
    pub(crate) fn reference(&self, func: u32) -> u128 {
        Value::NON_NULL | self.funcs[func as usize] as u128
    }
}

impl Table {
    /// Adds null elements, unless that would pass the maximum. Gives the old size.
    pub(crate) fn grow(&mut self, elements: u64) -> Option<u64> {
        let most = self.maximum.unwrap_or(u64::MAX).min(limits::TABLE_ELEMENTS);
        let size = self.cells.len();
        (elements <= most - size).then(|| self.cells.grow(elements))?;
        Some(size)
    }
}

impl Memory {
    pub(crate) fn pages(&self) -> u64 {
        self.cells.len() / PAGE
    }

    /// Adds pages of zeros, unless that would pass the maximum. Gives the old size.
    pub(crate) fn grow(&mut self, pages: u64) -> Option<u64> {
        let most = self.maximum.unwrap_or(u64::MAX).min(limits::MEMORY_PAGES);
        let size = self.pages();
        (pages <= most - size).then(|| self.cells.grow(pages * PAGE))?;
        Some(size)
    }
}

impl Default for Store {
    fn default() -> Self {
        Self {
            funcs: Vec::new(),
            tables: Vec::new(),
            memories: Vec::new(),
            globals: Vec::new(),
            instances: Vec::new(),
            storage: Storage::default(),
            origins: Vec::new(),
            sources: HashMap::new(),
            instruction_limit: limits::INSTRUCTIONS,
            executed: 0,
        }
    }
}

impl Store {
    /// Adds a function of the host.
    pub fn add_func(&mut self, ty: FuncType, host: Host) -> Extern {
        let (body, pins) = (Body::Host(host), Vec::new());
        self.funcs.push(Func { ty, body, pins });
        Extern::Func(self.funcs.len() - 1)
    }

    /// Adds a table of nulls.
    pub fn add_table(&mut self, ty: TableType) -> Result<Extern, Stop> {
        let mut table = Table {
            element: ty.element(),
            maximum: ty.maximum(),
            cells: Cells::new(),
        };
        table
            .grow(ty.minimum())
            .ok_or_else(|| too_large(ExternType::Table(ty)))?;
        self.tables.push(table);
        Ok(Extern::Table(self.tables.len() - 1))
    }

    /// Adds a memory of zeros.
    pub fn add_memory(&mut self, ty: MemoryType) -> Result<Extern, Stop> {
        let mut memory = Memory {
            label: ty.label(),
            maximum: ty.maximum(),
            cells: Cells::new(),
        };
        memory
            .grow(ty.minimum())
            .ok_or_else(|| too_large(ExternType::Memory(ty)))?;
        self.memories.push(memory);
        Ok(Extern::Memory(self.memories.len() - 1))
    }

    /// Adds a global.
    pub fn add_global(&mut self, ty: GlobalType, value: Value) -> Extern {
        self.globals.push(Global { ty, value });
        Extern::Global(self.globals.len() - 1)
    }

    /// An item's type. For a table or a memory, the minimum is its present size.
    pub fn ty(&self, item: Extern) -> ExternType {
        match item {
            Extern::Func(func) => ExternType::Func(self.funcs[func].ty.clone()),
            Extern::Table(table) => {
                let table = &self.tables[table];
                ExternType::Table(TableType::new(
                    table.element,
                    table.cells.len(),
                    table.maximum,
                ))
            }
            Extern::Memory(memory) => {
                let memory = &self.memories[memory];
                ExternType::Memory(MemoryType::new(
                    memory.label,
                    memory.pages(),
                    memory.maximum,
                ))
            }
            Extern::Global(global) => ExternType::Global(self.globals[global].ty),
        }
    }

    /// The module of an instance.
    pub fn module(&self, instance: InstanceId) -> &Arc<ValidModule> {
        &self.instances[instance.0].module
    }

    /// What an index of an instance stands for.
    pub fn item(&self, instance: InstanceId, item: Item) -> Extern {
        let instance = &self.instances[instance.0];
        match item {
            Item::Func(index) => Extern::Func(instance.funcs[index as usize]),
            Item::Table(index) => Extern::Table(instance.tables[index as usize]),
            Item::Memory(index) => Extern::Memory(instance.memories[index as usize]),
            Item::Global(index) => Extern::Global(instance.globals[index as usize]),
        }
    }

    /// What an instance exports as `name`.
    pub fn export(&self, instance: InstanceId, name: &str) -> Option<Extern> {
        let mut exports = self.module(instance).info().exports.iter();
        Some(self.item(instance, exports.find(|export| export.name == name)?.item))
    }

    /// The value of a global.
    pub fn global(&mut self, global: usize) -> &mut Value {
        &mut self.globals[global].value
    }

    /// The elements of a table.
    pub fn elements(&self, table: usize) -> impl Iterator<Item = Value> {
        let cells = &self.tables[table].cells;
        (0..cells.len()).map(|index| cells.get(index))
    }

    /// How many instructions all calls have run.
    pub fn executed(&self) -> u64 {
        self.executed
    }

    /// What stands for `origin` in this store's values.
    pub(crate) fn source(&mut self, origin: Origin) -> Source {
        *self.sources.entry(origin).or_insert_with_key(|origin| {
            self.origins.push(origin.clone());
            Source(self.origins.len() as u32 - 1)
        })
    }

    /// Whether any secret has come in.
    pub fn has_secrets(&self) -> bool {
        !self.origins.is_empty()
    }

    /// What `source` stands for.
    pub fn origin(&self, source: Source) -> &Origin {
        &self.origins[source.0 as usize]
    }
}

fn too_large(ty: ExternType) -> Stop {
    Stop::Resource(format!("{ty} is over the limit on its size"))
}
