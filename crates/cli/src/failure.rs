//! Why a command failed: its exit code, and what it tells the user.

use crate::diagnostic::{Diagnostic, display_name};
use ctwasm::ErrorKind;
use std::fmt::Display;
use std::io;
use std::path::Path;

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

/// The exit codes that scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exit {
    /// The answer is no.
    Rejected = 1,
    /// Wrong usage, or a file that cannot be read or written.
    Usage = 2,
    /// The program trapped or timed out.
    Trapped = 3,
}

pub(crate) struct Failure {
    exit: Exit,
    /// `None` if the command has said all that there is to say.
    pub(crate) diagnostic: Option<Box<Diagnostic>>,
}

impl Failure {
    pub(crate) fn new(exit: Exit, diagnostic: Diagnostic) -> Self {
        let diagnostic = Some(Box::new(diagnostic));
        Self { exit, diagnostic }
    }

    /// A failure whose reasons are already written.
    pub(crate) fn reported(exit: Exit) -> Self {
        let diagnostic = None;
        Self { exit, diagnostic }
    }

    pub(crate) fn rejected(message: impl Display) -> Self {
        Self::new(Exit::Rejected, Diagnostic::error(message))
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(Exit::Usage, Diagnostic::error(message))
    }

    pub(crate) fn io(verb: &str, path: &Path, error: &io::Error) -> Self {
        let path = display_name(path);
        Self::usage(format!("cannot {verb} `{path}`: {error}"))
    }

    pub(crate) fn note(mut self, note: impl Display) -> Self {
        self.diagnostic = self.diagnostic.map(|d| Box::new(d.note(note)));
        self
    }

    pub(crate) fn help(mut self, help: impl Display) -> Self {
        self.diagnostic = self.diagnostic.map(|d| Box::new(d.help(help)));
        self
    }

    /// Writes the failure to standard error.
    pub(crate) fn report(self) -> Exit {
        if let Some(diagnostic) = self.diagnostic {
            diagnostic.emit();
        }
        self.exit
    }
}

impl From<ctwasm::Error> for Failure {
    fn from(error: ctwasm::Error) -> Self {
        match error.kind() {
            ErrorKind::Trap => {
                Self::new(Exit::Trapped, Diagnostic::error(format!("trap: {error}")))
            }
            ErrorKind::Io | ErrorKind::Usage => Self::usage(error),
            _ => Self::rejected(error),
        }
    }
}

/// The worst failure of a command that goes on to its other files.
#[derive(Default)]
pub(crate) struct Failures(Option<Exit>);

impl Failures {
    pub(crate) fn report(&mut self, failure: Failure) {
        self.0 = self.0.max(Some(failure.report()));
    }

    pub(crate) fn finish(self) -> Result {
        self.0.map_or(Ok(()), |exit| Err(Failure::reported(exit)))
    }
}
