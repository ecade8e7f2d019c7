//! `ctwasm-jit print`.

use crate::failure::Result;
use crate::input::{Input, text_failure};
use crate::output;
use crate::policy::Policy;
use crate::system::Audience;
use std::path::PathBuf;

/// Validate a module and print it in the text format, with its names
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit print sample:tea")]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    /// Where to write the text
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
    /// Print the module even if it is invalid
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
        let text = ctwasm_text::print(input.bytes());
        let text = text.map_err(|error| text_failure(&input.name, None, &error))?;
        output::file(&self.output, text.as_bytes(), Audience::Anyone)
    }
}
