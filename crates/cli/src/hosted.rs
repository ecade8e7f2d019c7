//! The command line of the npm package: the commands that involve no machine code.

use crate::commands::Command;
use crate::failure::{Exit, Result};
use crate::policy::Policy;
use crate::system::{self, System};
use crate::{arguments, diagnostic, output};
use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser};
use std::iter;

const EXAMPLES: &str = "  ctwasm check sample:sha256
  ctwasm strip sample:nacl --lower-wide-arithmetic -o nacl.wasm

`ctwasm playground [--port N]` serves a page that has an editor.";

/// Check, convert and trace Constant-Time WebAssembly
#[derive(Parser)]
#[command(version, after_help = arguments::after_help(EXAMPLES))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    policy: Policy,
}

/// Runs the command in `args`, which do not start with a program's name, and gives its exit code.
/// A process has one system: that of its first call.
pub fn run(system: &'static dyn System, args: Vec<String>) -> u8 {
    system::install(system);
    let name = system.command();
    let args = iter::once(name.to_owned()).chain(args).map(Into::into);
    let rename = |command: clap::Command| match command.get_after_help() {
        Some(help) => {
            let help = help.to_string().replace("ctwasm-jit", name);
            command.after_help(help)
        }
        None => command,
    };
    let parsed = Cli::command()
        .name(name)
        .mut_subcommands(rename)
        .try_get_matches_from(arguments::protect_numbers(args))
        .and_then(|matches| Cli::from_arg_matches(&matches));
    match parsed {
        Ok(Cli { command, policy }) => exit_code(command.run(policy)),
        Err(help) if !help.use_stderr() => exit_code(output::bytes(help.to_string().as_bytes())),
        Err(error) => {
            diagnostic::write(error.to_string().trim_end());
            if error.kind() == ErrorKind::InvalidSubcommand {
                diagnostic::write(
                    "`run`, `verify` and the other commands for machine code are in the native `ctwasm-jit`.",
                );
            }
            Exit::Usage as u8
        }
    }
}

fn exit_code(result: Result) -> u8 {
    result.map_or_else(|failure| failure.report() as u8, |()| 0)
}
