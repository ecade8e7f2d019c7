//! Why a source could not be read, or a binary could not be printed.

use ctwasm_validate::{ErrorKind, Escaped};
use std::fmt;
use std::ops::Range;

/// An input that is not a module. Its texts are safe to show on a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<Range<usize>>,
    line_and_column: Option<(usize, usize)>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        Self(Box::new(Details {
            kind,
            message: Escaped(message.as_ref()).to_string(),
            help: None,
            span: None,
            line_and_column: None,
        }))
    }

    pub(crate) fn malformed(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    pub(crate) fn limit(what: &str, limit: usize) -> Self {
        Self::new(
            ErrorKind::Limit,
            format!("over the limit of {limit} {what}"),
        )
    }

    /// The same fault as `error`, without its offset into a binary that the user has not seen.
    pub(crate) fn without_offset(error: &ctwasm_validate::Error) -> Self {
        let mut converted = Self::new(error.kind(), error.message());
        converted.0.help = error.help().map(str::to_owned);
        converted
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Points at the token that starts at `offset` of `source`.
    pub(crate) fn at(mut self, source: &str, offset: usize) -> Self {
        let span = token_span(source, offset);
        let before = &source[..span.start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        self.0.line_and_column = Some((line, before[line_start..].chars().count() + 1));
        self.0.span = Some(span);
        self
    }

    /// The broad reason: malformed, unsupported or over a limit.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place in the source.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do instead.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The bytes at fault in the source that was given to [`assemble`](crate::assemble).
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }
}

/// The word, or else the one character, that starts at `offset`.
pub(crate) fn token_span(source: &str, offset: usize) -> Range<usize> {
    let start = source.floor_char_boundary(offset);
    let rest = &source[start..];
    let ends_word = |c: char| !c.is_ascii_graphic() || "()\";".contains(c);
    let len = match rest.find(ends_word) {
        Some(0) => rest.ceil_char_boundary(1),
        end => end.unwrap_or(rest.len()),
    };
    start..start + len
}

impl From<ctwasm_validate::Error> for Error {
    fn from(error: ctwasm_validate::Error) -> Self {
        let mut converted = Self::without_offset(&error);
        converted.0.message += &format!(" (at offset {:#x})", error.offset());
        converted
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        if let Some((line, column)) = self.0.line_and_column {
            write!(f, " (at line {line}, column {column})")?;
        }
        if let Some(help) = self.help() {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
