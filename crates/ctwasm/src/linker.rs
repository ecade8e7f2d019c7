//! Imports by name.

use crate::host::dynamic;
use crate::runtime::ImportName;
use crate::{
    AsContext, AsContextMut, Caller, Engine, Error, ErrorKind, Extern, ExternType, FuncType,
    Instance, IntoFunc, Module, Result, Trap, Trust, Val, runtime,
};
use std::collections::HashMap;
use std::fmt;

/// Definitions by name, with which to instantiate modules.
///
/// Host functions belong to no store, so a linker that holds only those serves any number of
/// stores and threads. Each method that defines a name fails if the name is taken, unless
/// [shadowing](Self::allow_shadowing) is allowed.
pub struct Linker<T: 'static> {
    engine: Engine,
    modules: HashMap<String, HashMap<String, Definition<T>>>,
    allow_shadowing: bool,
}

enum Definition<T: 'static> {
    Item(Extern),
    Host(runtime::HostFunc<T>),
}

impl<T> Linker<T> {
    /// A linker with no definitions.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            modules: HashMap::new(),
            allow_shadowing: false,
        }
    }

    /// The engine whose stores this linker serves.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Lets a definition replace an earlier one of the same name.
    pub fn allow_shadowing(&mut self, allow: bool) -> &mut Self {
        self.allow_shadowing = allow;
        self
    }

    /// Defines an item of `store`.
    pub fn define(
        &mut self,
        store: impl AsContext<Data = T>,
        module: &str,
        name: &str,
        item: impl Into<Extern>,
    ) -> Result<&mut Self> {
        let item = item.into();
        store.as_context().vm().extern_type(item)?;
        self.insert(module, name, Definition::Item(item))
    }

    /// Defines each export of `instance` under `module`, or on an error none.
    pub fn instance(
        &mut self,
        store: impl AsContext<Data = T>,
        module: &str,
        instance: Instance,
    ) -> Result<&mut Self> {
        store.as_context().vm().program(instance)?;
        for (name, _) in instance.exports(&store) {
            self.require_free(module, name)?;
        }
        for (name, item) in instance.exports(&store) {
            self.insert(module, name, Definition::Item(item))?;
        }
        Ok(self)
    }

    /// Defines a trusted host function. See [`Func::wrap`](crate::Func::wrap).
    pub fn func_wrap<Params, Results>(
        &mut self,
        module: &str,
        name: &str,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<&mut Self> {
        let host = func.into_host(&self.engine, Trust::Trusted);
        self.insert(module, name, Definition::Host(host))
    }

    /// Defines a host function for an `untrusted` import. You vouch that it leaks no secret: see
    /// [`Func::wrap_vouched`](crate::Func::wrap_vouched).
    pub fn func_wrap_vouched<Params, Results>(
        &mut self,
        module: &str,
        name: &str,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<&mut Self> {
        let host = func.into_host(&self.engine, Trust::Untrusted);
        self.insert(module, name, Definition::Host(host))
    }

    /// Defines a trusted host function over [`Val`]s. See [`Func::new`](crate::Func::new).
    pub fn func_new(
        &mut self,
        module: &str,
        name: &str,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<&mut Self> {
        let host = dynamic(&self.engine, Trust::Trusted, &ty, func);
        self.insert(module, name, Definition::Host(host))
    }

    /// Defines a host function over [`Val`]s for an `untrusted` import. You vouch that it leaks no
    /// secret: see [`Func::new_vouched`](crate::Func::new_vouched).
    pub fn func_new_vouched(
        &mut self,
        module: &str,
        name: &str,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<&mut Self> {
        let host = dynamic(&self.engine, Trust::Untrusted, &ty, func);
        self.insert(module, name, Definition::Host(host))
    }

    /// Defines each function that `module` imports and that has no definition yet, as one that ends
    /// the call with [`Trap::UnknownImport`]. Other kinds of import are left undefined.
    ///
    /// Each has the trust that the module asks for, since it looks at no argument.
    pub fn define_unknown_imports_as_traps(&mut self, module: &Module) -> Result<()> {
        for import in module.imports() {
            let (module, name) = (import.module(), import.name());
            if let (ExternType::Func(ty), None) = (import.ty(), self.find(module, name)) {
                let shown = ImportName(module, name).to_string();
                let host = dynamic(&self.engine, ty.trust(), &ty, move |_, _, _| {
                    Err(Error::from(Trap::UnknownImport).at(&shown))
                });
                self.insert(module, name, Definition::Host(host))?;
            }
        }
        Ok(())
    }

    /// The definition of a name, as an item of `store`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Link`] if the name is not defined.
    pub fn get(
        &self,
        mut store: impl AsContextMut<Data = T>,
        module: &str,
        name: &str,
    ) -> Result<Extern> {
        let state = store.as_context_mut().0;
        if !Engine::same(&self.engine, state.vm.engine()) {
            return Err(Error::usage("the linker belongs to another engine"));
        }
        match self.find(module, name) {
            Some(Definition::Item(item)) => Ok(*item),
            Some(Definition::Host(host)) => Ok(state.add_host_func(host.clone()).into()),
            None => Err(Error::with(
                ErrorKind::Link,
                format!("unknown import {}", ImportName(module, name)),
            )),
        }
    }

    /// Instantiates `module` with these definitions, as [`Instance::new`] does.
    pub fn instantiate(
        &self,
        mut store: impl AsContextMut<Data = T>,
        module: &Module,
    ) -> Result<Instance> {
        let imports = module
            .imports()
            .map(|import| self.get(&mut store, import.module(), import.name()))
            .collect::<Result<Vec<_>>>()?;
        Instance::new(store, module, &imports)
    }

    fn find(&self, module: &str, name: &str) -> Option<&Definition<T>> {
        self.modules.get(module)?.get(name)
    }

    fn require_free(&self, module: &str, name: &str) -> Result<()> {
        if self.allow_shadowing || self.find(module, name).is_none() {
            return Ok(());
        }
        let name = ImportName(module, name);
        Err(Error::usage(format!("{name} is defined twice")))
    }

    fn insert(&mut self, module: &str, name: &str, item: Definition<T>) -> Result<&mut Self> {
        self.require_free(module, name)?;
        let names = self.modules.entry(module.to_owned()).or_default();
        names.insert(name.to_owned(), item);
        Ok(self)
    }
}

impl<T> Clone for Definition<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Item(item) => Self::Item(*item),
            Self::Host(host) => Self::Host(host.clone()),
        }
    }
}

impl<T> Clone for Linker<T> {
    fn clone(&self) -> Self {
        Self {
            engine: self.engine.clone(),
            modules: self.modules.clone(),
            allow_shadowing: self.allow_shadowing,
        }
    }
}

impl<T> fmt::Debug for Linker<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linker").finish_non_exhaustive()
    }
}
