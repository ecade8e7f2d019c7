//! Takes a run's observations: finds the leaks, prints the trace as it comes, and keeps the time.

use super::places::Places;
use crate::deadline::Deadline;
use crate::failure::{Failure, Result};
use crate::output;
use ctwasm_interpret::{Calls, Findings, Observation, ObservationKind, Observer, Place};
use std::collections::HashMap;

/// How much of the trace may wait to be written.
const BUFFER_SIZE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Text,
    Json,
}

pub(super) struct Watcher {
    pub(super) places: Places,
    pub(super) findings: Findings,
    deadline: Deadline,
    /// How observations are printed, for as long as they are.
    format: Option<Format>,
    buffer: String,
    /// The end of the line of each instruction that has shown something.
    endings: HashMap<Place, String>,
    unwritable: Option<Failure>,
}

impl Watcher {
    pub(super) fn new(places: Places, format: Option<Format>, deadline: Deadline) -> Self {
        Self {
            places,
            findings: Findings::default(),
            deadline,
            format,
            buffer: String::new(),
            endings: HashMap::new(),
            unwritable: None,
        }
    }

    /// Writes the rest of a call's trace.
    pub(super) fn finish(&mut self) -> Result {
        self.flush();
        self.unwritable.take().map_or(Ok(()), Err)
    }

    fn flush(&mut self) {
        if self.buffer.is_empty() {
            return;
        }
        let is_read = output::is_read(self.buffer.as_bytes());
        if !matches!(is_read, Ok(true)) {
            (self.format, self.unwritable) = (None, is_read.err());
        }
        self.buffer.clear();
    }

    fn print(&mut self, format: Format, &Observation { kind, value, place }: &Observation) {
        let ending = self.endings.entry(place).or_insert_with(|| match format {
            Format::Text => format!("`{}` in {}", place.mnemonic, self.places.show(place)),
            Format::Json => output::json_text(&self.places.json(place)).split_off("{".len()),
        });
        let bits = value.bits;
        self.buffer += &match (format, kind) {
            (Format::Text, _) => format!("{kind} {bits}: {ending}\n"),
            // These can be too wide for a reader's numbers.
            (Format::Json, ObservationKind::Operand | ObservationKind::Declassified) => {
                format!("{{\"kind\":\"{kind}\",\"value\":\"{bits}\",{ending}\n")
            }
            (Format::Json, _) => format!("{{\"kind\":\"{kind}\",\"value\":{bits},{ending}\n"),
        };
        if self.buffer.len() >= BUFFER_SIZE {
            self.flush();
        }
    }
}

impl Observer for Watcher {
    fn observe(&mut self, observation: &Observation, calls: Calls<'_>) {
        self.findings.observe(observation, calls);
        if let Some(format) = self.format {
            self.print(format, observation);
        }
    }

    fn interrupts(&mut self) -> bool {
        self.flush();
        self.unwritable.is_some() || self.deadline.has_passed()
    }

    fn stopped(&mut self, calls: Calls<'_>) {
        self.findings.stopped(calls);
    }
}
