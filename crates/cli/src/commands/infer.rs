//! `ctwasm-jit infer`.

use crate::diagnostic::{self, Diagnostic, display_name};
use crate::failure::{Exit, Failure, Result};
use crate::input::Input;
use crate::interface::Interface;
use crate::output::{self, ModuleOutput};
use crate::policy::Policy;
use ctwasm_tools::{ConvertError, ConvertErrorKind, InferOptions, Leak, infer};
use ctwasm_validate::{ErrorKind, Escaped, validate};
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
        let inferred = infer(input.bytes(), &self.options()).map_err(|e| failure(&input, &e))?;
        // A plain module is all trusted, so the policy is about the result.
        let module = policy
            .validate(inferred.bytes())
            .map_err(Failure::rejected)?;
        self.output.write(module.bytes())?;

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
        options
    }
}

fn failure(input: &Input, error: &ConvertError) -> Failure {
    for leak in error.leaks() {
        explain(input, leak).emit();
        diagnostic::write("");
    }
    let report = error.to_string();
    match error.kind() {
        ConvertErrorKind::Option => Failure::usage(report),
        // The rest of the report is the leaks again.
        ConvertErrorKind::Leaks => Failure::rejected(report.lines().next().unwrap_or_default()),
        _ => {
            let place = error.offset().map(|offset| (offset, String::new()));
            Failure::new(
                Exit::Rejected,
                input.mark(Diagnostic::error(report), place).0,
            )
        }
    }
}

/// Shows the end of a leak's chain in the source, and the whole chain in its order below.
fn explain(input: &Input, leak: &Leak) -> Diagnostic {
    let sink = leak
        .steps()
        .last()
        .map(|sink| (sink.offset(), String::new()));
    let (mut diagnostic, _) = input.mark(Diagnostic::error(leak), sink);
    for step in leak.steps() {
        let place = match (step.file().zip(step.line()), input.line(step.offset())) {
            (Some((file, line)), _) => format!("{}:{line}", Escaped(file)),
            (None, Some(line)) => format!("{}:{line}", input.name),
            (None, None) => format!("offset {:#x}", step.offset()),
        };
        diagnostic = diagnostic.note(format!(
            "{step}, in `{}` at {place}",
            Escaped(step.function())
        ));
    }
    diagnostic.help(leak.help())
}
