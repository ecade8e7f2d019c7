//! A configuration of the machine: the store, and the stacks of values, labels and calls.

use crate::code::Code;
use crate::observation::{InstanceId, Observation, ObservationKind, Observer, Place};
use crate::stop::Stop;
use crate::store::{Instance, Store};
use crate::value::Value;
use std::sync::Arc;

/// How many instructions run between two questions to the observer whether to go on.
const POLL_INTERVAL: u64 = 1 << 12;

const VALID: &str = "valid code takes only what is there";

pub(super) struct Machine<'a> {
    pub(super) store: &'a mut Store,
    observer: &'a mut dyn Observer,
    /// For each call, its locals and then its operands.
    pub(super) values: Vec<Value>,
    pub(super) labels: Vec<Label>,
    pub(super) frames: Vec<Frame>,
    /// The count of instructions past which the call is over its limit.
    last_instruction: u64,
}

/// What a branch to an open block does.
#[derive(Clone, Copy)]
pub(super) struct Label {
    /// How many values it carries.
    pub(super) arity: usize,
    /// The height of the stack under them, afterwards.
    pub(super) height: usize,
    /// Where it goes on.
    pub(super) target: usize,
}

/// A call that is under way.
pub(super) struct Frame {
    pub(super) instance: InstanceId,
    pub(super) func: u32,
    pub(super) code: Arc<Code>,
    /// The position of its next instruction.
    pub(super) next: usize,
    pub(super) results: usize,
    /// Where its own values and labels start.
    pub(super) values: usize,
    pub(super) labels: usize,
}

impl Frame {
    /// The instruction that it runs.
    fn place(&self) -> Place {
        let (offset, mnemonic) = self.code.places[self.next.saturating_sub(1)];
        Place {
            instance: self.instance,
            func: self.func,
            offset,
            mnemonic,
        }
    }
}

impl<'a> Machine<'a> {
    pub(super) fn new(
        store: &'a mut Store,
        observer: &'a mut dyn Observer,
        values: Vec<Value>,
    ) -> Self {
        Self {
            last_instruction: store.executed.saturating_add(store.instruction_limit),
            store,
            observer,
            values,
            labels: Vec::new(),
            frames: Vec::new(),
        }
    }

    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect(VALID)
    }

    pub(super) fn instance(&mut self) -> &mut Instance {
        let id = self.frame().instance;
        &mut self.store.instances[id.0]
    }

    pub(super) fn local(&mut self, index: u32) -> &mut Value {
        let first = self.frame().values;
        &mut self.values[first + index as usize]
    }

    pub(super) fn global(&mut self, index: u32) -> &mut Value {
        let global = self.instance().globals[index as usize];
        self.store.global(global)
    }

    pub(super) fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    pub(super) fn pop(&mut self) -> Value {
        self.values.pop().expect(VALID)
    }

    /// The top `N` operands, the deepest first.
    pub(super) fn pop_array<const N: usize>(&mut self) -> [Value; N] {
        let operands = *self.values.last_chunk().expect(VALID);
        self.values.truncate(self.values.len() - N);
        operands
    }

    /// Drops the values from `height` up, but for the top `count`.
    pub(super) fn keep(&mut self, count: usize, height: usize) {
        self.values.drain(height..self.values.len() - count);
    }

    /// The instruction that runs. There is none if the host has called a function of its own.
    pub(super) fn place(&self) -> Option<Place> {
        self.frames.last().map(Frame::place)
    }

    pub(super) fn observe(&mut self, kind: ObservationKind, value: Value) {
        let Some(place) = self.place() else {
            return;
        };
        let mut calls = self.frames.iter().rev().map(Frame::place);
        self.observer
            .observe(&Observation { kind, value, place }, &mut calls);
    }

    /// Shows a value on purpose, and gives it back public.
    pub(super) fn declassify(&mut self, value: Value) -> Value {
        let revealed = Value::public(value.bits);
        self.observe(ObservationKind::Declassified, revealed);
        revealed
    }

    /// Tells the observer where the run has stopped.
    pub(super) fn report_stop(&mut self) {
        self.observer
            .stopped(&mut self.frames.iter().rev().map(Frame::place));
    }

    /// Counts an instruction, or as much other work.
    pub(super) fn tick(&mut self) -> Result<(), Stop> {
        if self.store.executed == self.last_instruction {
            return Err(Stop::Instructions(self.store.instruction_limit));
        }
        self.store.executed += 1;
        if self.store.executed.is_multiple_of(POLL_INTERVAL) && self.observer.interrupts() {
            return Err(Stop::Interrupted);
        }
        Ok(())
    }
}
