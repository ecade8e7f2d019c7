//! Standard output, progress bars and output files.

use crate::failure::{Failure, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// Writes to standard output. A closed pipe is no error, and ends no command early: the exit code
/// of `verify FILE | head` must still be the verdict.
pub(crate) fn bytes(bytes: &[u8]) -> Result {
    is_read(bytes).map(drop)
}

/// Writes to standard output, and says whether there is still a reader.
pub(crate) fn is_read(bytes: &[u8]) -> Result<bool> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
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

/// A bar on standard error, which is drawn only on a terminal and cleared when dropped.
pub(crate) fn progress(len: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {eta:>3} left  {wide_msg}");
    ProgressBar::new(len).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Who may read a file that did not exist before.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    /// Whoever the umask allows.
    Anyone,
    /// Its owner alone.
    Owner,
}

/// Replaces a file's contents, wholly or not at all. `-` is standard output.
pub(crate) fn file(path: &Path, contents: &[u8], audience: Audience) -> Result {
    if path == "-" || path == "/dev/stdout" {
        return bytes(contents);
    }
    match replace(path, contents, audience) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::io("write", path, &error))
        }
        _ => Ok(()),
    }
}

fn replace(path: &Path, contents: &[u8], audience: Audience) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    let path = match &old {
        // A rename would put a file in the place of a device or a pipe.
        Some(old) if !old.is_file() => return fs::write(path, contents),
        // Write through a symbolic link, not over it.
        Some(_) => path.canonicalize()?,
        None => std::path::absolute(path)?,
    };
    let mode = match audience {
        Audience::Anyone => 0o666,
        Audience::Owner => 0o600,
    };
    let directory = path.parent().unwrap_or(&path);
    // Asked first for a plainer error than one that names the temporary file.
    fs::metadata(directory)?;
    // Past `ulimit -f` the write then fails, where the signal would kill the process and leave the
    // temporary file behind.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default())?;
    let mut new = tempfile::Builder::new()
        .permissions(Permissions::from_mode(mode))
        .tempfile_in(directory)?;
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions())?;
    }
    new.as_file_mut().write_all(contents)?;
    new.as_file().sync_all()?;
    new.persist(path)?;
    Ok(())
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
