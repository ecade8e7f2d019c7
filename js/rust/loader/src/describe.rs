//! What JavaScript is told of a module, as JSON.

use crate::json::{Json, array, boolean, null, number, object, string};
use crate::lower::Lowered;
use ctwasm_validate::{Error, ExternType, Item, Label, ModuleInfo, PublicTwin, Trust};
use std::fmt::Display;

/// The labels that stripping erases, and what lowering leaves to JavaScript.
pub(crate) fn module(info: &ModuleInfo, lowered: &Lowered) -> String {
    let imports = (info.imports.iter()).map(|i| entry(info, string(&i.module), &i.name, i.item));
    let exports = (info.exports.iter()).map(|e| entry(info, null(), &e.name, e.item));
    let is_trusted = |func| info.func_type(func).trust() == Trust::Trusted;
    let has_trusted = (0..info.funcs.len() as u32).any(is_trusted);
    let twin = PublicTwin::of(info).map_or_else(null, |_| {
        object(&[
            ("values", string(PublicTwin::VALUES)),
            ("marks", string(PublicTwin::MARKS)),
            ("fault", string(PublicTwin::FAULT)),
        ])
    });
    let pair = |pair: &[u32; 2]| array(pair.map(|memory| number(memory as usize)));
    let description = object(&[
        ("imports", array(imports)),
        ("exports", array(exports)),
        ("hasTrusted", boolean(has_trusted)),
        ("twin", twin),
        ("parts", number(lowered.parts.len())),
        ("constants", number(lowered.constants)),
        ("copies", array(lowered.copies.iter().map(pair))),
    ]);
    description.0
}

fn entry(info: &ModuleInfo, module: Json, name: &str, item: Item) -> Json {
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
    let untrusted = matches!(&ty, ExternType::Func(ty) if ty.trust() == Trust::Untrusted);
    object(&[
        ("module", module),
        ("name", string(name)),
        ("kind", string(kind)),
        ("index", number(index as usize)),
        ("type", string(&ty.to_string())),
        ("secret", boolean(secret)),
        ("untrusted", boolean(untrusted)),
    ])
}

pub(crate) fn rejection(error: &Error) -> String {
    let origin = error.origin();
    let origin = origin.map(|origin| format!("{}, at offset {:#x}", origin.message, origin.offset));
    let diagnostic = object(&[
        ("message", string(error.message())),
        ("offset", number(error.offset())),
        ("notes", array(origin.as_deref().map(string))),
        ("help", array(error.help().map(string))),
        ("rendered", string(&format!("error: {error}"))),
    ]);
    diagnostic.0
}

/// A valid module that could not be converted.
pub(crate) fn failure(error: impl Display) -> String {
    let diagnostic = object(&[
        ("message", string(&error.to_string())),
        ("rendered", string(&format!("error: {error}"))),
    ]);
    diagnostic.0
}
