//! Sets a module up to be run on its own, as the command line does, with no host to import from.

use crate::host::Pin;
use crate::observation::{InstanceId, Observer};
use crate::stop::Stop;
use crate::store::{Extern, Host, Store};
use crate::value::Value;
use ctwasm_validate::{Escaped, ExternType, Import, Label, Mark, ModuleInfo, ValidModule};
use std::collections::HashMap;
use std::sync::Arc;

/// A store, and what satisfies the imports of its modules.
#[derive(Default)]
pub struct Tracer {
    /// The state of the run.
    pub store: Store,
    /// Whether an imported function that is missing stops the run only when it is called.
    pub stub_imports: bool,
    preloaded: HashMap<String, HashMap<String, Extern>>,
    /// Kept by name, so that modules which import the same memory share it.
    made: HashMap<(String, String), Extern>,
}

impl Tracer {
    /// Instantiates a module, whose exports later ones can import from `name`.
    pub fn preload(
        &mut self,
        name: &str,
        module: &Arc<ValidModule>,
        observer: &mut dyn Observer,
    ) -> Result<(), Stop> {
        let instance = self.instantiate(module, &[], observer)?;
        let exports = module.info().exports.iter();
        let items = exports.map(|e| (e.name.clone(), self.store.item(instance, e.item)));
        self.preloaded.insert(name.to_owned(), items.collect());
        Ok(())
    }

    /// Instantiates a module, in which the arguments of `pins` are secrets. The memories, tables
    /// and globals that it imports from no preloaded module are made for it, zeroed.
    pub fn instantiate(
        &mut self,
        module: &Arc<ValidModule>,
        pins: &[Pin],
        observer: &mut dyn Observer,
    ) -> Result<InstanceId, Stop> {
        let info = module.info();
        let imports = info.imports.iter().map(|import| self.resolve(info, import));
        let imports = imports.collect::<Result<Vec<_>, _>>()?;
        let instance = self.store.allocate(module, &imports)?;
        pins.iter().for_each(|pin| self.store.pin(instance, pin));
        self.store.start(instance, observer)?;
        Ok(instance)
    }

    fn resolve(&mut self, info: &ModuleInfo, import: &Import) -> Result<Extern, Stop> {
        let exports = self.preloaded.get(&import.module);
        if let Some(&item) = exports.and_then(|exports| exports.get(&import.name)) {
            return Ok(item);
        }
        if let (Some(mark), ExternType::Func(ty)) =
            (Mark::of(info, import), ExternType::of(info, import.item))
        {
            let importer = InstanceId(self.store.instances.len());
            return Ok(self.store.add_func(ty, Host::Mark(mark, importer)));
        }
        let name = format!("`{}.{}`", Escaped(&import.module), Escaped(&import.name));
        let key = (import.module.clone(), import.name.clone());
        let item = match (
            ExternType::of(info, import.item),
            exports,
            self.made.get(&key),
        ) {
            (ExternType::Func(ty), ..) if self.stub_imports => {
                return Ok(self.store.add_func(ty, Host::Stub(name)));
            }
            (_, None, Some(&made)) => made,
            (ExternType::Memory(ty), None, _) => self.store.add_memory(ty)?,
            (ExternType::Table(ty), None, _) => self.store.add_table(ty)?,
            (ExternType::Global(ty), None, _) => self.store.add_global(ty, Value::default()),
            _ => return Err(Stop::Link(format!("unknown import {name}"))),
        };
        self.made.insert(key, item);
        Ok(item)
    }

    /// Writes to an instance's first memory, which grows if it must. Bytes that are given as secret
    /// are followed as such, unless the module has labels and calls that memory public.
    pub fn write(
        &mut self,
        instance: InstanceId,
        address: u64,
        bytes: &[u8],
        label: Label,
    ) -> Result<(), Stop> {
        let memory = self.store.first_memory(instance)?;
        let followed = match self.store.module(instance).info().has_secrets {
            true => label.min(self.store.memories[memory].label),
            false => label,
        };
        self.store.make_room(memory, address, bytes.len() as u64)?;
        self.store.update_twin(instance, address, bytes, label)?;
        self.store.write(memory, address, bytes, followed)
    }

    /// Calls an export with the bits of its arguments, and gives those of its results.
    pub fn call(
        &mut self,
        instance: InstanceId,
        name: &str,
        args: &[u128],
        observer: &mut dyn Observer,
    ) -> Result<Vec<u128>, Stop> {
        let Some(Extern::Func(func)) = self.store.export(instance, name) else {
            let name = Escaped(name);
            return Err(Stop::Usage(format!(
                "the module exports no function named `{name}`"
            )));
        };
        let args: Vec<_> = args.iter().copied().map(Value::public).collect();
        let results = self.store.call(func, &args, observer);
        let results = results.map_err(|stop| self.store.explain(instance, stop))?;
        Ok(results.iter().map(|result| result.bits).collect())
    }
}
