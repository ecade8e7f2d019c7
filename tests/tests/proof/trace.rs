//! Calls a function in the interpreter, and keeps all that it observes.

use crate::assemble;
use ctwasm_interpret::{Calls, Observation, ObservationKind, Observer, Stop, Tracer};
use ctwasm_validate::{Features, validate};

#[derive(Default)]
pub(crate) struct Run {
    pub(crate) trace: Vec<(ObservationKind, u128)>,
    /// There are none after a trap.
    pub(crate) results: Option<Vec<u128>>,
}

impl Run {
    pub(crate) fn of(source: &str, export: &str, args: &[u128]) -> Self {
        let module = validate(&assemble(source), Features::ALL).unwrap();
        let (mut tracer, mut run) = (Tracer::default(), Self::default());
        let instance = tracer.instantiate(&module.into(), &[], &mut ()).unwrap();
        run.results = match tracer.call(instance, export, args, &mut run) {
            Ok(results) => Some(results),
            Err(Stop::Trap(_)) => None,
            Err(stop) => panic!("{stop} in\n{source}"),
        };
        run
    }
}

impl Observer for Run {
    fn observe(&mut self, observation: &Observation, _: Calls<'_>) {
        self.trace.push((observation.kind, observation.value.bits));
    }
}
