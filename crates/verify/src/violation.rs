//! The rules that code can break, and where secrets come from.

use std::fmt;

/// A rule that machine code breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message says what it means")]
pub enum Violation {
    #[error("a branch depends on a secret")]
    SecretBranch,
    #[error("the target of a jump or a call depends on a secret")]
    SecretTarget,
    #[error("an address depends on a secret")]
    SecretAddress,
    #[error("a secret is an operand of an instruction whose time may depend on it")]
    VariableTime,
    #[error("a secret is stored to a public place")]
    SecretStored,
    #[error("a secret is passed as a public argument")]
    SecretArgument,
    #[error("a secret is returned as a public result")]
    SecretResult,
    #[error("a secret memory is copied to a public one")]
    SecretCopied,
    #[error("an untrusted function declassifies")]
    UntrustedDeclassify,
    #[error("an untrusted function calls a trusted one")]
    UntrustedCall,
    #[error("the instruction is not one that the verifier knows")]
    UnknownInstruction,
    #[error("control goes to a place that the verifier cannot determine")]
    UnknownTarget,
    #[error("the address is not in an object that this instruction may access")]
    UnknownAddress,
    #[error("the access is not shown to stay inside its memory, table or constants")]
    OutOfBounds,
    #[error("a reference is made from something that is none")]
    ForgedReference,
    #[error("the stack is used without a check of its limit")]
    UncheckedStack,
    #[error("an instruction that can fault is not in the table of traps")]
    UnlistedTrap,
    #[error("the frame pointer does not lead to the caller's frame")]
    BrokenFrame,
    #[error("a secret is declassified with no barrier against speculation")]
    Unfenced,
    #[error("the request to the runtime is not a constant that this module may make")]
    UnknownRequest,
    #[error("a function reference is called without a check of its signature")]
    UncheckedSignature,
    #[error("the calling convention is broken")]
    Convention,
    #[error("the image's tables do not fit its code or its module")]
    BadImage,
    #[error("a loop has several entries, or does not use the stack alike in each round")]
    IrregularLoop,
    #[error("the function is too complex to verify; split it into smaller ones")]
    TooComplex,
}

/// Where a secret came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The parameter at this position, from 0.
    Parameter(u32),
    /// A secret memory.
    Memory,
    /// The global with this index.
    Global(u32),
    /// The result of a call.
    Call,
    /// Bytes that the function was not given, which other code may have left a secret in.
    Stale,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter(index) => write!(f, "parameter {index}"),
            Self::Memory => f.write_str("a secret memory"),
            Self::Global(index) => write!(f, "global {index}"),
            Self::Call => f.write_str("the result of a call"),
            Self::Stale => f.write_str("what other code left in a register or on the stack"),
        }
    }
}

/// A broken rule, before it is put into words.
pub(crate) struct Failure {
    pub(crate) violation: Violation,
    pub(crate) offset: u32,
    pub(crate) origin: Option<Origin>,
    /// The offsets of the instructions that carried the secret.
    pub(crate) path: Vec<u32>,
}

impl Failure {
    pub(crate) fn new(violation: Violation, offset: u32) -> Self {
        Self {
            violation,
            offset,
            origin: None,
            path: Vec::new(),
        }
    }
}
