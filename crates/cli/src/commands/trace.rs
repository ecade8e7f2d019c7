//! `ctwasm-jit trace`.

use crate::diagnostic::Diagnostic;
use crate::failure::{Exit, Failure, Result};
use crate::interface::count;
use crate::output;
use crate::policy::Policy;
use crate::steps::{Program, parameter};
use crate::system::system;
use crate::tracing::{Format, Session, report};
use ctwasm_interpret::{Pin, limits};

/// Interpret a module, and report each place where a secret steers a branch, an address or the like
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit trace c-samples/wasm/sha256.O2.wasm --write 65600=text:abc \\
    --invoke 'sha256(65536, 65600, 3)' --read 65536:32
  ctwasm-jit trace sample:tea --invoke 'tea_encrypt(65536, 65544)' --observations")]
pub(crate) struct Args {
    /// Follow the argument of parameter N (from 0) of a function as a secret
    #[arg(long, value_name = "FUNC:N", value_parser = parameter)]
    secret: Vec<(String, u32)>,
    /// Print each observation as it is made: all that timing can show
    #[arg(long)]
    observations: bool,
    /// Print a line of JSON for each observation and one for the report, and nothing else
    #[arg(long)]
    json: bool,
    /// Stop a call after this many instructions
    #[arg(long, value_name = "N", default_value_t = limits::INSTRUCTIONS)]
    max_instructions: u64,
    #[command(flatten)]
    program: Program,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let (loaded, plan) = self.program.load(policy)?;
        let info = loaded.main.module.info();
        let pin = |(func, param): &(String, u32)| Pin::new(info, func, *param);
        let pins: std::result::Result<Vec<_>, _> = self.secret.iter().map(pin).collect();
        let (pins, is_plain) = (pins.map_err(Failure::usage)?, !info.has_secrets);

        let format = if self.json {
            Format::Json
        } else {
            Format::Text
        };
        let printed = self.observations.then_some(format);
        let mut session = Session::new(&self.program, loaded, printed, self.max_instructions);
        let ran = session.start(&pins).and_then(|()| {
            self.program
                .output(self.json)
                .carry_out(&plan.steps, &mut session)
        });

        if self.json {
            output::json(&report::json(&session, ran.as_ref().err()))?;
        }
        if !self.json || system().collects() {
            report::explain_leaks(&session);
        }
        if ran.is_ok() && !plan.has_call() {
            let warning = Diagnostic::warning("no export was called");
            warning.help("name one with `--invoke 'name(…)'`").emit();
        } else if ran.is_ok() && is_plain && !self.observations && !session.store().has_secrets() {
            let warning = Diagnostic::warning("nothing was secret, so nothing could leak");
            warning
                .help("give a secret with `--write` or `--secret`")
                .emit();
        }
        match session.findings().leaks.len() {
            0 => ran,
            leaks => {
                // A leak is an answer, however the run ended.
                ran.unwrap_or_else(|failure| _ = failure.report());
                Err(match self.json {
                    true => Failure::reported(Exit::Rejected),
                    false => Failure::rejected(format!(
                        "a secret is observed at {}",
                        count(leaks, "instruction")
                    )),
                })
            }
        }
    }
}
