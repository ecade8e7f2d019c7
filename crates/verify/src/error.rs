//! Why code is refused. Errors hold names, offsets and instructions, and never a value.

use crate::subject::{Subject, Unit};
use crate::violation::{Failure, Origin, Violation};
use std::fmt;

/// How many steps at each end of a long path are shown.
const PATH_ENDS: usize = 8;

/// An instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Its offset in the image.
    pub offset: u32,
    /// Its disassembly.
    pub text: String,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}: {}", self.offset, self.text)
    }
}

/// Machine code that may leak a secret or leave its sandbox, or that the verifier does not understand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Error {
    /// The code that is refused.
    pub unit: Unit,
    /// The same in words, with control characters escaped.
    pub name: String,
    /// The rule that it breaks.
    pub violation: Violation,
    /// Where it breaks it.
    pub instruction: Step,
    /// Where the secret came from, if the violation is about one.
    pub origin: Option<Origin>,
    /// The instructions that carried the secret from there, in their order.
    pub path: Vec<Step>,
}

impl Error {
    pub(crate) fn new(subject: &Subject, unit: Unit, failure: Failure) -> Self {
        let step = |offset| Step {
            offset,
            text: subject.text(offset),
        };
        Self {
            unit,
            name: subject.name(unit),
            violation: failure.violation,
            instruction: step(failure.offset),
            origin: failure.origin,
            path: failure.path.into_iter().map(step).collect(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "in the machine code of {}, {}\n  at {}",
            self.name, self.violation, self.instruction
        )?;
        if let Some(origin) = self.origin {
            write!(f, "\n  the secret comes from {origin}")?;
        }
        let hidden = PATH_ENDS..self.path.len().saturating_sub(PATH_ENDS);
        for (index, step) in self.path.iter().enumerate() {
            if !hidden.contains(&index) {
                write!(f, "\n    through {step}")?;
            } else if index == hidden.start {
                write!(f, "\n    through {} more", hidden.len())?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
