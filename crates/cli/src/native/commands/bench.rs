//! `ctwasm-jit bench`.

use crate::failure::{Failure, Result};
use crate::native::machine::CodeOptions;
use crate::native::session::{Prepared, Session};
use crate::output;
use crate::policy::Policy;
use crate::steps::{Call, Program, Split};
use serde_json::json;
use std::time::{Duration, Instant};

/// Calls are timed in batches of at least this long, beside which reading the clock costs nothing.
const BATCH_TIME: Duration = Duration::from_micros(200);

/// Batches are timed for this long, or until there are [`MIN_BATCHES`] if that takes longer.
const TOTAL_TIME: Duration = Duration::from_millis(500);
const MIN_BATCHES: usize = 5;

/// Time a module's loading, and the last --invoke after the steps before it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit bench sample:sha256 --invoke 'sha256(65536, 65600, 16384)'")]
pub(crate) struct Args {
    /// Print the times as JSON, in nanoseconds, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    program: Program,
    #[command(flatten)]
    code: CodeOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let (loaded, plan) = self.program.load(policy)?;
        let Split {
            before,
            call,
            after,
        } = plan.around_last_call()?;
        let start = Instant::now();
        policy
            .validate(loaded.main.module.bytes())
            .map_err(Failure::rejected)?;
        let validation = start.elapsed();

        let mut session = Session::new(&self.program, loaded, &self.code)?;
        let steps = self.program.output(self.json);
        steps.carry_out(before, &mut session)?;
        let (times, calls) = time_calls(&mut session, call)?;
        steps.carry_out(after, &mut session)?;

        let phases = ctwasm::internal::phase_times(&session.module);
        let (min, median) = (times[0], times[times.len() / 2]);
        if self.json {
            return output::json(&json!({
                "validate_ns": validation.as_nanos() as u64,
                "compile_ns": phases.compile.as_nanos() as u64,
                "verify_ns": phases.verify.as_nanos() as u64,
                "call_ns": { "min": min, "median": median },
                "calls": calls,
            }));
        }
        let [min, median] = [min, median].map(|ns| Duration::from_nanos(ns.round() as u64));
        output::line(format!("validate  {validation:.1?}"))?;
        output::line(format!("compile   {:.1?}", phases.compile))?;
        output::line(format!("verify    {:.1?}", phases.verify))?;
        output::line(format!(
            "call      {median:.1?} median, {min:.1?} min, of {calls} calls"
        ))
    }
}

/// The nanoseconds that a call took in each batch, in ascending order, and the number of calls.
fn time_calls(session: &mut Session, call: &Call) -> Result<(Vec<f64>, usize)> {
    let Prepared {
        func,
        args,
        mut results,
    } = session.prepare(call);
    let mut batch = |size: usize| -> Result<Duration> {
        let start = Instant::now();
        for _ in 0..size {
            let returned = func.call(&mut session.store, &args, &mut results);
            returned.map_err(|error| call.failure(error))?;
        }
        Ok(start.elapsed())
    };
    // The first call faults pages in, which says nothing about the next ones.
    batch(1)?;
    let mut size = 1;
    while batch(size)? < BATCH_TIME {
        size *= 2;
    }
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < MIN_BATCHES || start.elapsed() < TOTAL_TIME {
        times.push(batch(size)?.as_nanos() as f64 / size as f64);
    }
    times.sort_by(f64::total_cmp);
    let calls = size * times.len();
    Ok((times, calls))
}
