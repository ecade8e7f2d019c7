//! The one error type.

use crate::backtrace::{Backtrace, Frame};
use crate::trap::Trap;
use std::{error, fmt, io};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = Box<dyn error::Error + Send + Sync>;

/// Why something failed. No error that this crate makes holds a secret.
pub struct Error(Box<Repr>);

struct Repr {
    kind: ErrorKind,
    /// Where the cause arose, such as a file's name and line.
    place: Option<String>,
    cause: Cause,
    backtrace: Backtrace,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a reader failed.
    Io,
    /// A module is malformed, breaks a rule of the language or the engine's policy, or is over a limit.
    Invalid,
    /// This machine cannot run the engine, or the compiler cannot handle a module.
    Unsupported,
    /// A module's machine code could not be shown to be constant-time.
    Verification,
    /// An import is missing or has another type.
    Link,
    /// The program trapped: see [`Error::trap`].
    Trap,
    /// A host function failed.
    Host,
    /// The system or the store's limits refused memory.
    Resource,
    /// The API was given a wrong name, type, range or store.
    Usage,
}

impl Error {
    /// An error for a host function to return. The caller gets it back with
    /// [`downcast_ref`](Self::downcast_ref).
    pub fn new(cause: impl error::Error + Send + Sync + 'static) -> Self {
        Self::with(ErrorKind::Host, cause)
    }

    /// An error for a host function to return, which is only a message.
    pub fn msg(message: impl fmt::Display) -> Self {
        Self::with(ErrorKind::Host, message.to_string())
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The trap, if this is one.
    pub fn trap(&self) -> Option<Trap> {
        self.downcast_ref().copied()
    }

    /// The WebAssembly functions that this error has ended, if it is a trap of theirs or comes from
    /// a host function that they called.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        Some(&self.0.backtrace).filter(|backtrace| !backtrace.frames().is_empty())
    }

    /// The cause, if it is an `E`: a [`Trap`], an [`io::Error`], or what [`Error::new`] was given.
    pub fn downcast_ref<E: error::Error + 'static>(&self) -> Option<&E> {
        self.0.cause.downcast_ref()
    }

    #[cold]
    pub(crate) fn with(kind: ErrorKind, cause: impl Into<Cause>) -> Self {
        Self(Box::new(Repr {
            kind,
            place: None,
            cause: cause.into(),
            backtrace: Backtrace::default(),
        }))
    }

    pub(crate) fn usage(message: impl Into<Cause>) -> Self {
        Self::with(ErrorKind::Usage, message)
    }

    pub(crate) fn invalid(cause: impl Into<Cause>) -> Self {
        Self::with(ErrorKind::Invalid, cause)
    }

    /// Adds the frames of a call that this error ends.
    pub(crate) fn through(mut self, frames: impl IntoIterator<Item = Frame>) -> Self {
        self.0.backtrace.extend(frames);
        self
    }

    /// Puts `place` before the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place = Some(match self.0.place.take() {
            Some(inner) => format!("{place}: {inner}"),
            None => place.to_string(),
        });
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.0.place {
            write!(f, "{place}: ")?;
        }
        self.0.cause.fmt(f)
    }
}

/// Shows the message and the backtrace, since `main` and `unwrap` report an error this way.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())?;
        (self.backtrace()).map_or(Ok(()), |backtrace| write!(f, "\n{backtrace}"))
    }
}

impl error::Error for Error {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.0.cause.source()
    }
}

impl From<Trap> for Error {
    fn from(trap: Trap) -> Self {
        Self::with(ErrorKind::Trap, trap)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::with(ErrorKind::Io, error)
    }
}

/// For the methods that return no `Result`, whose one failure is a handle of another store.
#[track_caller]
pub(crate) fn in_own_store<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
