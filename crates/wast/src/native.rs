//! Runs scripts as machine code.

use crate::backend::Backend;
use crate::stop::Stop;
use crate::value::Value;
use ctwasm::{Engine, ErrorKind, Extern, ExternType, Func, FuncType, Global, Instance};
use ctwasm::{InterruptHandle, Memory, Module, Store, Table, Trust, Val};
use ctwasm_validate::ValidModule;

/// A store of the runtime.
pub struct Native(Store<()>);

impl Native {
    /// An empty store.
    pub fn new(engine: &Engine) -> Self {
        Self(Store::new(engine, ()))
    }

    /// What stops its calls, if the engine is interruptible.
    pub fn interrupt_handle(&mut self) -> ctwasm::Result<InterruptHandle> {
        self.0.interrupt_handle()
    }
}

impl Backend for Native {
    type Module = Module;
    type Instance = Instance;
    type Item = Extern;

    fn load(&mut self, module: ValidModule) -> Result<Module, Stop> {
        Ok(ctwasm::internal::module_from_valid(
            self.0.engine(),
            module,
        )?)
    }

    fn instantiate(&mut self, module: &Module, imports: &[Extern]) -> Result<Instance, Stop> {
        Ok(Instance::new(&mut self.0, module, imports)?)
    }

    fn export(&self, instance: Instance, name: &str) -> Option<Extern> {
        instance.get_export(&self.0, name)
    }

    fn ty(&self, item: Extern) -> ExternType {
        item.ty(&self.0)
    }

    fn make(&mut self, ty: ExternType, bits: u128) -> Result<Extern, Stop> {
        let store = &mut self.0;
        Ok(match ty {
            ExternType::Func(ty) => idle(store, ty).into(),
            ExternType::Table(ty) => {
                Table::new(store, ty, Val::default_for_ty(ty.element()))?.into()
            }
            ExternType::Memory(ty) => Memory::new(store, ty)?.into(),
            ExternType::Global(global) => {
                let value = Value {
                    ty: global.content(),
                    bits,
                }
                .to_val(store);
                Global::new(store, global, value)?.into()
            }
            _ => return Err(format!("cannot make a {ty}").into()),
        })
    }

    fn evaluate(&mut self, item: Extern, args: &[Value]) -> Result<Vec<Value>, Stop> {
        let store = &mut self.0;
        let mut results = Vec::new();
        if let Extern::Func(func) = item {
            let args: Vec<Val> = args.iter().map(|arg| arg.to_val(store)).collect();
            results.resize(func.ty(&*store).results().len(), Val::I32(0));
            func.call(&mut *store, &args, &mut results)?;
        }
        results.extend(item.into_global().map(|global| global.get(&*store)));
        Ok(results
            .into_iter()
            .map(|val| Value::from_val(val, store))
            .collect())
    }
}

/// A function that does nothing, and so can be vouched for, and that returns zeros.
fn idle(store: &mut Store<()>, ty: FuncType) -> Func {
    let zeros: Vec<Val> = ty
        .results()
        .iter()
        .copied()
        .map(Val::default_for_ty)
        .collect();
    let body = move |_: ctwasm::Caller<'_, ()>, _: &[Val], results: &mut [Val]| {
        results.copy_from_slice(&zeros);
        Ok(())
    };
    match ty.trust() {
        Trust::Trusted => Func::new(store, ty, body),
        Trust::Untrusted => Func::new_vouched(store, ty, body),
    }
}

impl From<ctwasm::Error> for Stop {
    fn from(error: ctwasm::Error) -> Self {
        match (error.trap(), error.kind()) {
            (Some(trap), _) => Self::Trap(trap.to_string()),
            (None, ErrorKind::Link) => Self::IncompatibleImport(error.to_string()),
            (None, _) => Self::Other(error.to_string()),
        }
    }
}
