//! Text to binary, in four steps:
//!
//! 1. [`plain`] rewrites the tokens to plain WebAssembly of today, and notes what it took out.
//! 2. `wast` parses that, and [`resolve`] gives each signature its type, trust included.
//! 3. `wast` encodes the plain module.
//! 4. [`relabel`] puts the labels back into those bytes.

mod advice;
mod budget;
mod plain;
mod relabel;
mod resolve;
mod spelling;

use crate::tokens::lexer;
use crate::{Error, input};
use plain::Plain;
use std::ops::Range;
use wast::Wat;
use wast::core::ModuleKind;
use wast::parser::ParseBuffer;

/// A module in the binary format, and where its parts are in its source.
#[derive(Clone, Debug)]
pub struct Assembled {
    /// The binary. It has not been validated.
    pub bytes: Vec<u8>,
    /// The offset of each declaration and each instruction, ascending, with its first word.
    spans: Vec<(usize, Range<usize>)>,
}

impl Assembled {
    /// The first word, in the source, of the instruction or the declaration that has the byte at
    /// `offset`. A `(module binary …)` has no such words.
    pub fn span_of(&self, offset: usize) -> Option<Range<usize>> {
        let after = self.spans.partition_point(|(start, _)| *start <= offset);
        Some(self.spans[..after].last()?.1.clone())
    }

    /// The offset of each declaration and each instruction, ascending, with its first word.
    pub fn spans(&self) -> &[(usize, Range<usize>)] {
        &self.spans
    }

    fn verbatim(bytes: Vec<u8>) -> Self {
        let spans = Vec::new();
        Self { bytes, spans }
    }
}

/// Translates a module, or the bare fields of one, from the text format to the binary format.
pub fn assemble(source: &str) -> Result<Assembled, Error> {
    input::check_size(source.len())?;
    if input::is_blank(source) {
        return Ok(Assembled::verbatim(wasm_encoder::Module::new().finish()));
    }
    let plain = Plain::new(source)?;
    let syntax = |error| plain.syntax_error(&error);

    let mut buffer = ParseBuffer::new_with_lexer(lexer(plain.text())).map_err(syntax)?;
    buffer.track_instr_spans(true);
    let Wat::Module(mut module) = wast::parser::parse(&buffer).map_err(syntax)? else {
        return Err(Error::malformed("expected a module").at(source, 0));
    };
    let trusts = match &mut module.kind {
        ModuleKind::Binary(strings) => return Ok(Assembled::verbatim(strings.concat())),
        ModuleKind::Text(fields) => {
            let trusts = resolve::types_and_labels(fields).map_err(syntax)?;
            budget::check_types(fields)
                .map_err(|(error, span)| error.at(source, plain.locate(span).0))?;
            trusts
        }
    };

    // Resolving moves the inline imports, exports and segments into fields of their own.
    module.resolve().map_err(syntax)?;
    let mut marks = Vec::new();
    if let ModuleKind::Text(fields) = &mut module.kind {
        resolve::prefer_1_0_segments(fields);
        marks = relabel::marks(fields, &plain)?;
    }
    let bytes = module.encode().map_err(syntax)?;
    relabel::relabel(&bytes, &marks, &trusts, &plain)
}
