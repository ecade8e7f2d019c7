//! The files, streams and clock of this process.

use crate::system::{Audience, System};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;

/// One of the ways in which Windows says that a pipe has lost its reader.
const PIPE_NOT_CONNECTED: i32 = 233;

pub(super) struct Process;

impl System for Process {
    fn command(&self) -> &'static str {
        "ctwasm-jit"
    }

    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if path == "-" {
            io::stdin().take(most).read_to_end(&mut bytes)?;
        } else {
            File::open(path)?.take(most).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    }

    fn size(&self, path: &Path) -> u64 {
        path.metadata().map_or(0, |file| file.len())
    }

    fn write(&self, path: &Path, contents: &[u8], audience: Audience) -> io::Result<()> {
        let old = fs::metadata(path).ok();
        let path = match &old {
            // A rename would put a file in the place of a device or a pipe.
            Some(old) if !old.is_file() => return fs::write(path, contents),
            // Write through a symbolic link, not over it.
            Some(_) => path.canonicalize()?,
            None => std::path::absolute(path)?,
        };
        let directory = path.parent().unwrap_or(&path);
        // Asked first for a plainer error than one that names the temporary file.
        fs::metadata(directory)?;
        let mut new = temporary_file(directory, audience)?;
        if let Some(old) = old {
            new.as_file().set_permissions(old.permissions())?;
        }
        new.as_file_mut().write_all(contents)?;
        new.as_file().sync_all()?;
        new.persist(path)?;
        Ok(())
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        fs::create_dir_all(path)
    }

    fn print(&self, bytes: &[u8]) -> io::Result<()> {
        let mut out = io::stdout().lock();
        let written = out.write_all(bytes).and_then(|()| out.flush());
        written.map_err(|error| match error.raw_os_error() {
            Some(PIPE_NOT_CONNECTED) if cfg!(windows) => io::ErrorKind::BrokenPipe.into(),
            _ => error,
        })
    }

    fn say(&self, text: &str) {
        // There is nowhere left to report a failure of this write.
        let _ = writeln!(anstream::stderr(), "{text}");
    }

    fn now(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }
}

#[cfg(unix)]
fn temporary_file(directory: &Path, audience: Audience) -> io::Result<NamedTempFile> {
    use std::os::unix::fs::PermissionsExt;
    let mode = match audience {
        Audience::Anyone => 0o666,
        Audience::Owner => 0o600,
    };
    // Past `ulimit -f` the write then fails, where the signal would kill the process and leave the
    // temporary file behind.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default())?;
    tempfile::Builder::new()
        .permissions(fs::Permissions::from_mode(mode))
        .tempfile_in(directory)
}

/// The folder decides who may read the file.
#[cfg(not(unix))]
fn temporary_file(directory: &Path, _: Audience) -> io::Result<NamedTempFile> {
    NamedTempFile::new_in(directory)
}
