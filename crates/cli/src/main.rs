//! `ctwasm-jit`: runs, checks, verifies and converts Constant-Time WebAssembly.

#![forbid(unsafe_code)]

mod commands;
mod deadline;
mod diagnostic;
mod failure;
mod input;
mod interface;
mod leaks;
mod machine;
mod output;
mod policy;
mod session;
mod source;
mod steps;
mod tracing;

use clap::Parser;
use std::ffi::OsString;
use std::process::ExitCode;
use std::{panic, thread};

/// What Linux gives a main thread by default.
const STACK_SIZE: usize = 8 << 20;

const AFTER_HELP: &str = "\
FILE is a module in text or binary, `-` for standard input, or a built-in sample: sample:salsa20,
sample:sha256, sample:tea, sample:nacl, sample:chacha20poly1305 or sample:aesgcm.

Exit codes:
  0  success
  1  the answer is no: malformed, invalid, unlinkable, over a limit, a leak, a failed assertion
  2  wrong usage, or a file that cannot be read or written
  3  the program trapped or timed out

Examples:
  ctwasm-jit check sample:sha256
  ctwasm-jit run sample:sha256 --write 65600=text:abc \\
    --invoke 'sha256(65536, 65600, 3)' --read 65536:32 --reveal";

/// Run, check, verify and convert Constant-Time WebAssembly
#[derive(Parser)]
#[command(name = "ctwasm-jit", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    policy: policy::Policy,
}

/// The command line, with a space before each negative number. clap would take `-0x10` or `-inf`
/// for an unknown option, and repeat a part of it in its error.
fn arguments() -> Vec<OsString> {
    let mut args: Vec<OsString> = std::env::args_os().collect();
    for arg in args.iter_mut().take_while(|arg| *arg != "--") {
        if let [b'-', b'0'..=b'9' | b'.', ..] | b"-inf" | b"-nan" = arg.as_encoded_bytes() {
            *arg = format!(" {}", arg.display()).into();
        }
    }
    args
}

fn main() -> ExitCode {
    // The main thread's stack is as small as `ulimit -s` says.
    match thread::Builder::new().stack_size(STACK_SIZE).spawn(run) {
        Ok(thread) => thread
            .join()
            .unwrap_or_else(|panic| panic::resume_unwind(panic)),
        Err(_) => run(),
    }
}

fn run() -> ExitCode {
    let Cli { command, policy } = Cli::parse_from(arguments());
    match command.run(policy) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => ExitCode::from(failure.report() as u8),
    }
}
