//! Refuses an oversized source before `wast` spends time and memory on it. The syntax tree is some
//! twenty times the size of the text, and the validator's limits come only after it is built.

use crate::Error;
use crate::tokens::{Token, Tokens};
use ctwasm_validate::limits;
use wast::core::{InnerTypeKind, ModuleField};
use wast::lexer::TokenKind;
use wast::token::Span;

/// Counts the fields of a source, and the words of the latest.
#[derive(Default)]
pub(super) struct Budget {
    fields: usize,
    words: usize,
}

impl Budget {
    pub(super) fn spend(&mut self, token: Token<'_>, tokens: &Tokens<'_>) -> Result<(), Error> {
        let in_module = tokens.depth() == 2 && tokens.group(1).word == "module";
        if token.is_head && (in_module || tokens.depth() == 1 && token.text != "module") {
            self.fields += 1;
            self.words = 0;
        } else if token.is_head && token.text == "export" {
            // An inline export becomes a field of its own.
            self.fields += 1;
        }
        self.words += usize::from(!matches!(token.kind, TokenKind::LParen | TokenKind::RParen));
        if self.fields > limits::TEXT_FIELDS {
            return Err(Error::limit("fields in a source file", limits::TEXT_FIELDS));
        }
        if self.words > limits::FIELD_WORDS {
            return Err(Error::limit("words in a field", limits::FIELD_WORDS));
        }
        Ok(())
    }
}

/// Each use of a type costs `wast` a copy of it, so a long one must not get that far.
pub(super) fn check_types(fields: &[ModuleField<'_>]) -> Result<(), (Error, Span)> {
    for field in fields {
        if let ModuleField::Type(ty) = field
            && let InnerTypeKind::Func(func) = &ty.def.kind
        {
            let error = if func.params.len() > limits::PARAMS {
                Error::limit("parameters in a type", limits::PARAMS)
            } else if func.results.len() > limits::RESULTS {
                Error::limit("results in a type", limits::RESULTS)
            } else {
                continue;
            };
            return Err((error, ty.span));
        }
    }
    Ok(())
}
