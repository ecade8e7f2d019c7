//! Runs scripts in the reference interpreter.

use crate::backend::Backend;
use crate::stop::Stop;
use crate::value::Value;
use ctwasm_interpret::{self as interpret, Extern, Host, InstanceId, Observer, Store};
use ctwasm_validate::{ExternType, ValType, ValidModule};
use std::sync::Arc;

/// A store of the interpreter, and what watches its calls.
#[derive(Default)]
pub struct Interpreted<O = ()> {
    /// The store.
    pub store: Store,
    /// The observer.
    pub observer: O,
}

impl<O: Observer> Backend for Interpreted<O> {
    type Module = Arc<ValidModule>;
    type Instance = InstanceId;
    type Item = Extern;

    fn load(&mut self, module: ValidModule) -> Result<Self::Module, Stop> {
        Ok(Arc::new(module))
    }

    fn instantiate(
        &mut self,
        module: &Self::Module,
        imports: &[Extern],
    ) -> Result<InstanceId, Stop> {
        Ok(self
            .store
            .instantiate(module, imports, &mut self.observer)?)
    }

    fn export(&self, instance: InstanceId, name: &str) -> Option<Extern> {
        self.store.export(instance, name)
    }

    fn ty(&self, item: Extern) -> ExternType {
        self.store.ty(item)
    }

    fn make(&mut self, ty: ExternType, bits: u128) -> Result<Extern, Stop> {
        Ok(match ty {
            ExternType::Func(ty) => self.store.add_func(ty, Host::Idle),
            ExternType::Table(ty) => self.store.add_table(ty)?,
            ExternType::Memory(ty) => self.store.add_memory(ty)?,
            ExternType::Global(ty) => self.store.add_global(ty, interpret::Value::public(bits)),
            _ => return Err(format!("cannot make a {ty}").into()),
        })
    }

    fn evaluate(&mut self, item: Extern, args: &[Value]) -> Result<Vec<Value>, Stop> {
        Ok(match (item, self.store.ty(item)) {
            (Extern::Func(func), ExternType::Func(ty)) => {
                let args: Vec<_> = args.iter().map(|&arg| untyped(arg)).collect();
                let results = self.store.call(func, &args, &mut self.observer)?;
                results
                    .into_iter()
                    .zip(ty.results())
                    .map(|(result, &ty)| typed(result, ty))
                    .collect()
            }
            (Extern::Global(global), ExternType::Global(ty)) => {
                vec![typed(*self.store.global(global), ty.content())]
            }
            _ => Vec::new(),
        })
    }
}

/// No script can name a function, so a `funcref` is null.
fn untyped(Value { ty, bits }: Value) -> interpret::Value {
    interpret::Value::public(if ty == ValType::FuncRef { 0 } else { bits })
}

/// A script sees of a `funcref` only whether it is null.
fn typed(value: interpret::Value, ty: ValType) -> Value {
    let bits = match ty {
        ValType::FuncRef => value.bits & Value::NON_NULL,
        _ => value.bits,
    };
    Value { ty, bits }
}

impl From<interpret::Stop> for Stop {
    fn from(stop: interpret::Stop) -> Self {
        match stop {
            interpret::Stop::Trap(trap) => Self::Trap(trap.to_string()),
            interpret::Stop::Link(reason) => Self::IncompatibleImport(reason),
            _ => Self::Other(stop.to_string()),
        }
    }
}
