//! `ctwasm-jit check`.

use crate::failure::{Failures, Result};
use crate::input::Input;
use crate::interface::Interface;
use crate::output;
use crate::policy::Policy;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Validate modules, and print their interfaces and declassifications
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit check --require-untrusted sample:sha256 sample:nacl
  ctwasm-jit check --json sample:tea")]
pub(crate) struct Args {
    /// The modules
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print a JSON array, with an object for each file
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let mut failures = Failures::default();
        let mut reports = Vec::new();
        for path in &self.files {
            let mut report = self.check(path, policy).unwrap_or_else(|failure| {
                let error = failure.diagnostic.as_ref();
                let error =
                    error.map(|error| json!({ "message": error.message, "line": error.line }));
                failures.report(failure);
                json!({ "error": error })
            });
            report["file"] = json!(path.to_string_lossy());
            report["valid"] = json!(report.get("error").is_none());
            reports.push(report);
        }
        if self.json {
            output::json(&Value::Array(reports))?;
        }
        failures.finish()
    }

    /// Prints a file's interface, or under `--json` returns it.
    fn check(&self, path: &Path, policy: Policy) -> Result<Value> {
        let input = Input::open(path)?;
        let module = input.validate(policy)?;
        let interface = Interface::new(module.info(), |offset| input.line(offset));
        if self.json {
            return Ok(interface.json());
        }
        output::line(format!("{}: valid; {}", input.name, interface.text()))?;
        Ok(Value::Null)
    }
}
