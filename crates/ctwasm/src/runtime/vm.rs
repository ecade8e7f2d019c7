//! A store's state, and the meaning of the handles into it.

use super::program::Program;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::handle::{Extern, ExternRef, Func, Global, Id, Instance, Memory, StoreId, Table};
use crate::interrupt::InterruptHandle;
use crate::limits::{Budget, StoreLimits};
use crate::sys::Machine;
use crate::workers;
use ctwasm_validate::{ExternType, FuncType, Item};
use std::any::Any;
use std::sync::Arc;

/// All that a store owns, whatever the type of the host's data. Its lists only grow.
pub struct Vm {
    pub(super) id: StoreId,
    pub(super) machine: Machine,
    /// In step with the machine's.
    pub(super) instances: Vec<InstanceState>,
    /// In the order of their memories.
    pub(super) twins: Vec<Twin>,
    pub(super) memory_budget: Budget,
    pub(super) table_budget: Budget,
    externs: Vec<Box<dyn Any + Send + Sync>>,
    interrupt: Option<InterruptHandle>,
    pub(super) engine: Engine,
}

/// The part of an instance that generated code does not see.
pub(super) struct InstanceState {
    pub(super) program: Arc<Program>,
    pub(super) dropped_data: Vec<bool>,
    pub(super) dropped_elements: Vec<bool>,
}

/// The machine's indices of a memory and of the parts of its public twin.
#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub(super) instance: usize,
    pub(super) memory: usize,
    pub(super) values: usize,
    pub(super) marks: usize,
    pub(super) fault: usize,
}

impl Vm {
    pub(super) fn new(engine: &Engine) -> Self {
        let config = engine.config();
        let interrupt = config.interruptible.then(InterruptHandle::new);
        let flag = interrupt.as_ref().map(InterruptHandle::flag);
        Self {
            id: StoreId::new(),
            machine: Machine::new(
                engine.bounds(),
                config.max_wasm_stack,
                config.wipe_secrets,
                flag,
            ),
            instances: Vec::new(),
            twins: Vec::new(),
            memory_budget: Budget::new("bytes of memory"),
            table_budget: Budget::new("table elements"),
            externs: Vec::new(),
            interrupt,
            engine: engine.clone(),
        }
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    pub(crate) fn interrupt_handle(&self) -> Option<&InterruptHandle> {
        self.interrupt.as_ref()
    }

    pub(crate) fn set_limits(&mut self, limits: StoreLimits) {
        self.memory_budget.cap = limits.memory_bytes;
        self.table_budget.cap = limits.table_elements;
    }

    #[inline]
    pub(super) fn index_of(&self, id: Id) -> Result<usize> {
        (id.index_in(self.id)).ok_or_else(|| Error::usage("the handle belongs to another store"))
    }

    /// The module of an instance.
    pub(crate) fn program(&self, instance: Instance) -> Result<&Program> {
        Ok(&self.instances[self.index_of(instance.0)?].program)
    }

    pub(crate) fn export(&self, instance: Instance, name: &str) -> Result<Option<Extern>> {
        let item = self.program(instance)?.export(name);
        item.map(|item| self.item(instance, item)).transpose()
    }

    /// An item that the declarations of the instance's module name.
    pub(crate) fn item(&self, instance: Instance, item: Item) -> Result<Extern> {
        let context = self.machine.instance(self.index_of(instance.0)?);
        Ok(match item {
            Item::Func(func) => Func(self.id.at(context.func(func))).into(),
            Item::Table(table) => Table(self.id.at(context.table(table))).into(),
            Item::Memory(memory) => Memory(self.id.at(context.memory(memory))).into(),
            Item::Global(global) => Global(self.id.at(context.global(global))).into(),
        })
    }

    pub(crate) fn extern_type(&self, item: Extern) -> Result<ExternType> {
        let machine = &self.machine;
        Ok(match item {
            Extern::Func(func) => ExternType::Func(self.func_type(func)?.clone()),
            Extern::Table(Table(id)) => ExternType::Table(machine.table(self.index_of(id)?).ty()),
            Extern::Memory(Memory(id)) => {
                ExternType::Memory(machine.memory(self.index_of(id)?).ty())
            }
            Extern::Global(Global(id)) => {
                ExternType::Global(machine.global_type(self.index_of(id)?))
            }
        })
    }

    pub(crate) fn func_type(&self, func: Func) -> Result<&FuncType> {
        Ok(self.machine.signature(self.index_of(func.0)?).ty())
    }

    /// The function's index, once it is fit for generated code to call.
    pub(super) fn callable(&self, func: Func) -> Result<usize> {
        let index = self.index_of(func.0)?;
        if !self.machine.is_callable(index) {
            let (signature, compiler) =
                (self.machine.signature(index), self.engine.compiler(false));
            workers::serial(|| signature.attach_trampoline(compiler))?;
        }
        Ok(index)
    }

    pub(crate) fn add_extern(&mut self, value: Box<dyn Any + Send + Sync>) -> ExternRef {
        self.externs.push(value);
        ExternRef(self.id.at(self.externs.len() - 1))
    }

    pub(crate) fn extern_data(&self, reference: ExternRef) -> Result<&(dyn Any + Send + Sync)> {
        Ok(&*self.externs[self.index_of(reference.0)?])
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        // A store can be dropped in the middle of a call, with the coroutine that made the call.
        if !self.machine.is_running() {
            (self.machine.retire()).for_each(|mapping| self.engine.reservations().put(mapping));
        }
    }
}
