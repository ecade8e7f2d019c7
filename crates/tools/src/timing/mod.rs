//! A statistical test for timing leaks, after dudect (Reparaz, Balasch and Verbauwhede, "Dude, is
//! my code constant time?", 2017).
//!
//! The subject is timed on a fixed input and on random ones, in random order. If Welch's t-test
//! tells the two distributions of times apart, the time depends on the input. Noise only ever adds
//! time, so the test is repeated with the slowest measurements cropped off at several percentiles,
//! and on the squared deviations, which show a difference in spread. The largest |t| counts. Passing
//! is evidence, not proof: it covers one machine and one input.
//!
//! ```
//! use ctwasm::{Engine, Instance, Module, Secret, Store, TypedFunc};
//! use ctwasm_tools::timing::{Subject, Test};
//!
//! struct Square {
//!     store: Store<()>,
//!     func: TypedFunc<Secret<i32>, Secret<i32>>,
//!     argument: Secret<i32>,
//! }
//!
//! impl Subject for Square {
//!     type Error = ctwasm::Error;
//!
//!     fn prepare(&mut self, input: &[u8]) -> ctwasm::Result<()> {
//!         self.argument = Secret::new(i32::from_le_bytes(input.try_into().unwrap()));
//!         Ok(())
//!     }
//!
//!     fn call(&mut self) -> ctwasm::Result<()> {
//!         self.func.call(&mut self.store, self.argument).map(drop)
//!     }
//! }
//!
//! let engine = Engine::default();
//! let module = Module::new(
//!     &engine,
//!     r#"(module (func (export "square") untrusted (param s32) (result s32)
//!          (s32.mul (local.get 0) (local.get 0))))"#,
//! )?;
//! let mut store = Store::new(&engine, ());
//! let func = Instance::new(&mut store, &module, &[])?.get_typed_func(&store, "square")?;
//! let mut square = Square { store, func, argument: Secret::new(0) };
//!
//! let report = Test::new(4).samples(10_000).run(&mut square, |_| {})?;
//! println!("|t| = {:.1}, leak: {}", report.max_t(), report.leaks());
//! # Ok::<(), ctwasm::Error>(())
//! ```

mod plot;
mod statistics;

use statistics::Statistics;

/// A |t| above this is a leak. Chance alone gives less than 5.
pub const THRESHOLD: f64 = 10.0;

/// With fewer measurements than this, finding no leak shows nothing.
pub const MIN_SAMPLES: u64 = 10_000;

/// A |t| at which more measurements would not change the answer.
const CERTAIN: f64 = 5.0 * THRESHOLD;

/// The most measurements in a batch, whose inputs are all made before the first is timed.
const BATCH: usize = 500;

/// The most bytes that a batch's inputs take, unless one input is larger.
const BATCH_BYTES: usize = 1 << 20;

/// The code under test.
pub trait Subject {
    /// Why a step failed, which ends the test.
    type Error;

    /// Puts an input where the next call finds it. This is not timed, but it leaves traces in caches
    /// and predictors, so it must do the same for every input.
    fn prepare(&mut self, input: &[u8]) -> Result<(), Self::Error>;

    /// The operation that is timed.
    fn call(&mut self) -> Result<(), Self::Error>;
}

/// The settings of a test.
#[derive(Clone)]
pub struct Test {
    fixed: Vec<u8>,
    samples: u64,
    seed: Option<u64>,
}

/// How far a test has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The number of measurements so far.
    pub samples: u64,
    /// The largest |t| over the raw and the cropped measurements.
    pub max_t: f64,
}

impl Test {
    /// A test of `input_len` zeros against as many random bytes, with a million measurements.
    pub fn new(input_len: usize) -> Self {
        Self {
            fixed: vec![0; input_len],
            samples: 1_000_000,
            seed: None,
        }
    }

    /// Uses this input in place of the zeros, such as the right tag for a message.
    #[must_use]
    pub fn fixed(self, input: &[u8]) -> Self {
        Self {
            fixed: input.to_vec(),
            ..self
        }
    }

    /// Sets the number of measurements. A test stops sooner once a leak is beyond doubt.
    #[must_use]
    pub fn samples(self, samples: u64) -> Self {
        Self { samples, ..self }
    }

    /// Makes the random inputs and their order repeatable.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self {
            seed: Some(seed),
            ..self
        }
    }

    /// Runs the test in constant memory, and calls `progress` after every few hundred measurements.
    pub fn run<S: Subject>(
        &self,
        subject: &mut S,
        progress: impl FnMut(Progress),
    ) -> Result<Report, S::Error> {
        self.run_with_clock(subject, progress, ctwasm::internal::cycles)
    }

    fn run_with_clock<S: Subject>(
        &self,
        subject: &mut S,
        mut progress: impl FnMut(Progress),
        clock: impl Fn() -> u64,
    ) -> Result<Report, S::Error> {
        let mut batch = Batch::new(self);
        // The first round warms the machine up, and the second shows where to crop. Neither counts.
        let mut pilot = Vec::new();
        for _ in 0..2 {
            pilot.clear();
            while pilot.len() < BATCH {
                batch.measure(subject, &clock, BATCH)?;
                pilot.extend(&batch.times);
            }
        }
        let mut report = Report {
            statistics: Statistics::new(pilot),
            history: Vec::new(),
        };
        while report.samples() < self.samples {
            let remaining = usize::try_from(self.samples - report.samples()).unwrap_or(BATCH);
            batch.measure(subject, &clock, remaining)?;
            for (&random, &time) in batch.is_random.iter().zip(&batch.times) {
                report.statistics.record(random, time);
            }
            let now = report.progress();
            // Points at a fixed ratio keep the history short however long the test runs.
            if report
                .history
                .last()
                .is_none_or(|last| now.samples > last.samples + last.samples / 32)
            {
                report.history.push(now);
            }
            progress(now);
            if now.max_t > CERTAIN && now.samples >= MIN_SAMPLES {
                break;
            }
        }
        report.history.push(report.progress());
        Ok(report)
    }
}

impl std::fmt::Debug for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // The fixed input may be a key.
        f.debug_struct("Test")
            .field("samples", &self.samples)
            .finish_non_exhaustive()
    }
}

/// Inputs and their times.
struct Batch<'a> {
    fixed: &'a [u8],
    rng: fastrand::Rng,
    inputs: Vec<u8>,
    is_random: Vec<bool>,
    times: Vec<u64>,
}

impl<'a> Batch<'a> {
    fn new(test: &'a Test) -> Self {
        Self {
            fixed: &test.fixed,
            rng: test
                .seed
                .map_or_else(fastrand::Rng::new, fastrand::Rng::with_seed),
            inputs: Vec::new(),
            is_random: Vec::new(),
            times: Vec::new(),
        }
    }

    /// Takes up to `limit` measurements. Nothing between the first and the last looks at a class.
    fn measure<S: Subject>(
        &mut self,
        subject: &mut S,
        clock: impl Fn() -> u64,
        limit: usize,
    ) -> Result<(), S::Error> {
        let len = self.fixed.len();
        let count = (BATCH_BYTES / len.max(1)).clamp(1, BATCH).min(limit);
        self.is_random.clear();
        self.is_random.resize_with(count, || self.rng.bool());
        self.inputs.resize(count * len, 0);
        self.rng.fill(&mut self.inputs);
        for (i, &random) in self.is_random.iter().enumerate() {
            // A mask, so that both classes go through the same loads, stores and branches.
            let keep = std::hint::black_box(u8::from(random).wrapping_neg());
            for (byte, fixed) in self.inputs[i * len..].iter_mut().zip(self.fixed) {
                *byte = (*byte & keep) | (fixed & !keep);
            }
        }
        self.times.resize(count, 0);
        for (i, time) in self.times.iter_mut().enumerate() {
            subject.prepare(&self.inputs[i * len..][..len])?;
            let start = clock();
            subject.call()?;
            *time = clock().saturating_sub(start);
        }
        Ok(())
    }
}

/// The outcome of a test.
#[derive(Clone, Debug)]
pub struct Report {
    statistics: Statistics,
    history: Vec<Progress>,
}

impl Report {
    /// The number of measurements taken.
    pub fn samples(&self) -> u64 {
        self.statistics.samples()
    }

    /// The largest |t| of either order, over the raw and the cropped measurements. It is always finite.
    pub fn max_t(&self) -> f64 {
        self.statistics.max_t()
    }

    /// Whether |t| is above [`THRESHOLD`].
    pub fn leaks(&self) -> bool {
        self.max_t() > THRESHOLD
    }

    /// Whether a leak was found, or else [`MIN_SAMPLES`] measurements were taken.
    pub fn is_conclusive(&self) -> bool {
        self.leaks() || self.samples() >= MIN_SAMPLES
    }

    /// A picture of |t| against the number of measurements, beside the two distributions of times.
    pub fn svg(&self, title: &str) -> String {
        plot::draw(self, title)
    }

    fn progress(&self) -> Progress {
        Progress {
            samples: self.samples(),
            max_t: self.max_t(),
        }
    }
}

#[cfg(test)]
mod tests;
