//! The observer that collects each place where a secret is observed.

use crate::limits::REPORTED_CALLS;
use crate::observation::{Calls, Observation, ObservationKind, Observer, Place};
use crate::value::Source;
use ctwasm_validate::{Mnemonic, Opcode};
use std::collections::HashMap;
use std::fmt;

/// What runs have shown. It holds no value, and so no secret.
#[derive(Debug, Default)]
pub struct Findings {
    /// In the order of their first times.
    pub leaks: Vec<Leak>,
    /// How many observations there were.
    pub observations: u64,
    /// How many of them were of values that the program revealed on purpose.
    pub declassifications: u64,
    /// The calls that were under way when a run last stopped, the innermost first.
    pub stopped_in: Vec<Place>,
    known: HashMap<(Place, ObservationKind), usize>,
}

/// An instruction that showed something which depends on a secret.
#[derive(Clone, Debug)]
pub struct Leak {
    /// What it showed.
    pub kind: ObservationKind,
    /// The instruction, and then the innermost of the calls that led to it the first time.
    pub calls: Vec<Place>,
    /// Where the secret came from, the first time.
    pub source: Source,
    /// How often it did.
    pub count: u64,
}

impl Observer for Findings {
    fn observe(&mut self, observation: &Observation, calls: Calls<'_>) {
        let &Observation { kind, value, place } = observation;
        self.observations += 1;
        self.declassifications += u64::from(kind == ObservationKind::Declassified);
        let Some(source) = value.source() else {
            return;
        };
        let index = *self.known.entry((place, kind)).or_insert_with(|| {
            let calls = calls.take(REPORTED_CALLS).collect();
            self.leaks.push(Leak {
                kind,
                calls,
                source,
                count: 0,
            });
            self.leaks.len() - 1
        });
        self.leaks[index].count += 1;
    }

    fn stopped(&mut self, calls: Calls<'_>) {
        self.stopped_in = calls.take(REPORTED_CALLS).collect();
    }
}

/// Says what the secret reaches, but not where.
impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let instruction = self.calls[0].mnemonic;
        let what = match (self.kind, instruction) {
            (_, Mnemonic::Public(Opcode::BrTable)) | (ObservationKind::Callee, _) => "the index",
            (ObservationKind::Condition, _) => "the condition",
            (ObservationKind::Address, _) => "the address",
            (ObservationKind::Size, _) => "the size",
            (ObservationKind::Operand | ObservationKind::Declassified, _) => "an operand",
        };
        write!(f, "a secret reaches {what} of `{instruction}`")
    }
}
