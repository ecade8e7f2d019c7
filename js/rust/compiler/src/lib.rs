//! The compiler and the verifier, for the playground to show machine code. It never runs any.

#![forbid(unsafe_code)]

use ctwasm_abi::{Arch, Role};
use ctwasm_compile::{Compiler, Options};
use ctwasm_validate::{Features, Mnemonic, validate};
use ctwasm_verify::{Line, disassemble, verify_with};
use serde_json::{Value, json};
use std::error::Error;
use wasm_bindgen::prelude::{JsError, wasm_bindgen};

/// Compiles a binary module for `x86_64` or `aarch64`, and verifies the code. Gives JSON: the
/// `Listing` of `playground/jobs.ts`.
///
/// # Errors
///
/// If the module is invalid or over a limit, or the verifier refuses its code.
#[wasm_bindgen]
pub fn listing(bytes: &[u8], target: &str) -> Result<String, JsError> {
    list(bytes, target).map_err(|error| JsError::new(&error.to_string()))
}

fn list(bytes: &[u8], target: &str) -> Result<String, Box<dyn Error>> {
    let arch = match target {
        "x86_64" => Arch::X86_64,
        "aarch64" => Arch::Aarch64,
        _ => return Err("the target is neither x86_64 nor aarch64".into()),
    };
    let options = Options {
        cross: Some(arch),
        parallel: false,
        ..Options::default()
    };
    let module = validate(bytes, Features::ALL)?;
    let (info, image) = (module.info(), Compiler::new(&options)?.compile(&module)?);
    let report = verify_with(info, &image, false)?;

    let functions = image.functions.iter().zip(&report.functions);
    let functions = functions.map(|(function, verified)| {
        let name = match function.role {
            Role::Wasm(func) => info
                .func_name(func)
                .map_or(format!("function {func}"), Into::into),
            Role::Declassify(ty) => format!("the marker of {}", Mnemonic::Declassify(ty)),
        };
        json!({
            "name": name,
            "declassifications": verified.declassifications,
            "lines": Value::from_iter(disassemble(info, &image, function).iter().map(line)),
        })
    });
    let functions = Value::from_iter(functions);
    Ok(json!({ "hasSecrets": info.has_secrets, "functions": functions }).to_string())
}

fn line(line: &Line) -> Value {
    json!({ "offset": line.offset, "text": line.text, "secrets": line.secrets, "callee": line.callee })
}
