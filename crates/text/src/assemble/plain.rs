//! Rewrites a source, token by token, to the plain text that `wast` parses.

use super::budget::Budget;
use super::{advice, spelling};
use crate::error::token_span;
use crate::tokens::{Token, Tokens};
use crate::{Error, stand_in};
use ctwasm_validate::Mnemonic;
use std::ops::Range;
use wast::lexer::TokenKind;
use wast::token::Span;

/// What takes the place of `untrusted`: a first parameter, of a type that no source may name.
/// It goes wherever a signature can, and `resolve` takes it out again.
const UNTRUSTED_MARKER: &str = "(param (ref nocont))";

/// A source without its labels, and the way back to it.
pub(super) struct Plain<'a> {
    source: &'a str,
    text: String,
    edits: Vec<Edit>,
    /// The offset in the source of the word `memory` of each secret memory, ascending.
    secret_memories: Vec<usize>,
}

/// A word of the source that was replaced.
struct Edit {
    source: Range<usize>,
    text: Range<usize>,
    labelled: Option<Mnemonic>,
}

impl<'a> Plain<'a> {
    pub(super) fn new(source: &'a str) -> Result<Self, Error> {
        let mut plain = Self {
            source,
            text: String::with_capacity(source.len()),
            edits: Vec::new(),
            secret_memories: Vec::new(),
        };
        let mut tokens = Tokens::new(source);
        // The depth inside an offset that has been given its `(offset`, until it is closed.
        let mut open_offset = None;
        let mut budget = Budget::default();
        while let Some(token) = tokens.next()? {
            let located = |error: Error| error.at(source, token.offset);
            budget.spend(token, &tokens).map_err(located)?;
            match token.kind {
                // `wast` keeps no position for the offset of a data segment in the short form.
                TokenKind::Keyword
                    if starts_short_offset(token, &tokens) && open_offset.is_none() =>
                {
                    plain.replace(token.offset..token.offset, "offset (", None);
                    open_offset = Some(tokens.depth());
                }
                TokenKind::RParen if open_offset == Some(tokens.depth() + 1) => {
                    plain.replace(token.offset..token.end(), "))", None);
                    open_offset = None;
                }
                _ => {}
            }
            if token.kind == TokenKind::Keyword {
                plain.keyword(token, &tokens).map_err(located)?;
            }
        }
        if tokens.depth() > 0 {
            let error = Error::malformed("unexpected end of input: this group is never closed");
            return Err(error.at(source, tokens.group(0).offset));
        }
        plain.copy_up_to(source.len());
        Ok(plain)
    }

    fn keyword(&mut self, token: Token<'_>, tokens: &Tokens<'_>) -> Result<(), Error> {
        let range = token.offset..token.end();
        let group = tokens.group(0);
        if let Some(stand_in) = stand_in::find(|s| s.secret_word == token.text) {
            if matches!(group.word, "param" | "result" | "local" | "global" | "mut") {
                self.replace(range, stand_in.word, None);
            }
        } else if token.text == "untrusted" {
            self.replace(range, UNTRUSTED_MARKER, None);
        } else if token.text == "secret" {
            if self.starts_memory_type(token, tokens) {
                self.secret_memories.push(group.offset);
                self.replace(range, "", None);
            }
        } else {
            spelling::refuse_foreign(token.text)?;
            let word = spelling::modern(token.text);
            match spelling::labelled(&word) {
                Some(labelled) => self.replace(range, &labelled.plain, Some(labelled.mnemonic)),
                None if word != token.text => self.replace(range, &word, None),
                None => {}
            }
        }
        Ok(())
    }

    /// Whether `token` stands in the declaration of a memory, right before its size or its data.
    fn starts_memory_type(&self, token: Token<'_>, tokens: &Tokens<'_>) -> bool {
        let mut ahead = Tokens::new(&self.source[token.end()..]);
        let mut next = || ahead.next().ok().flatten();
        let precedes_size = match next() {
            Some(open) if open.kind == TokenKind::LParen => {
                next().is_some_and(|t| t.text == "data")
            }
            Some(size) => matches!(size.kind, TokenKind::Integer(_)),
            None => false,
        };
        let is_declaration = matches!(tokens.group(1).word, "" | "module" | "import");
        let follows_size = matches!(tokens.previous(), Some(TokenKind::Integer(_)));
        tokens.group(0).word == "memory" && is_declaration && precedes_size && !follows_size
    }

    fn copy_up_to(&mut self, offset: usize) {
        let copied = self.edits.last().map_or(0, |edit| edit.source.end);
        self.text.push_str(&self.source[copied..offset]);
    }

    fn replace(&mut self, source: Range<usize>, with: &str, labelled: Option<Mnemonic>) {
        self.copy_up_to(source.start);
        let start = self.text.len();
        self.text.push_str(with);
        self.edits.push(Edit {
            source,
            text: start..self.text.len(),
            labelled,
        });
    }

    pub(super) fn source(&self) -> &'a str {
        self.source
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    /// Where `span` of the plain text is in the source, and the labelled instruction that stood
    /// there.
    pub(super) fn locate(&self, span: Span) -> (usize, Option<Mnemonic>) {
        let offset = span.offset();
        let after = self.edits.partition_point(|edit| edit.text.start <= offset);
        match self.edits[..after].last() {
            Some(edit) if edit.text.contains(&offset) => (edit.source.start, edit.labelled),
            Some(edit) => (edit.source.end + (offset - edit.text.end), None),
            None => (offset, None),
        }
    }

    /// Whether the memory that is declared at `offset` of the source is secret.
    pub(super) fn is_secret_memory(&self, offset: usize) -> bool {
        self.secret_memories.binary_search(&offset).is_ok()
    }

    /// An error of `wast`'s, in terms of the source.
    pub(super) fn syntax_error(&self, error: &wast::Error) -> Error {
        let (offset, _) = self.locate(error.span());
        if let Some((offset, help)) = advice::early_untrusted(self.source, offset) {
            let error = Error::malformed("`untrusted` stands too early");
            return error.with_help(help).at(self.source, offset);
        }
        let word = &self.source[token_span(self.source, offset)];
        let unexpected = || Error::malformed(format!("unexpected token `{word}`"));
        let expects_operator = ["unknown operator", "expected an instruction"]
            .iter()
            .any(|start| error.message().starts_with(start));
        let error = match word {
            "untrusted" if !error.message().starts_with("inline") => unexpected()
                .with_help("`untrusted` stands right before the parameters of a signature"),
            "secret" => unexpected().with_help(
                "`secret` stands right before the size of a memory, as in `(memory secret 1)`; \
                 a secret value has the type `s32`, `s64` or `s128`",
            ),
            "trusted" => unexpected().with_help("a function is trusted unless it is `untrusted`"),
            _ if expects_operator && advice::is_unknown_operator(word) => {
                let error = Error::malformed(format!("unknown operator `{word}`"));
                advice::operator(word)
                    .into_iter()
                    .fold(error, Error::with_help)
            }
            _ => Error::malformed(error.message()),
        };
        error.at(self.source, offset)
    }
}

/// Whether `token` is the instruction in `(data (i32.const 0) …)`.
fn starts_short_offset(token: Token<'_>, tokens: &Tokens<'_>) -> bool {
    let is_instruction = token.text.contains(['.', '_']);
    token.is_head && tokens.group(1).word == "data" && is_instruction
}
