//! What `instantiate` needs of Rust. Every page that uses the package downloads this, so it holds
//! neither the text format nor `infer`.

#![forbid(unsafe_code)]

mod describe;
mod json;
mod lower;

use ctwasm_convert::{StripOptions, strip};
use ctwasm_validate::{Features, Validator};
use lower::Engine;
use std::mem::take;
use wasm_bindgen::prelude::wasm_bindgen;

/// A module in the form in which this engine runs it.
#[wasm_bindgen]
pub struct Prepared {
    description: String,
    modules: Vec<Vec<u8>>,
}

#[wasm_bindgen]
impl Prepared {
    /// JSON: the `Description` of `src/description.ts`.
    pub fn description(&self) -> String {
        self.description.clone()
    }

    /// Takes out a plain module: first the main one, and then each of its parts.
    pub fn take(&mut self, index: usize) -> Option<Vec<u8>> {
        self.modules.get_mut(index).map(take)
    }
}

/// Validates a binary module, strips it, and lowers what the engine does not have.
///
/// # Errors
///
/// The fields of a `Diagnostic` that apply, as JSON.
#[wasm_bindgen]
pub fn prepare(
    bytes: &[u8],
    only_1_0: bool,
    require_untrusted: bool,
    has_wide_arithmetic: bool,
    has_multi_memory: bool,
    has_extended_const: bool,
) -> Result<Prepared, String> {
    let features = if only_1_0 {
        Features::WASM_1_0
    } else {
        Features::ALL
    };
    let mut validator = Validator::new(features).require_untrusted(require_untrusted);
    let module = validator.push(bytes).and_then(|()| validator.finish());
    let module = module.map_err(|error| describe::rejection(&error))?;

    let options = StripOptions::new().lower_wide_arithmetic(!has_wide_arithmetic);
    let plain = strip(bytes, &options).map_err(describe::failure)?;
    let engine = Engine {
        has_multi_memory,
        has_extended_const,
    };
    let lowered = lower::lower(&module, plain.into_bytes(), engine).map_err(describe::failure)?;
    Ok(Prepared {
        description: describe::module(module.info(), &lowered),
        modules: [lowered.main].into_iter().chain(lowered.parts).collect(),
    })
}
