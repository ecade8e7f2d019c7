//! Why a module could not be traced, or a call gave no result.

use ctwasm_interpret::Stop;
use std::fmt;

/// A failure of a [`Tracer`](super::Tracer), which stays usable. It holds no secret.
#[derive(Clone, Debug)]
pub struct TraceError {
    kind: TraceErrorKind,
    message: String,
}

/// The kinds of [`TraceError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TraceErrorKind {
    /// A module is malformed, or breaks a rule of the language.
    Invalid,
    /// An import is missing or has another type.
    Link,
    /// A name, an argument or a range is wrong.
    Usage,
    /// The program trapped.
    Trap,
    /// A call ran out of time.
    Timeout,
    /// A call ran too many instructions, or wrote to too much memory.
    Limit,
}

impl TraceError {
    /// What kind of error this is.
    pub fn kind(&self) -> TraceErrorKind {
        self.kind
    }

    pub(super) fn invalid(error: ctwasm_validate::Error) -> Self {
        let (kind, message) = (TraceErrorKind::Invalid, error.to_string());
        Self { kind, message }
    }

    pub(super) fn stopped(stop: Stop) -> Self {
        let kind = match stop {
            Stop::Trap(_) | Stop::Stub(_) | Stop::Twin(_) => TraceErrorKind::Trap,
            Stop::Interrupted => TraceErrorKind::Timeout,
            Stop::Instructions(_) | Stop::Resource(_) => TraceErrorKind::Limit,
            Stop::Link(_) => TraceErrorKind::Link,
            Stop::Usage(_) => TraceErrorKind::Usage,
        };
        let message = stop.to_string();
        Self { kind, message }
    }
}

impl fmt::Display for TraceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for TraceError {}
