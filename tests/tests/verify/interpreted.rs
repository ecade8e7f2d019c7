//! A generated program in the reference interpreter, which records its trace.

use crate::run::Engine;
use crate::valid;
use ctwasm_interpret::{Calls, Extern, InstanceId, Observation, ObservationKind, Observer, Tracer};
use ctwasm_tests::generate::LIBRARY;
use ctwasm_validate::{ExternType, Label, ValType, ValidModule};

/// What each observation was, and the offset of its instruction.
#[derive(Default, PartialEq)]
pub(crate) struct Trace(Vec<(ObservationKind, u128, usize)>);

impl Observer for Trace {
    fn observe(&mut self, seen: &Observation, _: Calls<'_>) {
        self.0.push((seen.kind, seen.value.bits, seen.place.offset));
    }
}

pub(crate) struct Interpreted {
    tracer: Tracer,
    instance: InstanceId,
    pub(crate) trace: Trace,
}

impl Interpreted {
    pub(crate) fn new(module: &ValidModule) -> Self {
        let (mut tracer, mut trace) = (Tracer::default(), Trace::default());
        // Only a mutant's secret index can make a function call itself, and so come near this.
        tracer.store.instruction_limit = 1_000_000;
        tracer
            .preload("library", &valid(LIBRARY).into(), &mut trace)
            .unwrap();
        let instance = tracer
            .instantiate(&module.clone().into(), &[], &mut trace)
            .unwrap();
        Self {
            tracer,
            instance,
            trace,
        }
    }

    fn export(&self, name: &str) -> (usize, ExternType) {
        let item = self.tracer.store.export(self.instance, name).unwrap();
        let (Extern::Func(index)
        | Extern::Table(index)
        | Extern::Memory(index)
        | Extern::Global(index)) = item;
        (index, self.tracer.store.ty(item))
    }
}

impl Engine for Interpreted {
    fn call(&mut self, name: &str, args: &[(ValType, u128)]) -> Result<Vec<u128>, String> {
        let args: Vec<_> = args.iter().map(|&(_, bits)| bits).collect();
        let results = self
            .tracer
            .call(self.instance, name, &args, &mut self.trace);
        results.map_err(|stop| stop.to_string())
    }

    fn write(&mut self, name: &str, bytes: &[u8]) {
        let (memory, _) = self.export(name);
        self.tracer
            .store
            .write(memory, 0, bytes, Label::Secret)
            .unwrap();
    }

    fn memory(&mut self, name: &str) -> Vec<u8> {
        let (memory, ExternType::Memory(ty)) = self.export(name) else {
            panic!("`{name}` is no memory");
        };
        self.tracer
            .store
            .read(memory, 0, ty.minimum() << 16)
            .unwrap()
    }

    fn global(&mut self, name: &str) -> u128 {
        let (global, _) = self.export(name);
        self.tracer.store.global(global).bits
    }
}
