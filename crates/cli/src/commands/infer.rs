//! `ctwasm-jit infer`.

use crate::diagnostic::{self, Diagnostic, display_name};
use crate::failure::{Exit, Failure, Result};
use crate::input::Input;
use crate::interface::Interface;
use crate::leaks;
use crate::output::{self, ModuleOutput};
use crate::policy::Policy;
use crate::system::system;
use ctwasm_convert::{ConvertError, ConvertErrorKind, InferOptions, infer};
use ctwasm_validate::{ErrorKind, Features, validate};
use serde_json::json;
use std::path::PathBuf;

/// Label a plain module as secret as the rules allow, or show where it leaks
#[derive(clap::Args)]
#[command(
    visible_alias = "wasm2ct",
    after_help = "Examples:
  ctwasm-jit strip sample:tea -o plain.wasm
  ctwasm-jit infer plain.wasm --public tea_encrypt:0 -o labelled.wat"
)]
pub(crate) struct Args {
    /// The module, which may be partly labelled
    file: PathBuf,
    #[command(flatten)]
    output: ModuleOutput,
    /// Pin parameter N (from 0) of a function secret
    #[arg(long, value_name = "FUNC:N", value_parser = pin)]
    secret: Vec<(String, u32)>,
    /// Pin parameter N (from 0) of a function public
    #[arg(long, value_name = "FUNC:N", value_parser = pin)]
    public: Vec<(String, u32)>,
    /// Leave a memory public: memory 0, unless INDEX is given
    #[arg(long, value_name = "INDEX", num_args = 0..=1, require_equals = true, default_missing_value = "0")]
    public_memory: Vec<u32>,
    /// Assume that nothing writes the module's read-only data, so that values loaded from it may
    /// be public
    #[arg(long)]
    assume_constant_data: bool,
    /// Assume that a stack frame is written only through addresses derived from it
    #[arg(long)]
    assume_private_stack: bool,
    /// Reveal each secret that steers a branch or an address in a function, or on a line
    #[arg(long, value_name = "FUNC|FILE:LINE")]
    declassify: Vec<String>,
    /// Say that parameter N (from 0) of a function points to public input
    #[arg(long, value_name = "FUNC:N", value_parser = pin)]
    public_data: Vec<(String, u32)>,
    /// Keep only the functions that are exported by this name, and what they reach
    #[arg(long, value_name = "NAME")]
    export: Vec<String>,
    /// Refuse a module that would need loads which are checked at run time
    #[arg(long = "static")]
    static_only: bool,
    /// Report every leak, where all but the first few are otherwise counted
    #[arg(long)]
    all: bool,
    /// Print the interface, or every leak, as JSON
    #[arg(long)]
    json: bool,
}

fn pin(text: &str) -> std::result::Result<(String, u32), &'static str> {
    let pin = text
        .rsplit_once(':')
        .and_then(|(func, n)| Some((func.to_owned(), n.parse().ok()?)));
    pin.ok_or("expected a function, `:` and the number of a parameter")
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let input = Input::open(&self.file)?;
        // Inference may mend the labels of its input, and nothing else.
        if let Err(error) = validate(input.bytes(), policy.features())
            && !matches!(error.kind(), ErrorKind::Rule(_))
        {
            return Err(input.rejection(&error));
        }
        if self.json && self.output.path() == "-" {
            return Err(Failure::usage(
                "`--json` needs the standard output, so give `-o` a file",
            ));
        }
        // WebAssembly 1.0 has one memory, and so no room for a twin.
        let options = self
            .options()
            .static_only(self.static_only || policy.features() != Features::ALL);
        let inferred = match infer(input.bytes(), &options) {
            Ok(inferred) => inferred,
            Err(error) if error.kind() != ConvertErrorKind::Leaks => {
                return Err(failure(&input, &error));
            }
            Err(error) => {
                if self.json {
                    output::json(&leaks::json(&input, &error))?;
                }
                return Err(match !self.json || system().collects() {
                    true => leaks::report(&input, &error, self.all),
                    false => Failure::reported(Exit::Rejected),
                });
            }
        };
        // A plain module is all trusted, so the policy is about the result.
        let module = policy
            .validate(inferred.bytes())
            .map_err(Failure::rejected)?;
        self.output.write(module.bytes())?;

        if self.json {
            let mut report = Interface::new(module.info(), |_| None).json();
            report["labelled"] = json!(true);
            report["checked_loads"] = json!(inferred.checked_loads());
            report["notes"] = json!(inferred.notes());
            report["warnings"] = json!(inferred.warnings());
            return output::json(&report);
        }
        inferred
            .warnings()
            .iter()
            .for_each(|warning| Diagnostic::warning(warning).emit());
        inferred
            .notes()
            .iter()
            .for_each(|note| Diagnostic::remark(note).emit());
        let interface = Interface::new(module.info(), |_| None).text();
        let interface = format!("{}: {interface}", display_name(self.output.path()));
        if self.output.path() == "-" {
            diagnostic::write(&interface);
            return Ok(());
        }
        output::line(interface)
    }

    fn options(&self) -> InferOptions {
        let mut options = InferOptions::new()
            .assume_constant_data(self.assume_constant_data)
            .assume_private_stack(self.assume_private_stack);
        for (func, param) in &self.secret {
            options = options.secret_param(func, *param);
        }
        for (func, param) in &self.public {
            options = options.public_param(func, *param);
        }
        for &memory in &self.public_memory {
            options = options.public_memory(memory);
        }
        for (func, param) in &self.public_data {
            options = options.public_data(func, *param);
        }
        let options = self
            .declassify
            .iter()
            .fold(options, |options, place| options.declassify(place));
        self.export
            .iter()
            .fold(options, |options, name| options.export(name))
    }
}

fn failure(input: &Input, error: &ConvertError) -> Failure {
    let report = error.to_string();
    match error.kind() {
        ConvertErrorKind::Option => Failure::usage(report),
        _ => {
            let place = error.offset().map(|offset| (offset, String::new()));
            Failure::new(
                Exit::Rejected,
                input.mark(Diagnostic::error(report), place).0,
            )
        }
    }
}
