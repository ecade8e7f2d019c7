//! `ctwasm-jit strip`.

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::interface::count;
use crate::output::ModuleOutput;
use crate::policy::Policy;
use ctwasm_convert::{StripOptions, Warning, WarningKind, strip};
use std::path::PathBuf;

/// How many warnings of one kind are shown.
const SHOWN: usize = 3;

/// Convert a module to plain WebAssembly, and warn where that loses a guarantee
#[derive(clap::Args)]
#[command(
    visible_alias = "ct2wasm",
    after_help = "Examples:
  ctwasm-jit strip sample:nacl --lower-wide-arithmetic -o nacl.wasm"
)]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    #[command(flatten)]
    output: ModuleOutput,
    /// Also warn of each way in which the host can reach a secret
    #[arg(long)]
    paranoid: bool,
    /// Fail, and write nothing, if there is a warning
    #[arg(long)]
    deny_warnings: bool,
    /// Rewrite wide arithmetic with 64-bit operations, for engines that lack it
    #[arg(long)]
    lower_wide_arithmetic: bool,
    /// List every warning, where like ones are otherwise counted
    #[arg(long)]
    all: bool,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let module = Input::open(&self.file)?.validate(policy)?;
        let options = StripOptions::new()
            .paranoid(self.paranoid)
            .lower_wide_arithmetic(self.lower_wide_arithmetic);
        let stripped = strip(module.bytes(), &options).map_err(Failure::rejected)?;
        let warnings = stripped.warnings();
        for like in by_kind(warnings) {
            // Indirect calls differ only in where they are. The others each name an item.
            let shown = match like[0].kind() {
                _ if self.all => like.len(),
                WarningKind::IndirectCall => 1,
                _ => like.len().min(SHOWN),
            };
            for (number, warning) in (1..).zip(&like[..shown]) {
                let warning = Diagnostic::warning(warning);
                match like.len() - shown {
                    more @ 1.. if number == shown => warning
                        .note(format!(
                            "and {more} more like it, {} in all; `--all` lists them",
                            like.len()
                        ))
                        .emit(),
                    _ => warning.emit(),
                }
            }
        }
        if self.deny_warnings && !warnings.is_empty() {
            let warnings = count(warnings.len(), "warning");
            return Err(Failure::rejected(format!(
                "{warnings} denied, so nothing is written"
            )));
        }
        self.output.write(stripped.bytes())
    }
}

/// A list for each kind, in the order in which the kinds first appear.
fn by_kind(warnings: &[Warning]) -> Vec<Vec<&Warning>> {
    let mut lists: Vec<Vec<&Warning>> = Vec::new();
    for warning in warnings {
        match lists
            .iter_mut()
            .find(|list| list[0].kind() == warning.kind())
        {
            Some(list) => list.push(warning),
            None => lists.push(vec![warning]),
        }
    }
    lists
}
