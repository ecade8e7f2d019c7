//! What only the native program has: a process's files and streams, and the commands that compile
//! or run machine code.

mod commands;
mod machine;
mod process;
mod progress;
mod session;

use crate::{arguments, system};
use clap::Parser;
use std::process::ExitCode;
use std::{env, panic, thread};

/// What Linux gives a main thread by default.
const STACK_SIZE: usize = 8 << 20;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    system::install(&process::Process);
    // The main thread's stack is as small as `ulimit -s` says.
    match thread::Builder::new().stack_size(STACK_SIZE).spawn(run) {
        Ok(thread) => thread
            .join()
            .unwrap_or_else(|panic| panic::resume_unwind(panic)),
        Err(_) => run(),
    }
}

fn run() -> ExitCode {
    match commands::Cli::parse_from(arguments::protect_numbers(env::args_os())).run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => ExitCode::from(failure.report() as u8),
    }
}
