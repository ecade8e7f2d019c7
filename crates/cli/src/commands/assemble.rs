//! `ctwasm-jit assemble`.

use crate::failure::Result;
use crate::input::Input;
use crate::output::ModuleOutput;
use crate::policy::Policy;
use std::path::PathBuf;

/// Validate a module and write it in the binary format, with its names
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit assemble sample:tea -o tea.wasm")]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    #[command(flatten)]
    output: ModuleOutput,
    /// Write the module even if it is invalid
    #[arg(long)]
    no_validate: bool,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let input = Input::open(&self.file)?;
        input.admit(policy)?;
        if !self.no_validate || policy.require_untrusted {
            input.validate(policy)?;
        }
        self.output.write(input.bytes())
    }
}
