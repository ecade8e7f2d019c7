//! `ctwasm-jit run`.

use crate::failure::Result;
use crate::native::machine::CodeOptions;
use crate::native::session::Session;
use crate::policy::Policy;
use crate::steps::Program;

/// Compile and instantiate a module, and carry out steps on it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit run sample:sha256 --write 65600=text:abc \\
    --invoke 'sha256(65536, 65600, 3)' --read 65536:32 --reveal
  ctwasm-jit run --invoke tea_encrypt sample:tea 65536 65544")]
pub(crate) struct Args {
    #[command(flatten)]
    program: Program,
    #[command(flatten)]
    code: CodeOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let (loaded, plan) = self.program.load(policy)?;
        let mut session = Session::new(&self.program, loaded, &self.code)?;
        self.program
            .output(false)
            .carry_out(&plan.steps, &mut session)
    }
}
