//! The end of the time that `--timeout` gives the interpreter.

use crate::system::system;
use ctwasm_interpret::{Calls, Observation, Observer};
use std::time::Duration;

#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Duration>);

impl Deadline {
    /// Reads no clock unless there is a timeout.
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| system().now().checked_add(timeout)))
    }

    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|end| system().now() >= end)
    }
}

impl Observer for Deadline {
    fn observe(&mut self, _: &Observation, _: Calls<'_>) {}

    fn interrupts(&mut self) -> bool {
        self.has_passed()
    }
}
