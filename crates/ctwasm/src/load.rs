//! From the pieces of a text or a binary to a valid module.

use crate::config::Config;
use crate::error::{Error, Result};
use crate::precompiled::Precompiled;
use crate::workers;
use ctwasm_text::{Assembled, Input};
use ctwasm_validate::{Features, ValidModule, Validator, limits};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

const BINARY_MAGIC: &[u8] = b"\0asm";

/// Validates a binary as it arrives, and a text at its end.
pub(crate) struct Loader {
    validator: Validator,
    format: Format,
}

enum Format {
    /// Text, or too few bytes to tell.
    Buffered(Vec<u8>),
    /// Text that is over the limit.
    TooLong,
    Binary,
}

/// A valid module, and where it came from.
pub(crate) struct Loaded {
    pub(crate) module: ValidModule,
    pub(crate) source: Source,
}

impl From<ValidModule> for Loaded {
    fn from(module: ValidModule) -> Self {
        let source = Source::default();
        Self { module, source }
    }
}

/// What a backtrace tells of a module's source.
#[derive(Default)]
pub struct Source {
    pub(crate) file: Option<Arc<str>>,
    /// Offsets in the binary, ascending, each with the line of the bytes from there on.
    lines: Vec<(u32, u32)>,
}

impl Source {
    /// That of a module that was assembled from `text`.
    pub fn text(text: &str, assembled: &Assembled) -> Self {
        // A line ends in a line feed, a carriage return, or both.
        let ends = text.match_indices(['\n', '\r']).map(|(at, _)| at);
        let ends: Vec<usize> = ends.filter(|&at| !text[at..].starts_with("\r\n")).collect();
        let line = |start: usize| 1 + ends.partition_point(|&at| at < start) as u32;
        let spans = assembled.spans().iter();
        let mut lines: Vec<_> = spans
            .map(|(at, span)| (*at as u32, line(span.start)))
            .collect();
        lines.dedup_by_key(|(_, line)| *line);
        lines.shrink_to_fit();
        Self { file: None, lines }
    }

    /// Adds the name of the file, which must be fit to print.
    #[must_use]
    pub fn named(self, file: &str) -> Self {
        let file = Some(file.into());
        Self { file, ..self }
    }

    pub(crate) fn line(&self, offset: usize) -> Option<usize> {
        let after = self.lines.partition_point(|&(at, _)| at as usize <= offset);
        Some(self.lines[..after].last()?.1 as usize)
    }
}

impl Loaded {
    pub(crate) fn named(self, file: &str) -> Self {
        let source = self.source.named(file);
        Self { source, ..self }
    }
}

impl Loader {
    pub(crate) fn new(config: &Config) -> Self {
        let features = match config.wasm_1_0_only {
            true => Features::WASM_1_0,
            false => Features::ALL,
        };
        Self {
            validator: Validator::new(features).require_untrusted(config.require_untrusted),
            format: Format::Buffered(Vec::new()),
        }
    }

    pub(crate) fn push(&mut self, chunk: &[u8]) -> Result<()> {
        match &mut self.format {
            Format::Binary => {
                workers::shallow(|| self.validator.push(chunk)).map_err(Error::invalid)
            }
            Format::TooLong => Err(too_long()),
            Format::Buffered(bytes) => {
                let start = bytes.iter().chain(chunk).take(BINARY_MAGIC.len());
                if start.eq(BINARY_MAGIC) {
                    let earlier = std::mem::take(bytes);
                    self.format = Format::Binary;
                    self.push(&earlier)?;
                    self.push(chunk)
                } else if bytes.len() + chunk.len() > limits::TEXT_SIZE {
                    self.format = Format::TooLong;
                    Err(too_long())
                } else {
                    bytes.extend_from_slice(chunk);
                    Ok(())
                }
            }
        }
    }

    /// Takes all that `reader` has.
    pub(crate) fn read(mut self, mut reader: impl Read) -> Result<Loaded> {
        let mut chunk = vec![0; 64 << 10];
        loop {
            match reader.read(&mut chunk) {
                Ok(0) => return self.finish(),
                Ok(len) => self.push(&chunk[..len])?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Validates a whole module that must be a binary.
    pub(crate) fn binary(self, bytes: &[u8]) -> Result<Loaded> {
        let module = workers::serial(|| validate(self.validator, bytes));
        Ok(module.map_err(Error::invalid)?.into())
    }

    pub(crate) fn finish(self) -> Result<Loaded> {
        let binary =
            |module: Result<ValidModule, _>| module.map(Loaded::from).map_err(Error::invalid);
        workers::serial(|| match self.format {
            Format::Binary => binary(self.validator.finish()),
            Format::TooLong => Err(too_long()),
            Format::Buffered(bytes) if Precompiled::is_start(&bytes) => Err(Error::invalid(
                "this is a precompiled module, which only `Module::deserialize` loads",
            )),
            Format::Buffered(bytes) => match ctwasm_text::decode(&bytes).map_err(Error::invalid)? {
                Input::Text(text) => validate_text(self.validator, &text),
                Input::Binary(bytes) => binary(validate(self.validator, bytes)),
            },
        })
    }
}

fn too_long() -> Error {
    let limit = limits::TEXT_SIZE;
    Error::invalid(format!("the text is over the limit of {limit} bytes"))
}

fn validate(mut validator: Validator, bytes: &[u8]) -> Result<ValidModule, ctwasm_validate::Error> {
    validator.push(bytes)?;
    validator.finish()
}

fn validate_text(validator: Validator, text: &str) -> Result<Loaded> {
    let assembled = ctwasm_text::assemble(text)
        .map_err(|error| locate(text, error.span(), Error::invalid(error)))?;
    let module = validate(validator, &assembled.bytes).map_err(|error| {
        let span = assembled.span_of(error.offset());
        locate(text, span, Error::invalid(error))
    })?;
    let source = Source::text(text, &assembled);
    Ok(Loaded { module, source })
}

/// Puts the line and the column at which `span` starts before the error's message.
fn locate(text: &str, span: Option<Range<usize>>, error: Error) -> Error {
    let Some(before) = span.and_then(|span| text.get(..span.start)) else {
        return error;
    };
    let line = 1 + before.matches('\n').count();
    let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
    error.at(format_args!("line {line}, column {column}"))
}
