//! `ctwasm-jit strip`.

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::interface::count;
use crate::output::ModuleOutput;
use crate::policy::Policy;
use ctwasm_tools::{StripOptions, strip};
use std::path::PathBuf;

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
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let module = Input::open(&self.file)?.validate(policy)?;
        let options = StripOptions::new()
            .paranoid(self.paranoid)
            .lower_wide_arithmetic(self.lower_wide_arithmetic);
        let stripped = strip(module.bytes(), &options).map_err(Failure::rejected)?;
        let warnings = stripped.warnings();
        warnings
            .iter()
            .for_each(|warning| Diagnostic::warning(warning).emit());
        if self.deny_warnings && !warnings.is_empty() {
            let warnings = count(warnings.len(), "warning");
            return Err(Failure::rejected(format!(
                "{warnings} denied, so nothing is written"
            )));
        }
        self.output.write(stripped.bytes())
    }
}
