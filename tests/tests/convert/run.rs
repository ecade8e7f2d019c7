//! Runs a module whatever its labels. Loading it verifies its machine code.

use crate::vectors::{self, BUFFERS};
use crate::{info, smith};
use ctwasm::{Engine, Extern, Instance, Label, Module, Store, Trap};
use ctwasm_wast::Value;
use fastrand::Rng;
use std::sync::LazyLock;

static ENGINE: LazyLock<Engine> = LazyLock::new(Engine::default);

pub(crate) struct Machine {
    store: Store<()>,
    instance: Instance,
}

fn trap(error: ctwasm::Error) -> Trap {
    error.trap().unwrap_or_else(|| panic!("{error}"))
}

impl Machine {
    pub(crate) fn new(module: &[u8]) -> Result<Self, Trap> {
        let module = Module::new(&ENGINE, module)
            .unwrap_or_else(|error| panic!("{error}\n{}", crate::print(module)));
        let mut store = Store::new(&ENGINE, ());
        let instance = Instance::new(&mut store, &module, &[]).map_err(trap)?;
        Ok(Self { store, instance })
    }

    /// Calls an export. Its arguments and results are given as bits.
    pub(crate) fn call(&mut self, name: &str, args: &[u128]) -> Result<Vec<u128>, Trap> {
        let store = &mut self.store;
        let func = self.instance.get_func(&*store, name).unwrap();
        let ty = func.ty(&*store);
        let args = ty.params().iter().zip(args);
        let args: Vec<_> = args
            .map(|(&ty, &bits)| Value { ty, bits }.to_val(store))
            .collect();
        let mut results = vec![ctwasm::Val::I32(0); ty.results().len()];
        func.call(&mut *store, &args, &mut results).map_err(trap)?;
        Ok(results
            .into_iter()
            .map(|val| Value::from_val(val, store).bits)
            .collect())
    }

    pub(crate) fn memory(&mut self) -> &mut [u8] {
        let memory = self.instance.get_memory(&self.store, "memory").unwrap();
        memory.data_secret_mut(&mut self.store).unwrap()
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        let memory = self.instance.get_memory(&self.store, "memory").unwrap();
        memory.data_secret(&self.store).unwrap()
    }

    pub(crate) fn write(&mut self, address: usize, bytes: &[u8], label: Label) {
        let memory = self.instance.get_memory(&self.store, "memory").unwrap();
        match label {
            Label::Secret => memory.write(&mut self.store, address, bytes).unwrap(),
            Label::Public => memory
                .write_public(&mut self.store, address, bytes)
                .unwrap(),
        }
    }

    /// The bytes of an exported memory or global.
    fn state(&self, name: &str) -> Vec<u8> {
        let store = &self.store;
        match self.instance.get_export(store, name).unwrap() {
            Extern::Memory(memory) => memory.data_secret(store).unwrap().to_vec(),
            Extern::Global(global) => Value::from_val(global.get(store), store)
                .bits
                .to_le_bytes()
                .into(),
            _ => Vec::new(),
        }
    }
}

/// Checks that `converted` gives the results, the traps and the state of `original`, on seeded
/// arguments. Gives the number of calls that returned.
pub(crate) fn assert_same(original: &[u8], converted: &[u8], seed: u64) -> usize {
    let (mut left, mut right) = match (Machine::new(original), Machine::new(converted)) {
        (Ok(left), Ok(right)) => (left, right),
        (left, right) => {
            assert_eq!(left.err(), right.err(), "seed {seed}");
            return 0;
        }
    };
    let info = info(&ctwasm_validate::erase(original).unwrap());
    let mut rng = Rng::with_seed(seed);
    let mut returns = 0;
    for (name, args) in (0..4).flat_map(|_| smith::calls(&info, &mut rng)) {
        let args: Vec<_> = args.iter().map(|arg| arg.bits).collect();
        let (expected, actual) = (left.call(name, &args), right.call(name, &args));
        // The depth at which the stack runs out is open.
        if [&expected, &actual].contains(&&Err(Trap::StackOverflow)) {
            return returns;
        }
        assert_eq!(expected, actual, "seed {seed}: {name}{args:x?}");
        returns += usize::from(expected.is_ok());
    }
    for export in &info.exports {
        let name = &export.name;
        assert!(
            left.state(name) == right.state(name),
            "seed {seed}: {name} differs"
        );
    }
    returns
}

/// Checks `module` against the vectors for `name`.
pub(crate) fn assert_vectors(name: &str, module: &[u8]) {
    let mut machine = Machine::new(module).unwrap();
    for vector in vectors::of(name) {
        let buffers = BUFFERS..BUFFERS + vector.before.len();
        machine.write(buffers.start, &vector.before, Label::Secret);
        let args: Vec<_> = vector.args.iter().map(|&arg| arg as u128).collect();
        let results = machine.call(vector.export, &args).unwrap();
        let verdict = results.first().map(|&bits| bits as i32);
        assert_eq!(verdict, vector.verdict, "{name} {}", vector.export);
        assert_eq!(
            machine.bytes()[buffers],
            vector.after,
            "{name} {}",
            vector.export
        );
    }
}
