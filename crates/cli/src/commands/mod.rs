//! The commands, a file each.

mod assemble;
mod bench;
mod check;
mod compile;
mod completions;
mod disasm;
mod headers;
mod infer;
mod print;
mod run;
mod strip;
mod timing;
mod trace;
mod verify;
mod wast;

use crate::failure::Result;
use crate::policy::Policy;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Run(run::Args),
    Check(check::Args),
    Assemble(assemble::Args),
    Print(print::Args),
    Strip(strip::Args),
    Infer(infer::Args),
    Trace(trace::Args),
    Compile(compile::Args),
    Headers(headers::Args),
    Disasm(disasm::Args),
    Verify(verify::Args),
    Timing(timing::Args),
    Bench(bench::Args),
    Wast(wast::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self, policy: Policy) -> Result {
        match self {
            Self::Run(args) => args.run(policy),
            Self::Check(args) => args.run(policy),
            Self::Assemble(args) => args.run(policy),
            Self::Print(args) => args.run(policy),
            Self::Strip(args) => args.run(policy),
            Self::Infer(args) => args.run(policy),
            Self::Trace(args) => args.run(policy),
            Self::Compile(args) => args.run(policy),
            Self::Headers(args) => args.run(),
            Self::Disasm(args) => args.run(policy),
            Self::Verify(args) => args.run(policy),
            Self::Timing(args) => args.run(policy),
            Self::Bench(args) => args.run(policy),
            Self::Wast(args) => args.run(policy),
            Self::Completions(args) => args.run(),
        }
    }
}
