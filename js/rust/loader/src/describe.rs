//! What JavaScript is told of a module, as JSON.

use crate::lower::Lowered;
use ctwasm_validate::{Error, ExternType, Item, Label, ModuleInfo, PublicTwin, Trust};
use serde_json::{Value, json};
use std::fmt::Display;

/// The labels that stripping erases, and what lowering leaves to JavaScript.
pub(crate) fn module(info: &ModuleInfo, lowered: &Lowered) -> String {
    let imports = info.imports.iter().map(|import| {
        let mut entry = item(info, &import.name, import.item);
        entry["module"] = import.module.as_str().into();
        entry
    });
    let exports = info.exports.iter().map(|e| item(info, &e.name, e.item));
    let is_trusted = |func| info.func_type(func).trust() == Trust::Trusted;
    let twin = PublicTwin::of(info).map(|_| {
        json!({ "values": PublicTwin::VALUES, "marks": PublicTwin::MARKS, "fault": PublicTwin::FAULT })
    });
    let description = json!({
        "imports": Value::from_iter(imports),
        "exports": Value::from_iter(exports),
        "hasTrusted": (0..info.funcs.len() as u32).any(is_trusted),
        "twin": twin,
        "parts": lowered.parts.len(),
        "constants": lowered.constants,
        "copies": Value::from_iter(lowered.copies.iter().map(|pair| pair.to_vec())),
    });
    description.to_string()
}

fn item(info: &ModuleInfo, name: &str, item: Item) -> Value {
    let ty = ExternType::of(info, item);
    let (kind, index) = match item {
        Item::Func(index) => ("func", index),
        Item::Table(index) => ("table", index),
        Item::Memory(index) => ("memory", index),
        Item::Global(index) => ("global", index),
    };
    let secret = match &ty {
        ExternType::Memory(ty) => ty.label() == Label::Secret,
        ExternType::Global(ty) => ty.content().is_secret(),
        _ => false,
    };
    json!({
        "name": name,
        "kind": kind,
        "index": index,
        "type": ty.to_string(),
        "secret": secret,
        "untrusted": matches!(&ty, ExternType::Func(ty) if ty.trust() == Trust::Untrusted),
    })
}

pub(crate) fn rejection(error: &Error) -> String {
    let origin = error.origin();
    let origin = origin.map(|origin| format!("{}, at offset {:#x}", origin.message, origin.offset));
    let mut diagnostic = diagnostic(error.message(), error);
    diagnostic["offset"] = error.offset().into();
    diagnostic["notes"] = Value::from_iter(origin);
    diagnostic["help"] = Value::from_iter(error.help());
    diagnostic.to_string()
}

/// A valid module that could not be converted.
pub(crate) fn failure(error: impl Display) -> String {
    diagnostic(&error.to_string(), &error).to_string()
}

fn diagnostic(message: &str, whole: &dyn Display) -> Value {
    json!({
        "severity": "error",
        "message": message,
        "file": null,
        "line": null,
        "offset": null,
        "spans": [],
        "notes": [],
        "help": [],
        "rendered": format!("error: {whole}"),
    })
}
