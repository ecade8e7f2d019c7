//! Standard output and output files.

use crate::failure::{Failure, Result};
use crate::system::{Audience, system};
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

/// Writes to standard output. A closed pipe is no error, and ends no command early: the exit code
/// of `verify FILE | head` must still be the verdict.
pub(crate) fn bytes(bytes: &[u8]) -> Result {
    is_read(bytes).map(drop)
}

/// Writes to standard output, and says whether there is still a reader.
pub(crate) fn is_read(bytes: &[u8]) -> Result<bool> {
    match system().print(bytes) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::usage(format!(
            "cannot write to standard output: {error}"
        ))),
        written => Ok(written.is_ok()),
    }
}

/// Writes a line to standard output.
pub(crate) fn line(text: impl Display) -> Result {
    bytes(format!("{text}\n").as_bytes())
}

/// Writes JSON on one line.
pub(crate) fn json(value: &serde_json::Value) -> Result {
    line(json_text(value))
}

/// JSON on one line. Its library escapes only the controls below U+0020, so the others that a
/// terminal obeys are escaped here. They can occur only within strings.
pub(crate) fn json_text(value: &serde_json::Value) -> String {
    let mut text = String::new();
    for c in value.to_string().chars() {
        match c {
            '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                text += &format!("\\u{:04x}", u32::from(c));
            }
            _ => text.push(c),
        }
    }
    text
}

/// Replaces a file's contents, wholly or not at all. `-` is standard output.
pub(crate) fn file(path: &Path, contents: &[u8], audience: Audience) -> Result {
    if path == "-" || path == "/dev/stdout" {
        return bytes(contents);
    }
    match system().write(path, contents, audience) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::io("write", path, &error))
        }
        _ => Ok(()),
    }
}

/// Where a command writes the module that it made.
#[derive(clap::Args)]
pub(crate) struct ModuleOutput {
    /// Where to write the module: text if the name ends in `.wat`, else binary; `-` for standard
    /// output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl ModuleOutput {
    pub(crate) fn write(&self, module: &[u8]) -> Result {
        if self
            .output
            .as_os_str()
            .as_encoded_bytes()
            .ends_with(b".wat")
        {
            let text = ctwasm_text::print(module).map_err(Failure::rejected)?;
            file(&self.output, text.as_bytes(), Audience::Anyone)
        } else {
            file(&self.output, module, Audience::Anyone)
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.output
    }
}
