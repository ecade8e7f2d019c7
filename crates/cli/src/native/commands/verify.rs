//! `ctwasm-jit verify`.

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::interface::{Names, count};
use crate::native::machine::{TargetOptions, role_name, target_name};
use crate::output;
use crate::policy::Policy;
use ctwasm_abi::Role;
use ctwasm_validate::ModuleInfo;
use ctwasm_verify::{Error, Report, Step};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Check that a module's machine code is constant-time and stays in its sandbox
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit verify sample:salsa20
  ctwasm-jit verify sample:sha256 --target aarch64 --json")]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: TargetOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let input = Input::open(&self.file)?;
        let module = input.validate(policy)?;
        let (info, image) = (module.info(), self.target.image(&input, &module)?);
        let verdict = ctwasm_verify::verify(info, &image);
        let target = target_name(&image);
        if self.json {
            let mut report = match &verdict {
                Ok(report) => {
                    json!({ "functions": functions_json(info, report), "unlisted": report.unlisted })
                }
                Err(error) => json!({ "error": error_json(error) }),
            };
            report["file"] = json!(self.file.to_string_lossy());
            report["target"] = json!(target);
            report["has_secrets"] = json!(info.has_secrets);
            report["verified"] = json!(verdict.is_ok());
            output::json(&report)?;
        }
        let report = verdict.map_err(Failure::rejected)?;
        if !self.json && !report.unlisted.is_empty() {
            let names = report.unlisted.join(", ");
            Diagnostic::remark(format!(
                "the CPU's vendor does not vouch for the timing of {names}"
            ))
            .note("they handle floats, which are public, in registers that may have held a secret")
            .emit();
        }
        if self.json {
            Ok(())
        } else if info.has_secrets {
            output::line(format!(
                "{}: verified for {target}{}",
                input.name,
                functions(info, &report)
            ))
        } else {
            output::line(format!(
                "{}: has no secrets; its sandbox is verified for {target}",
                input.name
            ))
        }
    }
}

fn functions(info: &ModuleInfo, report: &Report) -> String {
    let names = Names::new(info);
    let lines = report.functions.iter().map(|function| {
        let name = role_name(function.role, &names);
        let size = count(function.instructions, "instruction");
        match function.declassifications {
            0 => format!("\n  {name}: constant-time, {size}"),
            n => format!(
                "\n  {name}: constant-time but for {}, {size}",
                count(n, "declassification")
            ),
        }
    });
    lines.collect()
}

fn functions_json(info: &ModuleInfo, report: &Report) -> Value {
    let names = Names::new(info);
    let entries = report.functions.iter().map(|function| {
        let (index, name) = match function.role {
            Role::Wasm(func) => (Some(func), names.get(func).map(str::to_owned)),
            role => (None, Some(role_name(role, &names))),
        };
        json!({
            "function": index,
            "name": name,
            "instructions": function.instructions,
            "declassifications": function.declassifications,
        })
    });
    entries.collect()
}

fn error_json(error: &Error) -> Value {
    let step = |step: &Step| json!({ "offset": step.offset, "text": step.text });
    json!({
        "name": error.name,
        "message": error.violation.to_string(),
        "instruction": step(&error.instruction),
        "origin": error.origin.map(|origin| origin.to_string()),
        "path": Value::from_iter(error.path.iter().map(step)),
    })
}
