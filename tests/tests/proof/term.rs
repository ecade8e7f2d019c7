//! How the model writes lists, types and names.

use ctwasm_validate::ValType;

pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join("; "))
}

pub(crate) fn reference(ty: ValType) -> String {
    match ty {
        ValType::FuncRef => "Func".to_owned(),
        ValType::ExternRef => "Extern".to_owned(),
        _ => panic!("{ty} is not a reference"),
    }
}

pub(crate) fn value_type(ty: ValType) -> String {
    match ty {
        ValType::FuncRef | ValType::ExternRef => format!("(Ref {})", reference(ty)),
        _ => format!("{ty:?}"),
    }
}

pub(crate) fn value_types(types: &[ValType]) -> String {
    list(types.iter().copied().map(value_type))
}

pub(crate) fn signature(params: &[ValType], results: &[ValType]) -> String {
    format!("(Sig {} {})", value_types(params), value_types(results))
}

/// What `Signatures.v` calls the operator that the text format calls `name`.
pub(crate) fn identifier(name: &str) -> String {
    name.replace('.', "_")
}

/// The sentence that defines `name`, in lines of at most 100 columns.
pub(crate) fn definition(name: &str, term: &str) -> String {
    let mut lines = vec![format!("Definition {name} :=")];
    for word in format!("{term}.").split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 100 => *line += &format!(" {word}"),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n") + "\n"
}
