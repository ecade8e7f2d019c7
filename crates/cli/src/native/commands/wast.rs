//! `ctwasm-jit wast`.

use crate::deadline::Deadline;
use crate::diagnostic::{Diagnostic, display_name};
use crate::failure::{Exit, Failure, Failures, Result};
use crate::input::{self, text_failure};
use crate::native::machine::CodeOptions;
use crate::native::progress;
use crate::native::session::{engine, interrupt_after};
use crate::output;
use crate::policy::Policy;
use crate::steps::seconds;
use ctwasm_validate::{Escaped, limits};
use ctwasm_wast::{Backend, Interpreted, Native, Outcome, Runner, Tally};
use indicatif::ProgressBar;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Run .wast scripts, today's or those of 2018
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit wast tests/scripts/secrecy.wast
  ctwasm-jit wast --interpret tests/scripts/secrecy.wast
  ctwasm-jit wast --features 1.0 tests/scripts/dialect-2018.wast")]
pub(crate) struct Args {
    /// The scripts
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Run them in the reference interpreter, in place of machine code
    #[arg(long, conflicts_with = "CodeOptions")]
    interpret: bool,
    /// Stop each script after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    code: CodeOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        if self.interpret {
            return self.run_all(policy, |observer| {
                let store = Default::default();
                Ok(Interpreted { store, observer })
            });
        }
        let engine = engine(
            &self.code,
            self.timeout,
            "`--interpret` runs the scripts in the interpreter",
        )?;
        self.run_all(policy, |_| {
            let mut native = Native::new(&engine);
            if let Some(timeout) = self.timeout {
                interrupt_after(timeout, native.interrupt_handle()?)?;
            }
            Ok(native)
        })
    }

    fn run_all<B: Backend>(
        &self,
        policy: Policy,
        backend: impl Fn(Deadline) -> Result<B>,
    ) -> Result {
        let progress = progress::bar(self.files.len() as u64);
        let (mut tally, mut failures) = (Tally::default(), Failures::default());
        for path in &self.files {
            let deadline = Deadline::after(self.timeout);
            let runner = Runner::on(backend(deadline)?, policy.features())
                .map_err(|stop| Failure::rejected(String::from(stop)))?
                .require_untrusted(policy.require_untrusted);
            if let Err(failure) = run_script(path, runner, deadline, &mut tally, &progress) {
                progress.suspend(|| failures.report(failure));
            }
            progress.inc(1);
        }
        progress.finish_and_clear();
        output::line(tally)?;
        if tally.failed > 0 {
            failures.report(Failure::reported(Exit::Rejected));
        }
        failures.finish()
    }
}

fn run_script(
    path: &Path,
    mut runner: Runner<impl Backend>,
    deadline: Deadline,
    tally: &mut Tally,
    progress: &ProgressBar,
) -> Result {
    let name = display_name(path);
    progress.set_message(name.clone());
    let bytes = input::read(path, limits::TEXT_SIZE)?;
    let script = ctwasm_text::decode_source(&bytes).map_err(|e| text_failure(&name, None, &e))?;
    let commands = ctwasm_wast::parse(&script);
    if commands.is_empty() {
        let warning = Diagnostic::warning(format!("`{name}` is empty: it holds nothing to run"));
        progress.suspend(|| warning.emit());
    }
    for command in commands {
        let outcome = runner.run(&command.directive);
        if deadline.has_passed() {
            let error = Diagnostic::error("the script timed out").at(&name, Some(command.line));
            return Err(Failure::new(Exit::Trapped, error));
        }
        tally.count(&outcome);
        let (verdict, reason) = match outcome {
            Outcome::Done | Outcome::Passed => continue,
            Outcome::Failed(reason) => ("failed", reason),
            Outcome::Skipped(reason) => ("skipped", reason),
        };
        let reason: Vec<_> = reason
            .lines()
            .map(|line| Escaped(line.trim()).to_string())
            .collect();
        let line = format!("{name}:{}: {verdict}: {}", command.line, reason.join("; "));
        progress.suspend(|| output::line(line))?;
    }
    Ok(())
}
