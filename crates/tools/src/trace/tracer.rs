//! An instance in the interpreter, behind an interface that stays.

use super::error::TraceError;
use super::options::TraceOptions;
use super::report::{Leak, Observation, Site};
use ctwasm_convert::Lines;
use ctwasm_interpret::{self as interpret, Calls, Findings, InstanceId, Observer, Pin, Place};
use ctwasm_validate::{Escaped, Features, Label, validate};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

type Result<T> = std::result::Result<T, TraceError>;

/// An instance of a module in the reference interpreter, and the leaks of its calls so far.
pub struct Tracer {
    inner: interpret::Tracer,
    instance: InstanceId,
    findings: Findings,
    timeout: Option<Duration>,
}

impl Tracer {
    /// Validates and instantiates a binary module, plain or labelled. The memories, tables and
    /// globals that it imports are made for it, zeroed, and so are the marks of `ctwasm.h`.
    pub fn new(module: &[u8], options: &TraceOptions) -> Result<Self> {
        let load = |bytes| {
            validate(bytes, Features::ALL)
                .map(Arc::new)
                .map_err(TraceError::invalid)
        };
        let module = load(module)?;
        let pin = |(name, index): &(String, u32)| {
            Pin::new(module.info(), name, *index).map_err(TraceError::stopped)
        };
        let pins = options
            .secret_params
            .iter()
            .map(pin)
            .collect::<Result<Vec<_>>>()?;

        let (mut inner, mut findings) = (interpret::Tracer::default(), Findings::default());
        inner.stub_imports = options.stub_imports;
        inner.store.instruction_limit = options
            .max_instructions
            .unwrap_or(interpret::limits::INSTRUCTIONS);
        let mut watcher = Watcher::new(&mut findings, options.timeout, drop);
        for (name, bytes) in &options.preloads {
            inner
                .preload(name, &load(bytes)?, &mut watcher)
                .map_err(TraceError::stopped)?;
        }
        let instance = inner.instantiate(&module, &pins, &mut watcher);
        Ok(Self {
            inner,
            instance: instance.map_err(TraceError::stopped)?,
            findings,
            timeout: options.timeout,
        })
    }

    /// Writes secret bytes to memory 0, exported or not, which grows if it must.
    pub fn write(&mut self, address: usize, bytes: &[u8]) -> Result<()> {
        let written = self
            .inner
            .write(self.instance, address as u64, bytes, Label::Secret);
        written.map_err(TraceError::stopped)
    }

    /// The same, for bytes that are no secret.
    pub fn write_public(&mut self, address: usize, bytes: &[u8]) -> Result<()> {
        let written = self
            .inner
            .write(self.instance, address as u64, bytes, Label::Public);
        written.map_err(TraceError::stopped)
    }

    /// Reads bytes of memory 0, secret or not.
    pub fn read(&self, address: usize, len: usize) -> Result<Vec<u8>> {
        let store = &self.inner.store;
        let memory = store.first_memory(self.instance);
        memory
            .and_then(|memory| store.read(memory, address as u64, len as u64))
            .map_err(TraceError::stopped)
    }

    /// Calls an export. Each argument is given, and each result returned, as its zero-extended bits.
    pub fn call(&mut self, name: &str, args: &[u128]) -> Result<Vec<u128>> {
        self.call_observed(name, args, drop)
    }

    /// The same, and hands each observation to `observer` as it is made. For untrusted code they
    /// are the same whatever the secrets.
    pub fn call_observed(
        &mut self,
        name: &str,
        args: &[u128],
        observer: impl FnMut(Observation),
    ) -> Result<Vec<u128>> {
        let mut watcher = Watcher::new(&mut self.findings, self.timeout, observer);
        self.inner
            .call(self.instance, name, args, &mut watcher)
            .map_err(TraceError::stopped)
    }

    /// Each instruction that has shown a secret so far, in the order of their first times.
    pub fn leaks(&self) -> Vec<Leak> {
        let (store, mut dwarf) = (&self.inner.store, HashMap::new());
        let mut site = |place: &Place| {
            let module = store.module(place.instance);
            let lines = dwarf
                .entry(place.instance)
                .or_insert_with(|| Lines::of(module.bytes()));
            let line = lines.find(place.offset);
            Site {
                function: place.function(module.info()),
                offset: place.offset,
                line: line.map(|(file, line)| (Escaped(&file).to_string(), line)),
            }
        };
        let leaks = self.findings.leaks.iter().map(|leak| Leak {
            kind: leak.kind,
            message: leak.to_string(),
            calls: leak.calls.iter().map(&mut site).collect(),
            origin: store.origin(leak.source).to_string(),
            count: leak.count,
        });
        leaks.collect()
    }
}

impl fmt::Debug for Tracer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let leaks = self.findings.leaks.len();
        f.debug_struct("Tracer")
            .field("leaks", &leaks)
            .finish_non_exhaustive()
    }
}

/// Watches one call.
struct Watcher<'a, F> {
    findings: &'a mut Findings,
    deadline: Option<Instant>,
    observer: F,
}

impl<'a, F: FnMut(Observation)> Watcher<'a, F> {
    fn new(findings: &'a mut Findings, timeout: Option<Duration>, observer: F) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self {
            findings,
            deadline,
            observer,
        }
    }
}

impl<F: FnMut(Observation)> Observer for Watcher<'_, F> {
    fn observe(&mut self, seen: &interpret::Observation, calls: Calls<'_>) {
        self.findings.observe(seen, calls);
        (self.observer)(Observation(seen.kind, seen.value.bits, seen.place.offset));
    }

    fn interrupts(&mut self) -> bool {
        self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}
