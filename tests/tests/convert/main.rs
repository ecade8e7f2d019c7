//! `strip` and `infer`.
//!
//! `CTWASM_CONVERT=START..END` chooses the seeds of the random programs, for a long run or to
//! repeat a failure.

mod compiled;
mod frames;
mod generated;
mod guesses;
mod labels;
mod leaks;
mod run;
mod scale;
mod segments;
#[path = "../differential/generate.rs"]
mod smith;
mod strip;
mod tables;
mod twin;
mod vectors;

use ctwasm_tools::{ConvertError, InferOptions, StripOptions};
use ctwasm_validate::{Features, Item, ModuleInfo, validate};

fn assemble(text: &str) -> Vec<u8> {
    ctwasm_text::assemble(text).unwrap().bytes
}

fn print(module: &[u8]) -> String {
    ctwasm_text::print(module).unwrap()
}

fn info(module: &[u8]) -> ModuleInfo {
    validate(module, Features::ALL).unwrap().info().clone()
}

fn stripped(module: &[u8]) -> Vec<u8> {
    let options = StripOptions::new();
    ctwasm_tools::strip(module, &options).unwrap().into_bytes()
}

fn try_infer(module: &[u8], options: &InferOptions) -> Result<Vec<u8>, ConvertError> {
    ctwasm_tools::infer(module, options).map(|inferred| inferred.into_bytes())
}

/// Labels `text`, and checks that the result verifies and behaves as `text` does without labels.
fn labelled_with(text: &str, options: &InferOptions) -> Vec<u8> {
    let module = assemble(text);
    let labelled = try_infer(&module, options).unwrap_or_else(|error| panic!("{error}"));
    let plain = ctwasm_validate::erase(&module).unwrap();
    let returns = run::assert_same(&plain, &labelled, 0);
    assert!(returns > 0, "no call returns");
    labelled
}

fn labelled(text: &str) -> Vec<u8> {
    labelled_with(text, &InferOptions::new())
}

/// Options that allow no check at run time.
fn unchecked() -> InferOptions {
    InferOptions::new().static_only(true)
}

/// The type of an exported function or global.
fn type_of(module: &[u8], export: &str) -> String {
    let info = info(module);
    match info.exports.iter().find(|e| e.name == export).unwrap().item {
        Item::Func(func) => info.func_type(func).to_string(),
        Item::Global(global) => info.globals[global as usize].content().to_string(),
        other => panic!("{other:?} has no type here"),
    }
}

/// The error for `text`, which has no labelling under `options`.
fn refused(text: &str, options: &InferOptions) -> ConvertError {
    match try_infer(&assemble(text), options) {
        Ok(module) => panic!("labelled as {}", print(&module)),
        Err(error) => error,
    }
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(text) = std::env::var("CTWASM_CONVERT") else {
        return 0..usual;
    };
    let (start, end) = text.split_once("..").expect("START..END");
    start.parse().unwrap()..end.parse().unwrap()
}
