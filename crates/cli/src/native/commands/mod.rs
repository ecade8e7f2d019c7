//! The command line of `ctwasm-jit`, and a file for each command that only it has.

mod bench;
mod compile;
mod completions;
mod disasm;
mod run;
mod timing;
mod verify;
mod wast;

use crate::arguments::after_help;
use crate::failure::Result;
use crate::policy::Policy;
use clap::CommandFactory;

const EXAMPLES: &str = "  ctwasm-jit check sample:sha256
  ctwasm-jit run sample:sha256 --write 65600=text:abc \\
    --invoke 'sha256(65536, 65600, 3)' --read 65536:32 --reveal";

/// Run, check, verify and convert Constant-Time WebAssembly
#[derive(clap::Parser)]
#[command(name = "ctwasm-jit", bin_name = "ctwasm-jit", version)]
#[command(after_help = after_help(EXAMPLES))]
pub(super) struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    policy: Policy,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Args),
    #[command(flatten)]
    Portable(crate::commands::Command),
    Compile(compile::Args),
    Disasm(disasm::Args),
    Verify(verify::Args),
    Timing(timing::Args),
    Bench(bench::Args),
    Wast(wast::Args),
    Completions(completions::Args),
}

impl Cli {
    pub(super) fn run(self) -> Result {
        let policy = self.policy;
        match self.command {
            Command::Run(args) => args.run(policy),
            Command::Portable(command) => command.run(policy),
            Command::Compile(args) => args.run(policy),
            Command::Disasm(args) => args.run(policy),
            Command::Verify(args) => args.run(policy),
            Command::Timing(args) => args.run(policy),
            Command::Bench(args) => args.run(policy),
            Command::Wast(args) => args.run(policy),
            Command::Completions(args) => args.run(Self::command()),
        }
    }
}
