//! What a trace shows.

use ctwasm_interpret::ObservationKind;
use std::fmt;

/// One thing that an instruction shows to an attacker who can measure time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Observation(
    pub(super) ObservationKind,
    pub(super) u128,
    pub(super) usize,
);

impl Observation {
    /// What kind of thing it is.
    pub fn kind(&self) -> ObservationKind {
        self.0
    }

    /// What is seen, as zero-extended bits. In a leak it depends on a secret, so `Debug` omits it.
    pub fn value(&self) -> u128 {
        self.1
    }

    /// The offset of the instruction in its module.
    pub fn offset(&self) -> usize {
        self.2
    }
}

impl fmt::Debug for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observation")
            .field("kind", &self.kind())
            .field("offset", &self.offset())
            .finish_non_exhaustive()
    }
}

/// An instruction that showed something which depends on a secret. It holds no value.
#[derive(Clone, Debug)]
pub struct Leak {
    pub(super) kind: ObservationKind,
    pub(super) message: String,
    pub(super) calls: Vec<Site>,
    pub(super) origin: String,
    pub(super) count: u64,
}

impl Leak {
    /// What it showed.
    pub fn kind(&self) -> ObservationKind {
        self.kind
    }

    /// The instruction, and then the innermost of the calls that led to it the first time.
    pub fn calls(&self) -> &[Site] {
        &self.calls
    }

    /// Where the secret came from the first time, in words.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// How often it showed a secret.
    pub fn count(&self) -> u64 {
        self.count
    }
}

impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {}", self.message, self.calls[0])?;
        self.calls[1..]
            .iter()
            .try_for_each(|call| write!(f, "\n  called from {call}"))?;
        write!(f, "\n  the secret comes from {}", self.origin)
    }
}

/// Where an instruction is. Its names are safe to show on a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub(super) function: String,
    pub(super) offset: usize,
    pub(super) line: Option<(String, u32)>,
}

impl Site {
    /// The name of its function, or else `function` and the index.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// Its offset in its module.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Its source file, if the module has DWARF.
    pub fn file(&self) -> Option<&str> {
        self.line.as_ref().map(|(file, _)| file.as_str())
    }

    /// Its line in that file.
    pub fn line(&self) -> Option<u32> {
        self.line.as_ref().map(|&(_, line)| line)
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.line {
            Some((file, line)) => write!(f, "`{}` at {file}:{line}", self.function),
            None => write!(f, "`{}` at offset {:#x}", self.function, self.offset),
        }
    }
}
