//! `ctwasm-jit completions`.

use crate::failure::Result;
use crate::output;
use clap_complete::Shell;

/// Print a script that completes commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit completions bash > ctwasm-jit.bash")]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub(crate) fn run(self, mut command: clap::Command) -> Result {
        // The generator panics if a write fails, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "ctwasm-jit", &mut script);
        output::bytes(&script)
    }
}
