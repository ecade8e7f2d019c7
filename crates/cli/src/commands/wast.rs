//! `ctwasm-jit wast`.

use crate::diagnostic::{Diagnostic, display_name};
use crate::failure::{Exit, Failure, Failures, Result};
use crate::input::{self, text_failure};
use crate::machine::CodeOptions;
use crate::output;
use crate::policy::Policy;
use ctwasm::Engine;
use ctwasm_validate::{Escaped, limits};
use ctwasm_wast::{Outcome, Runner, Tally};
use indicatif::ProgressBar;
use std::path::{Path, PathBuf};

/// Run .wast scripts, today's or those of 2018
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit wast tests/scripts/secrecy.wast
  ctwasm-jit wast --features 1.0 tests/scripts/dialect-2018.wast")]
pub(crate) struct Args {
    /// The scripts
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    code: CodeOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let engine = Engine::new(&self.code.config())?;
        let progress = output::progress(self.files.len() as u64);
        let (mut tally, mut failures) = (Tally::default(), Failures::default());
        for path in &self.files {
            let runner = Runner::new(&engine, policy.features())?
                .require_untrusted(policy.require_untrusted);
            if let Err(failure) = run_script(path, runner, &mut tally, &progress) {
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
    mut runner: Runner,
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
