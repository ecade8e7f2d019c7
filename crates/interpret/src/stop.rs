//! Why a run gives no result.

use std::fmt;

/// A trap of the language. The messages are those of WebAssembly's test suite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Trap {
    Unreachable,
    MemoryOutOfBounds,
    TableOutOfBounds,
    UndefinedElement,
    UninitializedElement,
    BadSignature,
    IntegerOverflow,
    DivisionByZero,
    BadConversion,
    StackOverflow,
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unreachable => "unreachable",
            Self::MemoryOutOfBounds => "out of bounds memory access",
            Self::TableOutOfBounds => "out of bounds table access",
            Self::UndefinedElement => "undefined element",
            Self::UninitializedElement => "uninitialized element",
            Self::BadSignature => "indirect call type mismatch",
            Self::IntegerOverflow => "integer overflow",
            Self::DivisionByZero => "integer divide by zero",
            Self::BadConversion => "invalid conversion to integer",
            Self::StackOverflow => "call stack exhausted",
        })
    }
}

/// Why an instantiation, a call or a write did not finish. The store stays usable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The program trapped.
    Trap(Trap),
    /// The program called the stub of the import with this name.
    Stub(String),
    /// A module from `infer` trapped, for this reason, where it could not give the plain one's result.
    Twin(String),
    /// The observer asked to stop.
    Interrupted,
    /// A call reached this limit on its instructions.
    Instructions(u64),
    /// A memory or a table needs more room than there is.
    Resource(String),
    /// An import has another type.
    Link(String),
    /// The host gave a wrong name, argument or range.
    Usage(String),
}

impl From<Trap> for Stop {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trap(trap) => trap.fmt(f),
            Self::Stub(name) => write!(f, "{name}: call of an undefined import"),
            Self::Interrupted => f.write_str("interrupted"),
            Self::Instructions(limit) => write!(f, "over the limit of {limit} instructions"),
            Self::Twin(reason)
            | Self::Resource(reason)
            | Self::Link(reason)
            | Self::Usage(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Stop {}
