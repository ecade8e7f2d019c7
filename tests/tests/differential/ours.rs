//! An instance in this engine, seen without its labels.

use crate::generate::{FUEL, FUEL_GLOBAL};
use crate::observe::{Stop, Subject};
use ctwasm::{Engine, Instance, Module, Store, Val};
use ctwasm_wast::Value;

pub(crate) struct Ours {
    store: Store<()>,
    instance: Instance,
}

impl Ours {
    pub(crate) fn new(engine: &Engine, wasm: &[u8]) -> Result<Self, Stop> {
        let module = Module::new(engine, wasm).map_err(stop)?;
        let mut store = Store::new(engine, ());
        let instance = Instance::new(&mut store, &module, &[]).map_err(stop)?;
        Ok(Self { store, instance })
    }
}

impl Subject for Ours {
    fn call(&mut self, name: &str, args: &[Value]) -> Result<Vec<Value>, Stop> {
        let store = &mut self.store;
        let fuel = self.instance.get_global(&*store, FUEL_GLOBAL).unwrap();
        fuel.set(&mut *store, Val::I32(FUEL as i32)).unwrap();
        let func = self.instance.get_func(&*store, name).unwrap();
        let ty = func.ty(&*store);
        let labelled = |(&Value { bits, .. }, &ty)| Value { ty, bits }.to_val(store);
        let args: Vec<Val> = args.iter().zip(ty.params()).map(labelled).collect();
        let mut results = vec![Val::I32(0); ty.results().len()];
        func.call(&mut *store, &args, &mut results).map_err(stop)?;
        Ok(results
            .into_iter()
            .map(|val| Value::from_val(val, store))
            .map(|Value { ty, bits }| Value {
                ty: ty.to_public(),
                bits,
            })
            .collect())
    }

    fn memory(&mut self, name: &str) -> Vec<u8> {
        let memory = self.instance.get_memory(&self.store, name).unwrap();
        let public = memory.data(&self.store);
        public
            .or_else(|_| memory.data_secret(&self.store))
            .unwrap()
            .to_vec()
    }

    fn global(&mut self, name: &str) -> Value {
        let global = self.instance.get_global(&self.store, name).unwrap();
        Value::from_val(global.get(&self.store), &self.store)
    }

    fn table(&mut self, name: &str) -> Vec<bool> {
        let store = &self.store;
        let table = self.instance.get_table(store, name).unwrap();
        let is_null = |index| Value::from_val(table.get(store, index).unwrap(), store).bits == 0;
        (0..table.size(store)).map(is_null).collect()
    }
}

fn stop(error: ctwasm::Error) -> Stop {
    error
        .trap()
        .map_or_else(|| Stop::Error(error.to_string()), Stop::of)
}
