//! A program's modules in the interpreter, for the steps to be carried out on.

use super::places::Places;
use super::watcher::{Format, Watcher};
use crate::deadline::Deadline;
use crate::diagnostic::Diagnostic;
use crate::failure::{Exit, Failure, Result};
use crate::steps::{self, Call, Loaded, Program, Range};
use ctwasm_interpret::{Findings, InstanceId, Pin, Place, Stop, Store, Tracer};
use ctwasm_validate::{Escaped, Label};
use std::borrow::Cow;

pub(crate) struct Session {
    tracer: Tracer,
    watcher: Watcher,
    /// The name of each module that comes before the main one.
    preloads: Vec<String>,
}

impl Session {
    /// Starts the clock of `--timeout`. `printed` says how to print the observations, if at all.
    pub(crate) fn new(
        program: &Program,
        loaded: Loaded,
        printed: Option<Format>,
        instruction_limit: u64,
    ) -> Self {
        let mut tracer = Tracer::default();
        tracer.stub_imports = program.stub_imports;
        tracer.store.instruction_limit = instruction_limit;
        let (preloads, units): (_, Vec<_>) = loaded.preloads.into_iter().unzip();
        let places = Places::new(units.into_iter().chain([loaded.main]));
        let watcher = Watcher::new(places, printed, Deadline::after(program.timeout));
        Self {
            tracer,
            watcher,
            preloads,
        }
    }

    /// Instantiates the modules. A start function can leak too, so the session outlives a failure.
    pub(crate) fn start(&mut self, pins: &[Pin]) -> Result {
        let (tracer, watcher) = (&mut self.tracer, &mut self.watcher);
        let mut preloads = self.preloads.iter().enumerate();
        let started = preloads
            .try_for_each(|(index, name)| {
                tracer.preload(name, &watcher.places.module(index), watcher)
            })
            .and_then(|()| {
                let main = watcher.places.module(self.preloads.len());
                tracer.instantiate(&main, pins, watcher)
            });
        self.finish("instantiation", started).map(drop)
    }

    pub(crate) fn store(&self) -> &Store {
        &self.tracer.store
    }

    pub(crate) fn findings(&self) -> &Findings {
        &self.watcher.findings
    }

    pub(super) fn places(&self) -> &Places {
        &self.watcher.places
    }

    /// Adds a note for each call, from the innermost. A run of calls from one place gets one.
    pub(super) fn note_calls(&self, mut diagnostic: Diagnostic, calls: &[Place]) -> Diagnostic {
        let Some((&innermost, callers)) = calls.split_first() else {
            return diagnostic;
        };
        diagnostic = diagnostic.note(format!("in {}", self.places().show(innermost)));
        for run in callers.chunk_by(PartialEq::eq) {
            let again = if run.len() > 1 { ", recursively" } else { "" };
            diagnostic =
                diagnostic.note(format!("called from {}{again}", self.places().show(run[0])));
        }
        diagnostic
    }

    fn instance(&self) -> InstanceId {
        InstanceId(self.preloads.len())
    }

    /// Writes the rest of the trace of `what`, and explains why that stopped, if it did.
    fn finish<T>(&mut self, what: &str, result: std::result::Result<T, Stop>) -> Result<T> {
        self.watcher.finish()?;
        result.map_err(|stop| {
            let diagnostic = match stop {
                Stop::Trap(_) | Stop::Stub(_) | Stop::Twin(_) => {
                    Diagnostic::error(format!("{what} trapped: {stop}"))
                }
                Stop::Interrupted => Diagnostic::error(format!("{what} timed out")),
                Stop::Instructions(_) => Diagnostic::error(format!("{what} is {stop}")),
                _ => return stop.into(),
            };
            let mut diagnostic = self.note_calls(diagnostic, &self.findings().stopped_in);
            if let Stop::Instructions(_) = stop {
                diagnostic = diagnostic.help("`--max-instructions` sets that limit");
            }
            Failure::new(Exit::Trapped, diagnostic)
        })
    }
}

impl steps::Instance for Session {
    fn write(&mut self, address: usize, bytes: &[u8], label: Label) -> Result {
        Ok(self
            .tracer
            .write(self.instance(), address as u64, bytes, label)?)
    }

    fn invoke(&mut self, call: &Call) -> Result<Vec<u128>> {
        let results = self
            .tracer
            .call(self.instance(), &call.name, &call.args, &mut self.watcher);
        self.finish(&format!("`{}`", Escaped(&call.name)), results)
    }

    fn read(&self, range: Range) -> Result<(Cow<'_, [u8]>, Label)> {
        let store = self.store();
        let memory = store.first_memory(self.instance())?;
        let bytes = store.read(memory, range.address as u64, range.len as u64)?;
        Ok((
            bytes.into(),
            store.module(self.instance()).info().memories[0].label(),
        ))
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Usage(_) => Self::usage(stop),
            _ => Self::rejected(stop),
        }
    }
}
