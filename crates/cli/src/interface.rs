//! A module's imports and exports with their labels, and the places where it declassifies.

use ctwasm_validate::{Escaped, ExternType, Item, Label, Mnemonic, ModuleInfo, Trust, ValType};
use serde_json::{Value, json};
use std::collections::HashMap;

/// What to call each function, looked up in constant time.
pub(crate) struct Names<'a>(HashMap<u32, &'a str>);

impl<'a> Names<'a> {
    /// The name section wins over the exports, and an earlier export over a later one.
    pub(crate) fn new(info: &'a ModuleInfo) -> Self {
        let exported = info
            .exports
            .iter()
            .rev()
            .filter_map(|export| match export.item {
                Item::Func(func) => Some((func, export.name.as_str())),
                _ => None,
            });
        let named = info
            .func_names
            .iter()
            .map(|(&func, name)| (func, name.as_str()));
        Self(exported.chain(named).collect())
    }

    pub(crate) fn get(&self, func: u32) -> Option<&'a str> {
        self.0.get(&func).copied()
    }

    /// The escaped name, or else the index.
    pub(crate) fn show(&self, func: u32) -> String {
        self.get(func).map_or_else(
            || format!("function {func}"),
            |name| Escaped(name).to_string(),
        )
    }
}

/// `1 function`, `2 functions`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) struct Interface<'a> {
    info: &'a ModuleInfo,
    /// The source line of each declassification, if the module has a source.
    lines: Vec<Option<usize>>,
}

impl<'a> Interface<'a> {
    pub(crate) fn new(info: &'a ModuleInfo, line: impl Fn(usize) -> Option<usize>) -> Self {
        let lines = info
            .declassifications
            .iter()
            .map(|d| line(d.offset))
            .collect();
        Self { info, lines }
    }

    fn trusted(&self) -> usize {
        let funcs = 0..self.info.funcs.len() as u32;
        funcs
            .filter(|&func| self.info.func_type(func).trust() == Trust::Trusted)
            .count()
    }

    fn ty(&self, item: Item) -> ExternType {
        ExternType::of(self.info, item)
    }

    /// A summary, and then a line for each item.
    pub(crate) fn text(&self) -> String {
        let info = self.info;
        let mut lines = vec![format!(
            "{}, {} trusted, {}",
            count(info.funcs.len(), "function"),
            self.trusted(),
            count(info.declassifications.len(), "declassification")
        )];
        for import in &info.imports {
            let (module, name) = (Escaped(&import.module), Escaped(&import.name));
            lines.push(format!(
                "import \"{module}\" \"{name}\" {}",
                self.ty(import.item)
            ));
        }
        for export in &info.exports {
            lines.push(format!(
                "export \"{}\" {}",
                Escaped(&export.name),
                self.ty(export.item)
            ));
        }
        let names = Names::new(info);
        for (place, line) in info.declassifications.iter().zip(&self.lines) {
            let at = line.map_or_else(
                || format!("offset {:#x}", place.offset),
                |n| format!("line {n}"),
            );
            let (instruction, func) = (Mnemonic::Declassify(place.ty), names.show(place.func));
            lines.push(format!("{instruction} in {func}, at {at}"));
        }
        lines.join("\n  ")
    }

    pub(crate) fn json(&self) -> Value {
        let info = self.info;
        let imports = info.imports.iter().map(|import| {
            let mut entry = self.item_json(&import.name, import.item);
            entry["module"] = json!(import.module);
            entry
        });
        let exports = info.exports.iter().map(|e| self.item_json(&e.name, e.item));
        let names = Names::new(info);
        let declassifications =
            info.declassifications
                .iter()
                .zip(&self.lines)
                .map(|(place, line)| {
                    json!({
                        "function": place.func,
                        "name": names.get(place.func),
                        "type": place.ty.to_string(),
                        "offset": place.offset,
                        "line": line,
                    })
                });
        json!({
            "functions": info.funcs.len(),
            "trusted_functions": self.trusted(),
            "imports": Value::from_iter(imports),
            "exports": Value::from_iter(exports),
            "declassifications": Value::from_iter(declassifications),
        })
    }

    fn item_json(&self, name: &str, item: Item) -> Value {
        let strings = |types: &[ValType]| Value::from_iter(types.iter().map(ToString::to_string));
        let mut entry = match item {
            Item::Func(func) => {
                let ty = self.info.func_type(func);
                json!({
                    "kind": "func",
                    "untrusted": ty.trust() == Trust::Untrusted,
                    "params": strings(ty.params()),
                    "results": strings(ty.results()),
                })
            }
            Item::Table(_) => json!({ "kind": "table" }),
            Item::Memory(memory) => {
                let label = self.info.memories[memory as usize].label();
                json!({ "kind": "memory", "secret": label == Label::Secret })
            }
            Item::Global(global) => {
                let content = self.info.globals[global as usize].content();
                json!({ "kind": "global", "secret": content.is_secret() })
            }
        };
        entry["name"] = json!(name);
        entry["type"] = json!(self.ty(item).to_string());
        entry
    }
}
