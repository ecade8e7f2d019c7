//! The verifier against the real compiler, and the language's theorem, on generated programs.
//!
//! `CTWASM_PROGRAMS=START..END` chooses the seeds, for a long run or to repeat a failure.
//! `CTWASM_FUZZ_SECONDS=N` makes the fuzzing last that long.

mod accepted;
mod agreement;
mod fuzz;
mod ill_typed;
mod interpreted;
mod planted;
mod run;
mod theorem;

use ctwasm_abi::{Arch, Bounds, Image};
use ctwasm_compile::{Compiler, CpuFeature, Options};
use ctwasm_tests::generate::Profile;
use ctwasm_validate::{Error, Features, Rule, ValidModule, Validator};
use std::ops::Range;

const TARGETS: [Arch; 2] = [Arch::X86_64, Arch::Aarch64];

/// The seeds that the environment asks for, or else the first `count`.
fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("CTWASM_PROGRAMS") else {
        return 0..count;
    };
    let (start, end) = text.split_once("..").expect("START..END");
    start.parse().unwrap()..end.parse().unwrap()
}

fn profile(seed: u64) -> Profile {
    [
        Profile::Mixed,
        Profile::Untrusted,
        Profile::Mixed,
        Profile::SecretMemory,
        Profile::Mixed,
    ][seed as usize % 5]
}

fn assemble(text: &str) -> Vec<u8> {
    match ctwasm_text::assemble(text) {
        Ok(assembled) => assembled.bytes,
        Err(error) => panic!("{error} at {:?} of\n{text}", error.span()),
    }
}

fn validate_without(rules: &[Rule], bytes: &[u8]) -> Result<ValidModule, Error> {
    let mut validator = rules
        .iter()
        .fold(Validator::new(Features::ALL), |validator, rule| {
            validator.disable(*rule)
        });
    validator.push(bytes)?;
    validator.finish()
}

fn valid(text: &str) -> ValidModule {
    validate_without(&[], &assemble(text)).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

fn options(arch: Arch) -> Options {
    Options {
        cross: Some(arch),
        parallel: false,
        ..Options::default()
    }
}

/// x86-64 with all its optional features, with none and with some, and aarch64. `variant` chooses
/// which, and the other options.
fn configurations(variant: u64) -> [Options; 4] {
    let base = |arch| Options {
        bounds: if variant % 3 == 1 {
            Bounds::Explicit
        } else {
            Bounds::Guard
        },
        interruptible: variant % 4 == 2,
        optimize: variant % 7 != 6,
        ..options(arch)
    };
    let plain = Options {
        disabled: CpuFeature::OPTIONAL.to_vec(),
        ..base(Arch::X86_64)
    };
    let lacking = (0..)
        .zip(CpuFeature::OPTIONAL)
        .filter(|(bit, _)| variant >> bit & 1 != 0);
    let disabled = lacking
        .map(|(_, &feature)| feature)
        .chain([CpuFeature::Avx512])
        .collect();
    let some = Options {
        disabled,
        ..base(Arch::X86_64)
    };
    [base(Arch::X86_64), plain, some, base(Arch::Aarch64)]
}

fn compile(module: &ValidModule, options: &Options) -> Image {
    Compiler::new(options).unwrap().compile(module).unwrap()
}

/// Runs `check` on every seed, and then fails if it did on any, so that one long run finds all.
fn for_each_seed(count: u64, mut check: impl FnMut(u64) -> Result<(), String>) {
    let failures = seeds(count).filter(|seed| {
        check(*seed)
            .inspect_err(|error| println!("seed {seed}: {error}"))
            .is_err()
    });
    assert_eq!(failures.collect::<Vec<_>>(), [], "these seeds failed");
}
