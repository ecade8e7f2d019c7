//! Why a conversion failed.

use crate::infer::{Leak, by_source, write_report};
use ctwasm_validate::ErrorKind;
use std::fmt;

/// The broad reason why a conversion failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ConvertErrorKind {
    /// The input is malformed, or breaks a rule that the conversion cannot mend.
    Invalid,
    /// There is no labelling: see [`ConvertError::leaks`].
    Leaks,
    /// An option names something that the module lacks, or contradicts a label.
    Option,
    /// The input, or what it would become, is too large.
    Limit,
}

/// An error of [`strip`](crate::strip) or [`infer`](crate::infer). It displays as a whole report,
/// which is safe to show on a terminal. That counts the leaks past the first few; `{:#}` shows all.
#[derive(Clone, Debug)]
pub struct ConvertError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ConvertErrorKind,
    message: String,
    offset: Option<usize>,
    leaks: Vec<Leak>,
}

impl ConvertError {
    pub(crate) fn new(kind: ConvertErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            offset: None,
            leaks: Vec::new(),
        }))
    }

    pub(crate) fn at(mut self, offset: usize) -> Self {
        self.0.offset = Some(offset);
        self
    }

    /// The validator's verdict on the input.
    pub(crate) fn input(error: ctwasm_validate::Error) -> Self {
        Self::new(kind_of(&error), error.to_string()).at(error.offset())
    }

    /// The validator's verdict on the output, whose offsets mean nothing to the user.
    pub(crate) fn output(error: ctwasm_validate::Error) -> Self {
        let message = format!("the converted module is refused: {}", error.message());
        Self::new(kind_of(&error), message)
    }

    /// An error from reading bytes that the validator has accepted.
    pub(crate) fn reread(error: wasmparser::BinaryReaderError) -> Self {
        Self::input(error.into())
    }

    pub(crate) fn from_leaks(leaks: Vec<Leak>) -> Self {
        let places = if leaks.len() == 1 { "place" } else { "places" };
        let message = format!(
            "no labelling exists: secrets reach {} {places} that must be public",
            leaks.len()
        );
        let mut error = Self::new(ConvertErrorKind::Leaks, message);
        error.0.leaks = leaks;
        error
    }

    /// The broad reason.
    pub fn kind(&self) -> ConvertErrorKind {
        self.0.kind
    }

    /// Where in the input the fault is, if it has one place.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }

    /// Each place where a secret reaches something that must be public, in the order of the code.
    pub fn leaks(&self) -> &[Leak] {
        &self.0.leaks
    }

    /// The same leaks, in a list for each source of a secret. Where DWARF shows that several are
    /// copies of the same lines, only the first is listed.
    pub fn leaks_by_source(&self) -> Vec<Vec<&Leak>> {
        by_source(&self.0.leaks)
    }
}

fn kind_of(error: &ctwasm_validate::Error) -> ConvertErrorKind {
    match error.kind() {
        ErrorKind::Limit => ConvertErrorKind::Limit,
        _ => ConvertErrorKind::Invalid,
    }
}

impl fmt::Display for ConvertError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        write_report(&self.0.leaks, f)
    }
}

impl std::error::Error for ConvertError {}
