//! One way of doing a piece of work, ready to be timed.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// Who does the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Who {
    /// This engine, on a module with labels.
    Labelled,
    /// This engine, on a module without.
    Plain,
    /// Wasmtime with the named settings, on a module without labels.
    Wasmtime(&'static str),
    /// The validator of the `wasmparser` crate.
    Wasmparser,
    /// Native code from a Rust crate.
    Rust,
    /// Native code from libsodium.
    Libsodium,
    /// Native code from ring.
    Ring,
    /// Native code from aws-lc-rs.
    AwsLc,
    /// Native code from Graviola.
    Graviola,
}

impl std::fmt::Display for Who {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Labelled => f.write_str("ctwasm labelled"),
            Self::Plain => f.write_str("ctwasm plain"),
            Self::Wasmtime(settings) => write!(f, "wasmtime {settings}"),
            Self::Wasmparser => f.write_str("wasmparser"),
            Self::Rust => f.write_str("rust"),
            Self::Libsodium => f.write_str("libsodium"),
            Self::Ring => f.write_str("ring"),
            Self::AwsLc => f.write_str("aws-lc-rs"),
            Self::Graviola => f.write_str("graviola"),
        }
    }
}

/// An operation that can be repeated.
pub struct Contender {
    /// Who does it.
    pub who: Who,
    /// The loop is inside the closure, so that a repetition costs no indirect call.
    repeat: Box<dyn FnMut(u64) + Send>,
}

impl Contender {
    /// A contender that does `operation`.
    pub fn new<T>(who: Who, mut operation: impl FnMut() -> T + Send + 'static) -> Self {
        let repeat = move |count| {
            for _ in 0..count {
                black_box(operation());
            }
        };
        Self {
            who,
            repeat: Box::new(repeat),
        }
    }

    /// The time of `count` repetitions.
    pub fn time(&mut self, count: u64) -> Duration {
        let start = Instant::now();
        (self.repeat)(count);
        start.elapsed()
    }
}

/// What the first call of a contender gave, which must be the same for all.
#[derive(PartialEq)]
pub(crate) struct Answer {
    /// Zero if there is no verdict.
    pub(crate) verdict: i32,
    pub(crate) output: Vec<u8>,
}
