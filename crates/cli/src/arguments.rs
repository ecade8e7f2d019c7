//! What every command line has in common.

use ctwasm_samples::Sample;
use std::ffi::OsString;

/// The command line, with a space before each negative number. clap would take `-0x10` or `-inf`
/// for an unknown option, and repeat a part of it in its error.
pub(crate) fn protect_numbers(args: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut args: Vec<OsString> = args.collect();
    for arg in args.iter_mut().take_while(|arg| *arg != "--") {
        if let [b'-', b'0'..=b'9' | b'.', ..] | b"-inf" | b"-nan" = arg.as_encoded_bytes() {
            *arg = format!(" {}", arg.display()).into();
        }
    }
    args
}

/// `sample:salsa20, sample:sha256` and so on.
pub(crate) fn samples() -> String {
    let names = Sample::ALL.iter().map(|s| format!("sample:{}", s.name()));
    names.collect::<Vec<_>>().join(", ")
}

/// The end of `--help`.
pub(crate) fn after_help(examples: &str) -> String {
    let samples = samples();
    format!(
        "\
FILE is a module in text or binary, `-` for standard input, or a built-in sample:
{samples}.

Exit codes:
  0  success
  1  the answer is no: malformed, invalid, unlinkable, over a limit, a leak, a failed assertion
  2  wrong usage, or a file that cannot be read or written
  3  the program trapped or timed out

Examples:
{examples}"
    )
}
