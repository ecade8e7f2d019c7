//! An instance in the reference interpreter, seen without its labels.

use crate::generate::{FUEL, FUEL_GLOBAL};
use crate::observe::{Stop, Subject};
use ctwasm::Trap;
use ctwasm_interpret::{self as interpret, Extern, InstanceId};
use ctwasm_validate::{ExternType, ValidModule};
use ctwasm_wast::{Backend, Value};

pub(crate) struct Interpreted {
    backend: ctwasm_wast::Interpreted,
    instance: InstanceId,
}

impl Interpreted {
    pub(crate) fn new(module: &ValidModule) -> Result<Self, Stop> {
        let mut backend = <ctwasm_wast::Interpreted>::default();
        let instance = backend
            .instantiate(&module.clone().into(), &[])
            .map_err(stop)?;
        Ok(Self { backend, instance })
    }

    fn export(&self, name: &str) -> Extern {
        self.backend.export(self.instance, name).unwrap()
    }
}

impl Subject for Interpreted {
    fn call(&mut self, name: &str, args: &[Value]) -> Result<Vec<Value>, Stop> {
        if let Extern::Global(fuel) = self.export(FUEL_GLOBAL) {
            *self.backend.store.global(fuel) = interpret::Value::public(FUEL);
        }
        let results = self
            .backend
            .evaluate(self.export(name), args)
            .map_err(stop)?;
        let public = |Value { ty, bits }| Value {
            ty: ty.to_public(),
            bits,
        };
        Ok(results.into_iter().map(public).collect())
    }

    fn memory(&mut self, name: &str) -> Vec<u8> {
        let item = self.export(name);
        let (Extern::Memory(memory), ExternType::Memory(ty)) = (item, self.backend.ty(item)) else {
            panic!("{name:?} is no memory");
        };
        self.backend
            .store
            .read(memory, 0, ty.minimum() << 16)
            .unwrap()
    }

    fn global(&mut self, name: &str) -> Value {
        self.backend.evaluate(self.export(name), &[]).unwrap()[0]
    }

    fn table(&mut self, name: &str) -> Vec<bool> {
        let Extern::Table(table) = self.export(name) else {
            panic!("{name:?} is no table");
        };
        self.backend
            .store
            .elements(table)
            .map(|element| element.bits == 0)
            .collect()
    }
}

/// The runtime's trap with the same message.
fn stop(stop: ctwasm_wast::Stop) -> Stop {
    use Trap::*;
    let ctwasm_wast::Stop::Trap(message) = stop else {
        return Stop::Error(stop.into());
    };
    let traps = [
        UnreachableCodeReached,
        MemoryOutOfBounds,
        TableOutOfBounds,
        UndefinedElement,
        IndirectCallToNull,
        BadSignature,
        IntegerOverflow,
        IntegerDivisionByZero,
        BadConversionToInteger,
        StackOverflow,
    ];
    let trap = traps.into_iter().find(|trap| trap.to_string() == message);
    trap.map_or(Stop::Error(message), Stop::of)
}
