//! `ctwasm-jit timing`.

use crate::failure::{Exit, Failure, Result};
use crate::native::machine::CodeOptions;
use crate::native::progress;
use crate::native::session::{Prepared, Session};
use crate::output;
use crate::policy::Policy;
use crate::steps::{self, Call, Program, Range, Split};
use crate::system::Audience;
use ctwasm::{Func, Memory, Store, Val, ValType};
use ctwasm_tools::timing::{MIN_SAMPLES, Report, Subject, THRESHOLD, Test};
use ctwasm_validate::Escaped;
use ctwasm_wast::Value;
use serde_json::json;
use std::path::PathBuf;

/// The most bytes that may vary. Each measurement copies them all.
const VARIED_SIZE: usize = 64 << 20;

/// The fewest measurements that may be asked for. They can find a plain leak, and rule out none.
const FEWEST_SAMPLES: u64 = 1000;

/// Test whether the time of the last --invoke depends on an input
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit timing sample:tea --invoke 'tea_encrypt(65536, 65544)' \\
    --vary 65544:16 --samples 20000 --plot tea.svg")]
pub(crate) struct Args {
    /// The input that is as the steps left it in one class and random in the other: bytes of memory
    /// 0, or argument N (from 0) of the call
    #[arg(long, required = true, value_name = "ADDR:LEN|arg:N", value_parser = varied)]
    vary: Vec<Varied>,
    /// The number of measurements; the test ends sooner once a leak is beyond doubt
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(FEWEST_SAMPLES..))]
    samples: u64,
    /// Draw t against the number of measurements, beside the two distributions of times
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Print the result as JSON, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    program: Program,
    #[command(flatten)]
    code: CodeOptions,
}

#[derive(Clone, Copy)]
enum Varied {
    Bytes(Range),
    Argument(usize),
}

fn varied(text: &str) -> std::result::Result<Varied, String> {
    if let Some(index) = text.strip_prefix("arg:") {
        let index = index
            .parse()
            .map_err(|_| "expected a number after `arg:`")?;
        return Ok(Varied::Argument(index));
    }
    match steps::range(text)? {
        range if (1..=VARIED_SIZE).contains(&range.len) => Ok(Varied::Bytes(range)),
        _ => Err(format!("the length must be from 1 to {VARIED_SIZE}")),
    }
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let (loaded, plan) = self.program.load(policy)?;
        let Split {
            before,
            call,
            after,
        } = plan.around_last_call()?;
        let mut session = Session::new(&self.program, loaded, &self.code)?;
        let steps = self.program.output(self.json);
        steps.carry_out(before, &mut session)?;
        let report = self.measure(&mut session, call)?;
        steps.carry_out(after, &mut session)?;

        if let Some(path) = &self.plot {
            output::file(path, report.svg(&call.name).as_bytes(), Audience::Anyone)?;
        }
        let (max_t, samples) = (report.max_t(), report.samples());
        if self.json {
            output::json(&json!({
                "max_t": max_t,
                "samples": samples,
                "leak": report.leaks(),
                "conclusive": report.is_conclusive(),
            }))?;
        } else {
            let verdict = match (report.leaks(), report.is_conclusive()) {
                (true, _) => "leak found".into(),
                (false, true) => "no leak found".into(),
                (false, false) => format!("too few samples to conclude, which takes {MIN_SAMPLES}"),
            };
            output::line(format!(
                "{}: {verdict}; max |t| = {max_t:.1} after {samples} samples (threshold {THRESHOLD})",
                Escaped(&call.name)
            ))?;
        }
        if report.leaks() {
            Err(Failure::reported(Exit::Rejected))
        } else {
            Ok(())
        }
    }

    fn measure(&self, session: &mut Session, call: &Call) -> Result<Report> {
        let Prepared {
            func,
            args,
            results,
        } = session.prepare(call);
        let (mut places, mut fixed) = (Vec::new(), Vec::new());
        for &varied in &self.vary {
            let (place, bytes) = Place::new(varied, session, call, &args)?;
            places.push((place, bytes.len()));
            fixed.extend(bytes);
        }
        let test = Test::new(fixed.len()).fixed(&fixed).samples(self.samples);
        let mut subject = Measured {
            store: &mut session.store,
            func,
            args,
            results,
            places,
        };
        let bar = progress::bar(self.samples);
        let report = test.run(&mut subject, |progress| {
            bar.set_position(progress.samples);
            bar.set_message(format!("max |t| = {:.1}", progress.max_t));
        });
        bar.finish_and_clear();
        report.map_err(|error| call.failure(error))
    }
}

/// Where a part of the input goes.
enum Place {
    Memory(Memory, usize),
    Argument(usize),
}

impl Place {
    /// The place, and the bytes that it holds now.
    fn new(
        varied: Varied,
        session: &mut Session,
        call: &Call,
        args: &[Val],
    ) -> Result<(Self, Vec<u8>)> {
        match varied {
            Varied::Bytes(range) => {
                let (memory, store) = (session.memory_for(range)?, &session.store);
                let data = memory.data(store).or_else(|_| memory.data_secret(store))?;
                let bytes = data[range.address..][..range.len].to_vec();
                Ok((Self::Memory(memory, range.address), bytes))
            }
            Varied::Argument(index) if call.ty.params().get(index).is_some_and(is_number) => {
                let Value { bits, .. } = Value::from_val(args[index], &session.store);
                Ok((Self::Argument(index), bits.to_be_bytes().into()))
            }
            Varied::Argument(index) => Err(Failure::usage(format!(
                "`{}` has no argument {index} that is a number or a vector",
                Escaped(&call.name)
            ))
            .help("`arg:N` counts from 0")),
        }
    }
}

fn is_number(ty: &ValType) -> bool {
    !matches!(ty, ValType::FuncRef | ValType::ExternRef)
}

struct Measured<'a> {
    store: &'a mut Store<()>,
    func: Func,
    args: Vec<Val>,
    results: Vec<Val>,
    places: Vec<(Place, usize)>,
}

impl Subject for Measured<'_> {
    type Error = ctwasm::Error;

    fn prepare(&mut self, mut input: &[u8]) -> ctwasm::Result<()> {
        for (place, len) in &self.places {
            let part;
            (part, input) = input.split_at(*len);
            match *place {
                Place::Memory(memory, address) => memory.write(&mut *self.store, address, part)?,
                Place::Argument(index) => {
                    let bits = part
                        .iter()
                        .fold(0, |bits, &byte| bits << 8 | u128::from(byte));
                    let arg = &mut self.args[index];
                    *arg = Value { ty: arg.ty(), bits }.to_number().unwrap_or(*arg);
                }
            }
        }
        Ok(())
    }

    fn call(&mut self) -> ctwasm::Result<()> {
        self.func
            .call(&mut *self.store, &self.args, &mut self.results)
    }
}
