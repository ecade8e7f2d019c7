//! The end of the time that `--timeout` gives the interpreter.

use ctwasm_interpret::{Calls, Observation, Observer};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    /// Reads no clock unless there is a timeout.
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() >= end)
    }
}

impl Observer for Deadline {
    fn observe(&mut self, _: &Observation, _: Calls<'_>) {}

    fn interrupts(&mut self) -> bool {
        self.has_passed()
    }
}
