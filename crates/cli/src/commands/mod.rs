//! The commands that involve no machine code, a file each.

mod assemble;
mod check;
mod headers;
mod infer;
mod print;
mod strip;
mod trace;

use crate::failure::Result;
use crate::policy::Policy;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Check(check::Args),
    Assemble(assemble::Args),
    Print(print::Args),
    Strip(strip::Args),
    Infer(infer::Args),
    Trace(trace::Args),
    Headers(headers::Args),
}

impl Command {
    pub(crate) fn run(self, policy: Policy) -> Result {
        match self {
            Self::Check(args) => args.run(policy),
            Self::Assemble(args) => args.run(policy),
            Self::Print(args) => args.run(policy),
            Self::Strip(args) => args.run(policy),
            Self::Infer(args) => args.run(policy),
            Self::Trace(args) => args.run(policy),
            Self::Headers(args) => args.run(),
        }
    }
}
