//! Instantiation: checking the imports, creating the module's own items, and filling them.

use super::constant::evaluate;
use super::program::Program;
use super::vm::{InstanceState, Vm};
use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{Extern, Func, Instance};
use crate::sys::{Items, Span};
use ctwasm_validate::{ConstOp, Escaped, ExternType, Import, ModuleInfo, SegmentMode, Trust};
use std::fmt;
use std::sync::Arc;

impl Vm {
    /// Creates an instance and copies its active segments. Returns it with its start function.
    pub(crate) fn instantiate(
        &mut self,
        program: &Arc<Program>,
        imports: &[Extern],
    ) -> Result<(Instance, Option<Func>)> {
        if !Engine::same(program.engine(), &self.engine) {
            return Err(Error::usage("the module belongs to another engine"));
        }
        let info = program.info();
        let mut items = self.imported(info, imports)?;
        self.check_sharing(info, &items.memories)?;
        self.allocate(info, &mut items)?;
        // The instance stays even if a segment traps, since earlier segments may have put its
        // functions in a table that it shares.
        let index = self.machine.add_instance(program.code(), items);
        self.instances.push(InstanceState {
            program: program.clone(),
            dropped_data: vec![false; info.data.len()],
            dropped_elements: vec![false; info.elements.len()],
        });
        for (global, init) in (info.imported.globals..).zip(&info.global_inits) {
            let global = self.machine.instance(index).global(global);
            (self.machine).set_global(global, evaluate(&self.machine, index, init));
        }
        self.attach_twin(info, index);
        self.copy_segments(info, index)?;
        let start = |func| Func(self.id.at(self.machine.instance(index).func(func)));
        Ok((Instance(self.id.at(index)), info.start.map(start)))
    }

    fn imported(&self, info: &ModuleInfo, imports: &[Extern]) -> Result<Items> {
        if imports.len() != info.imports.len() {
            let (wanted, given) = (info.imports.len(), imports.len());
            let message = format!("the module has {wanted} imports, but {given} are given");
            return Err(Error::with(ErrorKind::Link, message));
        }
        let mut items = Items::default();
        for (import, &item) in info.imports.iter().zip(imports) {
            let (wanted, given) = (ExternType::of(info, import.item), self.extern_type(item)?);
            if !given.satisfies(&wanted) {
                return Err(incompatible(import, &wanted, &given));
            }
            match item {
                Extern::Func(func) => items.funcs.push(self.callable(func)?),
                Extern::Global(global) => items.globals.push(self.index_of(global.0)?),
                Extern::Table(table) => items.tables.push(self.index_of(table.0)?),
                Extern::Memory(memory) => items.memories.push(self.index_of(memory.0)?),
            }
        }
        Ok(items)
    }

    /// Creates the memories and tables that the module defines, or on an error none of them.
    fn allocate(&mut self, info: &ModuleInfo, items: &mut Items) -> Result<()> {
        let budgets = (self.memory_budget, self.table_budget);
        let mut create = || -> Result<(Vec<_>, Vec<_>)> {
            let memories = info.memories[info.imported.memories as usize..].iter();
            let memories = memories
                .map(|&ty| self.allocate_memory(ty))
                .collect::<Result<_>>()?;
            let tables = info.tables[info.imported.tables as usize..].iter();
            let tables = tables
                .map(|&ty| self.allocate_table(ty))
                .collect::<Result<_>>()?;
            Ok((memories, tables))
        };
        let (memories, tables) =
            create().inspect_err(|_| (self.memory_budget, self.table_budget) = budgets)?;
        let machine = &mut self.machine;
        (items.memories).extend(
            memories
                .into_iter()
                .map(|memory| machine.add_memory(memory)),
        );
        (items.tables).extend(tables.into_iter().map(|table| machine.add_table(table)));
        Ok(())
    }

    fn copy_segments(&mut self, info: &ModuleInfo, index: usize) -> Result<()> {
        let whole = |vm: &Self, offset: &[ConstOp], len| Span {
            to: evaluate(&vm.machine, index, offset) as u32 as usize,
            from: 0,
            len,
        };
        for (segment, elements) in (0..).zip(&info.elements) {
            if let SegmentMode::Active { target, offset } = &elements.mode {
                self.table_init(
                    index,
                    *target,
                    segment,
                    whole(self, offset, elements.items.len()),
                )?;
            }
            let dropped = elements.mode != SegmentMode::Passive;
            self.instances[index].dropped_elements[segment as usize] = dropped;
        }
        for (segment, data) in (0..).zip(&info.data) {
            if let SegmentMode::Active { target, offset } = &data.mode {
                self.memory_init(
                    index,
                    *target,
                    segment,
                    whole(self, offset, data.bytes.len()),
                )?;
                self.instances[index].dropped_data[segment as usize] = true;
            }
        }
        Ok(())
    }
}

fn incompatible(import: &Import, wanted: &ExternType, given: &ExternType) -> Error {
    let hint = match (wanted, given) {
        (ExternType::Func(wanted), ExternType::Func(given))
            if (wanted.trust(), given.trust()) == (Trust::Untrusted, Trust::Trusted) =>
        {
            "; a host function is trusted unless the host vouches for it"
        }
        _ => "",
    };
    let name = ImportName(&import.module, &import.name);
    let message =
        format!("incompatible import type for {name}: expected {wanted}, found {given}{hint}");
    Error::with(ErrorKind::Link, message)
}

/// The two parts of an import's name, as errors show them.
pub(crate) struct ImportName<'a>(pub(crate) &'a str, pub(crate) &'a str);

impl fmt::Display for ImportName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}.{}`", Escaped(self.0), Escaped(self.1))
    }
}
