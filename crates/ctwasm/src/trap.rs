//! The ways in which a program can trap.

use ctwasm_abi::TrapKind;

/// Why a call stopped. The store stays usable. The messages are those of WebAssembly's test suite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Trap {
    /// The code ran `unreachable`.
    #[error("unreachable")]
    UnreachableCodeReached,
    /// An access reached past the end of a memory or a data segment.
    #[error("out of bounds memory access")]
    MemoryOutOfBounds,
    /// An access reached past the end of a table or an element segment.
    #[error("out of bounds table access")]
    TableOutOfBounds,
    /// An indirect call's index is past the end of its table.
    #[error("undefined element")]
    UndefinedElement,
    /// An indirect call found a null element.
    #[error("uninitialized element")]
    IndirectCallToNull,
    /// An indirect call found a function of another type, labels and trust included.
    #[error("indirect call type mismatch")]
    BadSignature,
    /// A quotient or a converted float does not fit.
    #[error("integer overflow")]
    IntegerOverflow,
    /// A division or a remainder by zero.
    #[error("integer divide by zero")]
    IntegerDivisionByZero,
    /// A NaN was converted to an integer.
    #[error("invalid conversion to integer")]
    BadConversionToInteger,
    /// The calls nest too deeply.
    #[error("call stack exhausted")]
    StackOverflow,
    /// An [`InterruptHandle`](crate::InterruptHandle) stopped the call.
    #[error("interrupted")]
    Interrupt,
    /// The code called an import that
    /// [`Linker::define_unknown_imports_as_traps`](crate::Linker::define_unknown_imports_as_traps)
    /// has defined.
    #[error("call of an undefined import")]
    UnknownImport,
    /// A load that `infer` checks at run time needs a public value, and found a byte that is secret:
    /// the module has stored a secret there, or the host has written it other than by
    /// [`Memory::write_public`](crate::Memory::write_public).
    #[error("a load that must be public found a secret byte")]
    SecretLoad,
    /// A memory has grown, and there is no room to grow the public twin that `infer` gave it.
    #[error("the public twin of the memory cannot grow")]
    TwinOutOfMemory,
}

impl Trap {
    pub(crate) fn of(kind: TrapKind) -> Self {
        match kind {
            TrapKind::Unreachable => Self::UnreachableCodeReached,
            TrapKind::MemoryOutOfBounds => Self::MemoryOutOfBounds,
            TrapKind::TableOutOfBounds => Self::TableOutOfBounds,
            TrapKind::UndefinedElement => Self::UndefinedElement,
            TrapKind::UninitializedElement => Self::IndirectCallToNull,
            TrapKind::BadSignature => Self::BadSignature,
            TrapKind::IntegerOverflow => Self::IntegerOverflow,
            TrapKind::DivisionByZero => Self::IntegerDivisionByZero,
            TrapKind::BadConversion => Self::BadConversionToInteger,
            TrapKind::StackOverflow => Self::StackOverflow,
            TrapKind::Interrupt => Self::Interrupt,
        }
    }
}
