//! The words of CT-Wasm that `wast` does not know: labelled instructions, and the names of 2018.

use crate::Error;
use crate::stand_in::CONVERSION_WORD;
use ctwasm_validate::{ErrorKind, Mnemonic, Opcode};
use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::LazyLock;

/// A labelled instruction, and the plain one that takes its place.
pub(super) struct Labelled {
    pub(super) mnemonic: Mnemonic,
    pub(super) plain: String,
}

static LABELLED: LazyLock<HashMap<String, Labelled>> = LazyLock::new(|| {
    let entry = |mnemonic: Mnemonic| {
        let plain = mnemonic
            .opcode()
            .map_or(CONVERSION_WORD.to_owned(), Opcode::name);
        (mnemonic.to_string(), Labelled { mnemonic, plain })
    };
    Mnemonic::labelled().map(entry).collect()
});

pub(super) fn labelled(word: &str) -> Option<&'static Labelled> {
    LABELLED.get(word)
}

/// Today's spelling of `word`.
pub(super) fn modern(word: &str) -> Cow<'_, str> {
    Cow::Borrowed(match word {
        "get_local" => "local.get",
        "set_local" => "local.set",
        "tee_local" => "local.tee",
        "get_global" => "global.get",
        "set_global" => "global.set",
        "current_memory" => "memory.size",
        "grow_memory" => "memory.grow",
        "anyfunc" => "funcref",
        _ => return modern_conversion(word).map_or(word.into(), Cow::Owned),
    })
}

/// `i64.extend_u/i32` becomes `i64.extend_i32_u`, and so on for each conversion of scalars.
fn modern_conversion(word: &str) -> Option<String> {
    let (operator, from) = word.split_once('/')?;
    let (to, operation) = operator.split_once('.')?;
    let (stem, sign) = match operation {
        "wrap" | "demote" | "promote" | "reinterpret" => (operation, ""),
        "extend_s" | "extend_u" | "trunc_s" | "trunc_u" | "convert_s" | "convert_u" => {
            operation.split_at(operation.len() - 2)
        }
        _ => return None,
    };
    let is_scalar = |ty| matches!(ty, "i32" | "i64" | "s32" | "s64" | "f32" | "f64");
    (is_scalar(to) && is_scalar(from)).then(|| format!("{to}.{stem}_{from}{sign}"))
}

/// Refuses a word of an unsupported proposal that `wast` would encode as one of our labels or
/// stand-ins, or in a section that we do not walk. The validator names the other proposals.
pub(super) fn refuse_foreign(word: &str) -> Result<(), Error> {
    const GC_PREFIXES: [&str; 10] = [
        "struct.",
        "array.",
        "i31.",
        "any.",
        "extern.",
        "br_on_cast",
        "ref.i31",
        "ref.test",
        "ref.cast",
        "ref.get_desc",
    ];
    const GC: &str = "GC (garbage collection)";
    let proposal = match word {
        "struct" | "array" | "rec" | "sub" => GC,
        "nofunc" | "noextern" | "nullfuncref" | "nullexternref" => GC,
        "shared" => "threads",
        "tag" | "noexn" | "nullexnref" => "exceptions",
        "cont" | "nocont" => "stack switching",
        _ if GC_PREFIXES.iter().any(|prefix| word.starts_with(prefix)) => GC,
        _ => return Ok(()),
    };
    let message = format!("the {proposal} proposal is not supported");
    Err(Error::new(ErrorKind::Unsupported, message))
}
