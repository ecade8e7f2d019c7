//! What to write in place of a word that the parser refused.

use super::spelling;
use crate::tokens::Tokens;
use ctwasm_validate::{Features, Mnemonic, Opcode};
use wast::lexer::TokenKind;

/// Longer words are not repeated in an error.
const LONGEST_WORD: usize = 60;

/// The words that start a group in a signature or a body, and are no operators.
const GROUPS: [&str; 8] = [
    "export", "import", "type", "param", "result", "local", "then", "else",
];

/// The cure for an `untrusted` that stands too early. The parser has taken it for the signature,
/// and stumbles at `offset`, over what should have come before it.
pub(super) fn early_untrusted(source: &str, offset: usize) -> Option<(usize, String)> {
    let mut tokens = Tokens::new(source);
    let mut before = [None; 2];
    let token = loop {
        let token = tokens.next().ok()??;
        if token.offset >= offset && token.kind != TokenKind::LParen {
            break token;
        }
        before = [Some(token), before[0]];
    };
    let untrusted = before[usize::from(token.is_head)].filter(|t| t.text == "untrusted")?;
    let first = match (token.kind, token.text) {
        (TokenKind::Id, _) => "$name".to_owned(),
        (_, word @ ("export" | "import" | "type")) if token.is_head => format!("({word} …)"),
        _ => return None,
    };
    let help = format!(
        "`untrusted` stands right before the parameters: write `{first} untrusted (param …)`"
    );
    Some((untrusted.offset, help))
}

/// Whether `word`, which stands where an operator should, is an attempt at one.
pub(super) fn is_unknown_operator(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.len() <= LONGEST_WORD
        && !GROUPS.contains(&word)
}

/// What to write in place of `word`, an unknown operator.
pub(super) fn operator(word: &str) -> Option<String> {
    let word = spelling::modern(word).to_ascii_lowercase();
    cure(&word).or_else(|| {
        let names = nearest(&word);
        let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
        (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
    })
}

/// The advice for the guesses that the language invites.
fn cure(word: &str) -> Option<String> {
    let (prefix, operation) = word.split_once('.').unwrap_or(("", word));
    let is_secret = prefix
        .strip_prefix('s')
        .is_some_and(|width| width.starts_with(|c: char| c.is_ascii_digit()));
    let advice = match operation {
        "select" | "secret_select" if !prefix.is_empty() => {
            "write `secret_select` to choose by a secret condition, or `select` by a public one; \
             neither has a type in its name"
        }
        "classify" if prefix.is_empty() => {
            "write `s32.classify`, `s64.classify` or `s128.classify`"
        }
        "declassify" if prefix.is_empty() => {
            "write `i32.declassify`, `i64.declassify` or `v128.declassify`"
        }
        _ if is_secret && (operation.starts_with("div") || operation.starts_with("rem")) => {
            "there is no secret division or remainder, since their time depends on their operands; \
             multiply by a reciprocal and shift, or mask for a power of two"
        }
        _ if !is_secret && !operation.ends_with("classify") => return None,
        _ => {
            let blurred = |name: &str| name.replace(['s', 'v'], "i");
            let mut names = Mnemonic::labelled().map(|mnemonic| mnemonic.to_string());
            let name = names.find(|name| blurred(name) == blurred(word))?;
            return Some(format!("the secret instruction is spelled `{name}`"));
        }
    };
    Some(advice.to_owned())
}

/// The names that are fewest edits from `word`, unless those are many. A name that only lacks its
/// sign counts as one edit away.
fn nearest(word: &str) -> Vec<String> {
    const SHOWN: usize = 3;
    let public = Opcode::ALL.iter().filter(|op| Features::ALL.has(**op));
    let operators = public
        .map(|&opcode| Mnemonic::Public(opcode))
        .chain(Mnemonic::labelled());
    let mut names: Vec<_> = operators
        .map(|mnemonic| mnemonic.to_string())
        .chain(GROUPS.map(str::to_owned))
        .map(|name| match name.strip_prefix(word) {
            Some("_s" | "_u") => (1, name),
            _ => (strsim::osa_distance(word, &name), name),
        })
        .collect();
    // Among equals, those that keep the type which was written.
    let keeps_type = |name: &str| name.split('.').next() == word.split('.').next();
    let rank = |(edits, name): &(usize, String)| (*edits, !keeps_type(name));
    names.sort_by_key(rank);
    names.dedup();
    let best = rank(&names[0]);
    names.retain(|name| rank(name) == best && best.0 <= word.len().div_ceil(3));
    names
        .into_iter()
        .take(SHOWN)
        .map(|(_, name)| name)
        .collect()
}
