//! What an engine costs before a module's code runs: validation, loading and instantiation.

use std::time::Duration;

use ctwasm_validate::Features;

use crate::engines::{ENGINE, WASMTIMES, wasmtime_config};
use crate::programs::Program;
use crate::{Contender, Who};

/// Validation on one thread. `wasmparser` is given the binary without labels.
pub fn validation(program: &Program) -> Vec<Contender> {
    let ours = program.binaries().map(|(who, bytes)| {
        let bytes = bytes.clone();
        Contender::new(who, move || {
            ctwasm_validate::validate(&bytes, Features::ALL).unwrap()
        })
    });
    let bytes = program.plain.clone();
    let features = wasmparser::WasmFeatures::default() | wasmparser::WasmFeatures::WIDE_ARITHMETIC;
    let theirs = move || {
        wasmparser::Validator::new_with_features(features)
            .validate_all(&bytes)
            .unwrap()
    };
    ours.chain([Contender::new(Who::Wasmparser, theirs)])
        .collect()
}

/// From a binary to code that can run, on every core or on one. Wasmtime has its default settings.
pub fn loading(program: &Program, parallel: bool) -> Vec<Contender> {
    let ours = program.binaries().take(1).map(|(who, bytes)| {
        let (engine, bytes) = (engine(parallel), bytes.clone());
        Contender::new(who, move || ctwasm::Module::new(&engine, &bytes).unwrap())
    });
    let engine = wasmtime::Engine::new(wasmtime_config().parallel_compilation(parallel)).unwrap();
    let bytes = program.plain.clone();
    let theirs = Contender::new(WASMTIMES[0].0, move || {
        wasmtime::Module::new(&engine, &bytes).unwrap()
    });
    ours.chain([theirs]).collect()
}

/// Loading a labelled module from its binary, and then from a precompiled file.
pub fn precompiled(bytes: &[u8]) -> Vec<Contender> {
    let compile = |bytes: &[u8]| ctwasm::Module::new(&ENGINE, bytes).unwrap();
    let deserialize = |file: &[u8]| ctwasm::Module::deserialize(&ENGINE, file).unwrap();
    let (bytes, file) = (bytes.to_vec(), compile(bytes).serialize().unwrap());
    assert!(deserialize(&file).is_precompiled());
    vec![
        Contender::new(Who::Labelled, move || compile(&bytes)),
        Contender::new(Who::Labelled, move || deserialize(&file)),
    ]
}

/// The times to verify and to compile a binary once, on one thread.
pub fn verification(bytes: &[u8]) -> [Duration; 2] {
    let times = ctwasm::internal::phase_times(&ctwasm::Module::new(&engine(false), bytes).unwrap());
    [times.verify, times.compile]
}

/// Making a store, instantiating a module in it, and dropping both.
pub fn instantiation(program: &Program) -> Vec<Contender> {
    let ours = program.on_ctwasm().iter().cloned().map(|(who, module)| {
        Contender::new(who, move || {
            ctwasm::Instance::new(ctwasm::Store::new(&ENGINE, ()), &module, &[]).unwrap()
        })
    });
    let (who, module) = program.on_wasmtime()[0].clone();
    let theirs = move || {
        wasmtime::Instance::new(wasmtime::Store::new(module.engine(), ()), &module, &[]).unwrap()
    };
    ours.chain([Contender::new(who, theirs)]).collect()
}

fn engine(parallel: bool) -> ctwasm::Engine {
    ctwasm::Engine::new(ctwasm::Config::new().parallel_compilation(parallel)).unwrap()
}
