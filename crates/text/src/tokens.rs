//! Walks the tokens of a source, knowing which parenthesized group each is in.

use crate::Error;
use ctwasm_validate::limits;
use wast::lexer::{Lexer, TokenKind};

/// A lexer that, like the standard, allows every character in strings and comments.
pub(crate) fn lexer(source: &str) -> Lexer<'_> {
    let mut lexer = Lexer::new(source);
    lexer.allow_confusing_unicode(true);
    lexer
}

/// A token that is neither white space, a comment nor part of an annotation.
#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub(crate) kind: TokenKind,
    pub(crate) offset: usize,
    pub(crate) text: &'a str,
    /// Whether it directly follows a `(`.
    pub(crate) is_head: bool,
}

impl Token<'_> {
    pub(crate) fn end(&self) -> usize {
        self.offset + self.text.len()
    }
}

/// The first word of an open group, such as `func`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Head<'a> {
    pub(crate) word: &'a str,
    pub(crate) offset: usize,
}

pub(crate) struct Tokens<'a> {
    lexer: Lexer<'a>,
    position: usize,
    groups: Vec<Head<'a>>,
    /// The kinds of the last token and of the one before it.
    recent: [Option<TokenKind>; 2],
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(source: &'a str) -> Self {
        Self {
            lexer: lexer(source),
            position: 0,
            groups: Vec::new(),
            recent: [None; 2],
        }
    }

    /// How many groups are open after the last token.
    pub(crate) fn depth(&self) -> usize {
        self.groups.len()
    }

    /// The head of the innermost open group for 0, of the one around it for 1, and so on.
    pub(crate) fn group(&self, outwards: usize) -> Head<'a> {
        let head = self.groups.iter().rev().nth(outwards);
        head.copied().unwrap_or_default()
    }

    /// The kind of the token before the last one.
    pub(crate) fn previous(&self) -> Option<TokenKind> {
        self.recent[1]
    }

    pub(crate) fn next(&mut self) -> Result<Option<Token<'a>>, Error> {
        let source = self.lexer.input();
        while let Some(token) = self.lex()? {
            let (kind, offset, text) = (token.kind, token.offset, token.src(source));
            let is_head = self.recent[0] == Some(TokenKind::LParen);
            match kind {
                TokenKind::Whitespace | TokenKind::LineComment | TokenKind::BlockComment => {
                    continue;
                }
                TokenKind::LParen if source[self.position..].starts_with('@') => {
                    self.skip_annotation()?;
                    continue;
                }
                TokenKind::LParen if self.groups.len() == limits::TEXT_NESTING => {
                    let error = Error::limit("nested parentheses", limits::TEXT_NESTING);
                    return Err(error.at(source, offset));
                }
                TokenKind::LParen => self.groups.push(Head { word: "", offset }),
                TokenKind::RParen => drop(self.groups.pop()),
                _ => {
                    if let Some(head) = self.groups.last_mut().filter(|_| is_head) {
                        *head = Head { word: text, offset };
                    }
                }
            }
            self.recent = [Some(kind), self.recent[0]];
            return Ok(Some(Token {
                kind,
                offset,
                text,
                is_head,
            }));
        }
        Ok(None)
    }

    fn lex(&mut self) -> Result<Option<wast::lexer::Token>, Error> {
        self.lexer.parse(&mut self.position).map_err(|error| {
            Error::malformed(error.message()).at(self.lexer.input(), error.span().offset())
        })
    }

    fn skip_annotation(&mut self) -> Result<(), Error> {
        let mut open = 1_usize;
        while open > 0 {
            match self.lex()?.map(|token| token.kind) {
                Some(TokenKind::LParen) => open += 1,
                Some(TokenKind::RParen) => open -= 1,
                Some(_) => {}
                None => break,
            }
        }
        Ok(())
    }
}
