//! Instances, and their exports.

use crate::error::in_own_store;
use crate::{
    AsContext, AsContextMut, Error, Extern, Func, Global, Instance, Memory, Module, Result, Table,
    TypedFunc, WasmParams, WasmResults,
};
use ctwasm_validate::Escaped;

impl Instance {
    /// Instantiates `module` and runs its start function. `imports` are in the order of
    /// [`Module::imports`]; a [`Linker`](crate::Linker) finds them by name.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Link`](crate::ErrorKind::Link) if the imports do not match, labels and trust
    /// included; a [`Trap`](crate::Trap) if a segment does not fit or the start function traps;
    /// [`ErrorKind::Resource`](crate::ErrorKind::Resource) if a memory or a table is refused.
    pub fn new(mut store: impl AsContextMut, module: &Module, imports: &[Extern]) -> Result<Self> {
        let state = store.as_context_mut().0;
        let (instance, start) = state.vm.instantiate(module.program(), imports)?;
        if let Some(start) = start {
            state.call(start, &[], &mut [])?;
        }
        Ok(instance)
    }

    /// The exports with their names, in the module's order.
    pub fn exports<'a>(
        &self,
        store: &'a impl AsContext,
    ) -> impl ExactSizeIterator<Item = (&'a str, Extern)> {
        let (vm, instance) = (store.as_context().vm(), *self);
        let exports = in_own_store(vm.program(instance)).info().exports.iter();
        exports.map(move |export| {
            (
                export.name.as_str(),
                in_own_store(vm.item(instance, export.item)),
            )
        })
    }

    /// The export called `name`.
    pub fn get_export(&self, store: impl AsContext, name: &str) -> Option<Extern> {
        in_own_store(store.as_context().vm().export(*self, name))
    }

    /// The exported function called `name`.
    pub fn get_func(&self, store: impl AsContext, name: &str) -> Option<Func> {
        self.get_export(store, name)?.into_func()
    }

    /// The exported function called `name`, with its type checked as by [`Func::typed`].
    ///
    /// # Errors
    ///
    /// If there is no such function, or it has another type.
    pub fn get_typed_func<Params: WasmParams, Results: WasmResults>(
        &self,
        store: impl AsContext,
        name: &str,
    ) -> Result<TypedFunc<Params, Results>> {
        let export = store.as_context().vm().export(*self, name)?;
        let func = export.and_then(Extern::into_func).ok_or_else(|| {
            Error::usage(format!("no function is exported as `{}`", Escaped(name)))
        })?;
        func.typed(store)
            .map_err(|error| error.at(format_args!("export `{}`", Escaped(name))))
    }

    /// The exported memory called `name`.
    pub fn get_memory(&self, store: impl AsContext, name: &str) -> Option<Memory> {
        self.get_export(store, name)?.into_memory()
    }

    /// The exported table called `name`.
    pub fn get_table(&self, store: impl AsContext, name: &str) -> Option<Table> {
        self.get_export(store, name)?.into_table()
    }

    /// The exported global called `name`.
    pub fn get_global(&self, store: impl AsContext, name: &str) -> Option<Global> {
        self.get_export(store, name)?.into_global()
    }
}
