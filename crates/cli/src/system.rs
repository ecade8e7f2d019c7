//! All that a command asks of the system that it runs on.

use std::io;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

/// Who may read a file that did not exist before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// Whoever the umask allows.
    Anyone,
    /// Its owner alone.
    Owner,
}

/// Files, the standard streams and a clock.
pub trait System: Sync {
    /// What a user types to run the commands.
    fn command(&self) -> &'static str;

    /// Up to `most` bytes of a file, or of standard input for `-`.
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>>;

    /// The size of a file, or zero if it has none.
    fn size(&self, path: &Path) -> u64;

    /// Replaces a file's contents, wholly or not at all.
    fn write(&self, path: &Path, contents: &[u8], audience: Audience) -> io::Result<()>;

    /// Creates a folder, and those above it.
    fn create_folder(&self, path: &Path) -> io::Result<()>;

    /// Writes to standard output.
    fn print(&self, bytes: &[u8]) -> io::Result<()>;

    /// Writes a line to standard error, without its colours unless that is a terminal.
    fn say(&self, text: &str);

    /// The time since some moment before.
    fn now(&self) -> Duration;

    /// Whether a program is the reader. It gets diagnostics by [`collect`](Self::collect), and
    /// `--json` leaves nothing out: neither those, nor the results of a call, which are an array.
    fn collects(&self) -> bool {
        false
    }

    /// Takes a diagnostic as JSON.
    fn collect(&self, _diagnostic: &str) {}
}

static SYSTEM: OnceLock<&dyn System> = OnceLock::new();

/// Chooses the system of this process. The first choice stands.
pub(crate) fn install(system: &'static dyn System) {
    SYSTEM.get_or_init(|| system);
}

pub(crate) fn system() -> &'static dyn System {
    *SYSTEM.get().expect("each entry point installs a system")
}
