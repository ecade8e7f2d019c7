//! Runs a program on seeded inputs, in one of the engines, and records all that can be seen of it.

use crate::assemble;
use ctwasm::{Trap, Val};
use ctwasm_tests::generate::LIBRARY;
use ctwasm_validate::{Item, Label, ModuleInfo, ValType, erase};
use ctwasm_wast::Value;
use fastrand::Rng;

/// How much of each memory is filled with input.
const INPUT_BYTES: usize = 6000;

/// The sources of a run's inputs.
pub(crate) struct Inputs {
    public: Rng,
    secret: Rng,
}

impl Inputs {
    pub(crate) fn new(public: u64, secret: u64) -> Self {
        Self {
            public: Rng::with_seed(public),
            secret: Rng::with_seed(!secret),
        }
    }

    fn source(&mut self, label: Label) -> &mut Rng {
        match label {
            Label::Public => &mut self.public,
            Label::Secret => &mut self.secret,
        }
    }

    fn value(&mut self, ty: ValType) -> u128 {
        let rng = self.source(ty.label());
        match rng.u8(..4) {
            0 => rng.u128(..2),
            1 => rng.u128(..70),
            _ => rng.u128(..),
        }
    }
}

/// One thing that a run showed.
#[derive(Debug, PartialEq)]
pub(crate) struct Observation {
    pub(crate) what: String,
    pub(crate) label: Label,
    pub(crate) seen: Seen,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Seen {
    Bits(u128),
    /// By its message.
    Trap(String),
    Memory(Vec<u8>),
}

/// An instance in one of the engines. Each name is that of an export, and values are bits.
pub(crate) trait Engine {
    fn call(&mut self, name: &str, args: &[(ValType, u128)]) -> Result<Vec<u128>, String>;
    /// Writes from address 0.
    fn write(&mut self, name: &str, bytes: &[u8]);
    fn memory(&mut self, name: &str) -> Vec<u8>;
    fn global(&mut self, name: &str) -> u128;
}

/// Fills the memories, calls each exported function twice, and reads the memories and the globals.
pub(crate) fn observe(
    info: &ModuleInfo,
    engine: &mut impl Engine,
    mut inputs: Inputs,
) -> Vec<Observation> {
    let mut log = Vec::new();
    let mut note = |what: &str, label, seen| {
        log.push(Observation {
            what: what.to_owned(),
            label,
            seen,
        })
    };
    for export in &info.exports {
        if let Item::Memory(memory) = export.item {
            let label = info.memories[memory as usize].label();
            let mut bytes = [0; INPUT_BYTES];
            inputs.source(label).fill(&mut bytes);
            engine.write(&export.name, &bytes);
        }
    }
    for export in info.exports.iter().chain(&info.exports) {
        let Item::Func(func) = export.item else {
            continue;
        };
        let ty = info.func_type(func);
        let args: Vec<_> = ty
            .params()
            .iter()
            .map(|ty| (*ty, inputs.value(*ty)))
            .collect();
        match engine.call(&export.name, &args) {
            Ok(results) => {
                for (bits, ty) in results.into_iter().zip(ty.results()) {
                    note(&export.name, ty.label(), Seen::Bits(bits));
                }
            }
            Err(trap) => note(&export.name, Label::Public, Seen::Trap(trap)),
        }
    }
    for export in &info.exports {
        let name = &export.name;
        match export.item {
            Item::Memory(memory) => note(
                name,
                info.memories[memory as usize].label(),
                Seen::Memory(engine.memory(name)),
            ),
            Item::Global(global) => note(
                name,
                info.globals[global as usize].content().label(),
                Seen::Bits(engine.global(name)),
            ),
            _ => {}
        }
    }
    log
}

/// An instance in this runtime.
pub(crate) struct Native {
    store: ctwasm::Store<()>,
    instance: ctwasm::Instance,
}

impl Native {
    pub(crate) fn new(
        engine: &ctwasm::Engine,
        library: &ctwasm::Module,
        bytes: &[u8],
    ) -> ctwasm::Result<Self> {
        let mut store = ctwasm::Store::new(engine, ());
        let mut linker = ctwasm::Linker::new(engine);
        let library = linker.instantiate(&mut store, library)?;
        linker.instance(&mut store, "library", library)?;
        let instance = linker.instantiate(&mut store, &ctwasm::Module::new(engine, bytes)?)?;
        Ok(Self { store, instance })
    }
}

impl Engine for Native {
    fn call(&mut self, name: &str, args: &[(ValType, u128)]) -> Result<Vec<u128>, String> {
        let func = self.instance.get_func(&self.store, name).unwrap();
        let args: Vec<_> = args
            .iter()
            .map(|&(ty, bits)| Value { ty, bits }.to_val(&mut self.store))
            .collect();
        let mut results = vec![Val::I32(0); func.ty(&self.store).results().len()];
        func.call(&mut self.store, &args, &mut results)
            .map_err(|error| error.trap().expect("a trap").to_string())?;
        let bits = |result| Value::from_val(result, &self.store).bits;
        Ok(results.into_iter().map(bits).collect())
    }

    fn write(&mut self, name: &str, bytes: &[u8]) {
        let memory = self.instance.get_memory(&self.store, name).unwrap();
        memory.write(&mut self.store, 0, bytes).unwrap();
    }

    fn memory(&mut self, name: &str) -> Vec<u8> {
        let memory = self.instance.get_memory(&self.store, name).unwrap();
        match memory.ty(&self.store).label() {
            Label::Public => memory.data(&self.store).unwrap().to_vec(),
            Label::Secret => memory.data_secret(&self.store).unwrap().to_vec(),
        }
    }

    fn global(&mut self, name: &str) -> u128 {
        let global = self.instance.get_global(&self.store, name).unwrap();
        Value::from_val(global.get(&self.store), &self.store).bits
    }
}

/// An instance of a module without labels in `wasmi`.
pub(crate) struct Wasmi {
    store: wasmi::Store<()>,
    instance: wasmi::Instance,
}

impl Wasmi {
    pub(crate) fn new(plain: &[u8]) -> Self {
        let engine = wasmi::Engine::new(wasmi::Config::default().wasm_wide_arithmetic(true));
        let module = |bytes: &[u8]| wasmi::Module::new(&engine, bytes).unwrap();
        let mut store = wasmi::Store::new(&engine, ());
        let mut linker = wasmi::Linker::new(&engine);
        let library = module(&erase(&assemble(LIBRARY)).unwrap());
        let library = linker.instantiate_and_start(&mut store, &library).unwrap();
        linker.instance(&mut store, "library", library).unwrap();
        let instance = linker
            .instantiate_and_start(&mut store, &module(plain))
            .unwrap();
        Self { store, instance }
    }

    fn value((ty, bits): (ValType, u128)) -> wasmi::Val {
        match ty.to_public() {
            ValType::I32 => wasmi::Val::I32(bits as i32),
            ValType::I64 => wasmi::Val::I64(bits as i64),
            ValType::F32 => wasmi::Val::F32(wasmi::F32::from_bits(bits as u32)),
            ValType::F64 => wasmi::Val::F64(wasmi::F64::from_bits(bits as u64)),
            _ => wasmi::Val::V128(bits.into()),
        }
    }

    fn bits(value: wasmi::Val) -> u128 {
        match value {
            wasmi::Val::I32(value) => (value as u32).into(),
            wasmi::Val::I64(value) => (value as u64).into(),
            wasmi::Val::F32(value) => value.to_bits().into(),
            wasmi::Val::F64(value) => value.to_bits().into(),
            wasmi::Val::V128(value) => value.as_u128(),
            other => panic!("no program has a {other:?}"),
        }
    }

    fn trap(error: wasmi::Error) -> Trap {
        use wasmi::TrapCode::*;
        match error.as_trap_code() {
            Some(MemoryOutOfBounds) => Trap::MemoryOutOfBounds,
            Some(TableOutOfBounds) => Trap::UndefinedElement,
            Some(IntegerDivisionByZero) => Trap::IntegerDivisionByZero,
            Some(IntegerOverflow) => Trap::IntegerOverflow,
            Some(BadConversionToInteger) => Trap::BadConversionToInteger,
            Some(BadSignature) => Trap::BadSignature,
            _ => panic!("no program fails with {error}"),
        }
    }
}

impl Engine for Wasmi {
    fn call(&mut self, name: &str, args: &[(ValType, u128)]) -> Result<Vec<u128>, String> {
        let func = self.instance.get_func(&self.store, name).unwrap();
        let args: Vec<_> = args.iter().copied().map(Self::value).collect();
        let mut results = vec![wasmi::Val::I32(0); func.ty(&self.store).results().len()];
        func.call(&mut self.store, &args, &mut results)
            .map_err(|error| Self::trap(error).to_string())?;
        Ok(results.into_iter().map(Self::bits).collect())
    }

    fn write(&mut self, name: &str, bytes: &[u8]) {
        let memory = self.instance.get_memory(&self.store, name).unwrap();
        memory.write(&mut self.store, 0, bytes).unwrap();
    }

    fn memory(&mut self, name: &str) -> Vec<u8> {
        let memory = self.instance.get_memory(&self.store, name).unwrap();
        memory.data(&self.store).to_vec()
    }

    fn global(&mut self, name: &str) -> u128 {
        Self::bits(
            self.instance
                .get_global(&self.store, name)
                .unwrap()
                .get(&self.store),
        )
    }
}
