//! Where an instruction of a running module is, for a person.

use crate::input::Input;
use crate::steps::Unit;
use ctwasm_convert::Lines;
use ctwasm_interpret::Place;
use ctwasm_validate::{Escaped, ValidModule};
use serde_json::{Value, json};
use std::cell::OnceCell;
use std::sync::Arc;

/// The modules of a run, in the order in which they are instantiated.
pub(super) struct Places(Vec<Source>);

struct Source {
    input: Input,
    module: Arc<ValidModule>,
    dwarf: OnceCell<Lines>,
}

impl Places {
    pub(super) fn new(units: impl Iterator<Item = Unit>) -> Self {
        let source = |Unit { input, module }| Source {
            input,
            module: Arc::new(module),
            dwarf: OnceCell::new(),
        };
        Self(units.map(source).collect())
    }

    pub(super) fn module(&self, index: usize) -> Arc<ValidModule> {
        Arc::clone(&self.0[index].module)
    }

    pub(super) fn input(&self, place: Place) -> &Input {
        &self.0[place.instance.0].input
    }

    pub(super) fn function(&self, place: Place) -> String {
        place.function(self.0[place.instance.0].module.info())
    }

    /// The file and the line that the module's DWARF gives, or else those of its text. A builtin's
    /// definition, which lies past the end of the module, has neither.
    pub(super) fn line(&self, place: Place) -> Option<(String, usize)> {
        let Source {
            input,
            module,
            dwarf,
        } = &self.0[place.instance.0];
        if place.offset >= module.bytes().len() {
            return None;
        }
        let dwarf = dwarf.get_or_init(|| Lines::of(module.bytes()));
        match dwarf.find(place.offset) {
            Some((file, line)) => Some((Escaped(&file).to_string(), line as usize)),
            None => Some((input.name.clone(), input.line(place.offset)?)),
        }
    }

    /// `` `function` at file:line ``, or with the offset.
    pub(super) fn show(&self, place: Place) -> String {
        let function = self.function(place);
        match self.line(place) {
            Some((file, line)) => format!("`{function}` at {file}:{line}"),
            None => format!("`{function}` at offset {:#x}", place.offset),
        }
    }

    pub(super) fn json(&self, place: Place) -> Value {
        let Source { input, module, .. } = &self.0[place.instance.0];
        let (file, line) = self.line(place).unzip();
        json!({
            "instruction": place.mnemonic.to_string(),
            "module": input.name,
            "function": place.func,
            "name": module.info().func_name(place.func),
            "offset": place.offset,
            "file": file,
            "line": line,
        })
    }
}
