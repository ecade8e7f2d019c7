//! Binary to text: `wasmprinter` prints the module with stand-ins for its labels, and a pass over
//! the printed tokens puts the labels back. Both have the module's parts in the same order.

use crate::Error;
use crate::stand_in::{self, CONVERSION_BYTE, CONVERSION_WORD};
use crate::tokens::{Token, Tokens};
use ctwasm_validate::encoding::{SECRET_MEMORY, UNTRUSTED_FUNC, secret_type};
use ctwasm_validate::{ErrorKind, Mnemonic, Opcode, Site, SiteKind, erase_site, limits, rewrite};
use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::sync::LazyLock;
use wast::lexer::TokenKind;

/// Writes a binary module in the text format, with its names and without its debug information.
/// The module need not be valid.
pub fn print(module: &[u8]) -> Result<String, Error> {
    let mut labels = Labels::default();
    let plain = rewrite(module, |site, out| labels.take(site, out))?;
    let plain = ctwasm_validate::without_debug_info(&plain)?;

    let mut text = BoundedText::default();
    match wasmprinter::Config::new().print(&plain, &mut text) {
        Ok(()) => labels.restore(&text.text),
        Err(_) if text.overflowed => Err(Error::limit("bytes of text", limits::TEXT_SIZE)),
        Err(error) => Err(Error::malformed(error.to_string())),
    }
}

/// Text that stops growing at the limit: a few bytes of binary can declare 50,000 locals.
#[derive(Default)]
struct BoundedText {
    text: String,
    overflowed: bool,
}

impl wasmprinter::Print for BoundedText {
    fn write_str(&mut self, text: &str) -> io::Result<()> {
        self.overflowed |= self.text.len() + text.len() > limits::TEXT_SIZE;
        if self.overflowed {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.text.push_str(text);
        Ok(())
    }
}

/// The printed words behind which a labelled instruction may hide.
static AMBIGUOUS: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let twins = Mnemonic::labelled().filter_map(Mnemonic::opcode);
    twins
        .map(Opcode::name)
        .chain([CONVERSION_WORD.to_owned()])
        .collect()
});

/// Whether `opcode` is printed as one of the [`AMBIGUOUS`] words.
fn is_ambiguous(opcode: Opcode) -> bool {
    opcode.has_twin() || matches!(opcode, Opcode::Nop | Opcode::TypedSelect)
}

/// The labels that were taken out of a module, each kind in its order.
#[derive(Default)]
struct Labels {
    untrusted_types: Vec<bool>,
    secret_memories: VecDeque<bool>,
    instructions: VecDeque<Mnemonic>,
}

impl Labels {
    fn take(&mut self, site: Site<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        match (site.kind, site.bytes) {
            (SiteKind::FuncForm, [form]) => self.untrusted_types.push(*form == UNTRUSTED_FUNC),
            (SiteKind::MemoryFlags, [flags]) => {
                self.secret_memories.push_back(flags & SECRET_MEMORY != 0)
            }
            (SiteKind::ValType, &[.., byte]) => {
                if stand_in::find(|stand_in| stand_in.byte == byte).is_some() {
                    let message =
                        format!("unsupported reference type (at offset {:#x})", site.offset);
                    return Err(Error::new(ErrorKind::Unsupported, message));
                }
                let secret = secret_type(site.bytes[0]);
                if let Some(stand_in) = stand_in::find(|stand_in| Some(stand_in.secret) == secret) {
                    out.push(stand_in.byte);
                    return Ok(());
                }
            }
            (SiteKind::Instruction(mnemonic), _) => match mnemonic.opcode() {
                Some(opcode) if !is_ambiguous(opcode) => {}
                Some(_) => self.instructions.push_back(mnemonic),
                None => {
                    self.instructions.push_back(mnemonic);
                    out.push(CONVERSION_BYTE);
                }
            },
            _ => {}
        }
        erase_site(site, out);
        Ok(())
    }

    fn restore(self, plain: &str) -> Result<String, Error> {
        let mut restorer = Restorer {
            labels: self,
            tokens: Tokens::new(plain),
            types: HashMap::new(),
            defined_types: 0,
            in_header: false,
            own_type: "",
        };
        let mut text = String::with_capacity(plain.len());
        let mut copied = 0;
        let (mut in_branch, mut previous_end) = (false, 0);
        while let Some(token) = restorer.tokens.next()? {
            // wasmprinter repeats the `@name` of an oddly named label at each branch to it, where
            // the text format allows none.
            let gap = &plain[previous_end..token.offset];
            if in_branch && gap.starts_with(" (@name") {
                text.push_str(&plain[copied..previous_end]);
                copied = previous_end + gap.trim_end().len();
            }
            previous_end = token.end();
            in_branch = match token.kind {
                TokenKind::Keyword => matches!(token.text, "br" | "br_if" | "br_table"),
                TokenKind::Id | TokenKind::Integer(_) => in_branch,
                _ => false,
            };
            if let Some(replacement) = restorer.token(token) {
                text.push_str(&plain[copied..token.offset]);
                text.push_str(&replacement);
                copied = token.end();
            }
        }
        text.push_str(&plain[copied..]);
        Ok(text)
    }
}

struct Restorer<'a> {
    labels: Labels,
    tokens: Tokens<'a>,
    /// The index of each type that has a name.
    types: HashMap<&'a str, usize>,
    defined_types: usize,
    /// Whether a function has begun, and its `(type …)` has not come yet.
    in_header: bool,
    /// The index or the name in that `(type …)`, until it is closed.
    own_type: &'a str,
}

impl<'a> Restorer<'a> {
    /// What to print in place of `token`, if a label belongs there.
    fn token(&mut self, token: Token<'a>) -> Option<String> {
        let groups = (self.tokens.group(1).word, self.tokens.group(0).word);
        let is_first_number = !matches!(self.tokens.previous(), Some(TokenKind::Integer(_)));
        match (token.kind, groups) {
            (TokenKind::Id, ("module", "type")) => {
                self.types.insert(token.text, self.defined_types);
                None
            }
            (TokenKind::Keyword, ("type", "func")) if token.is_head => {
                self.defined_types += 1;
                self.is_untrusted(self.defined_types - 1)
                    .then(|| "func untrusted".to_owned())
            }
            (TokenKind::Keyword, ("module" | "import", "func")) if token.is_head => {
                self.in_header = true;
                None
            }
            (TokenKind::Id | TokenKind::Integer(_), ("func", "type")) if self.in_header => {
                self.in_header = false;
                self.own_type = token.text;
                None
            }
            (TokenKind::RParen, _) => {
                let ty = std::mem::take(&mut self.own_type);
                let index = self.types.get(ty).copied().or_else(|| ty.parse().ok())?;
                self.is_untrusted(index).then(|| ") untrusted".to_owned())
            }
            (TokenKind::Integer(_), ("module" | "import", "memory")) if is_first_number => {
                let is_secret = self.labels.secret_memories.pop_front()?;
                is_secret.then(|| format!("secret {}", token.text))
            }
            (TokenKind::Keyword, _) if AMBIGUOUS.contains(token.text) => {
                let mnemonic = self.labels.instructions.pop_front()?;
                (!matches!(mnemonic, Mnemonic::Public(_))).then(|| mnemonic.to_string())
            }
            (TokenKind::Keyword, (_, "param" | "result" | "local" | "global" | "mut")) => {
                let stand_in = stand_in::find(|stand_in| stand_in.word == token.text)?;
                Some(stand_in.secret_word.to_owned())
            }
            _ => None,
        }
    }

    fn is_untrusted(&self, ty: usize) -> bool {
        self.labels.untrusted_types.get(ty) == Some(&true)
    }
}
