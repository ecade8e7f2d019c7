//! Random modules from `wasm-smith` behave here as they do in the `wasmi` interpreter.
//!
//! `CTWASM_DIFFERENTIAL=START..END` chooses the seeds, for a long run or to repeat a failure.

mod crowded;
mod generate;
mod interpreted;
mod kernel;
mod observe;
mod ours;
mod product;
mod reference;
mod twins;

use ctwasm::Engine;
use ctwasm_abi::Arch;
use ctwasm_compile::{Compiler, Options};
use ctwasm_tests::relabel::relabel;
use ctwasm_validate::{Features, ValidModule, validate};
use fastrand::Rng;
use interpreted::Interpreted;
use observe::{Stop, Subject};
use ours::Ours;
use reference::Wasmi;
use std::ops::Range;

/// How much of the runs could be compared.
#[derive(Debug, Default)]
struct Coverage {
    modules: u64,
    returns: u64,
    traps: u64,
    /// Runs cut short because an engine ran out of stack, where the two may differ.
    exhausted: u64,
}

const SEEDS: &str = "CTWASM_DIFFERENTIAL";

fn is_long_run() -> bool {
    std::env::var_os(SEEDS).is_some()
}

fn seeds(by_default: u64) -> Range<u64> {
    let Ok(text) = std::env::var(SEEDS) else {
        return 0..by_default;
    };
    let (start, end) = text.split_once("..").expect("START..END");
    start.parse().unwrap()..end.parse().unwrap()
}

/// Counts a pair of equal outcomes, and says whether the two engines are still in one state.
fn agree<T: PartialEq + std::fmt::Debug>(
    what: &str,
    ours: Result<T, Stop>,
    reference: Result<T, Stop>,
    coverage: &mut Coverage,
) -> Result<bool, String> {
    if ours == Err(Stop::Exhausted) || reference == Err(Stop::Exhausted) {
        coverage.exhausted += 1;
        return Ok(false);
    }
    if ours != reference || matches!(ours, Err(Stop::Error(_))) {
        return Err(format!("{what}: {ours:x?} here, {reference:x?} in wasmi"));
    }
    match ours {
        Ok(_) => coverage.returns += 1,
        Err(_) => coverage.traps += 1,
    }
    Ok(true)
}

/// Compares an instance of `module` here with `plain` in `wasmi`.
fn compare(
    ours: Result<impl Subject, Stop>,
    plain: &[u8],
    module: &ValidModule,
    rng: &mut Rng,
    coverage: &mut Coverage,
) -> Result<(), String> {
    coverage.modules += 1;
    let (mut ours, mut reference) = match (ours, Wasmi::new(plain)) {
        (Ok(ours), Ok(reference)) => (ours, reference),
        (ours, reference) => {
            return agree(
                "instantiation",
                ours.map(drop),
                reference.map(drop),
                coverage,
            )
            .map(drop);
        }
    };
    for (name, args) in generate::calls(module.info(), rng) {
        let (left, right) = (ours.call(name, &args), reference.call(name, &args));
        if !agree(&format!("{name:?}{args:x?}"), left, right, coverage)? {
            return Ok(());
        }
        observe::compare_state(module.info(), &mut ours, &mut reference)
            .map_err(|difference| format!("after {name:?}{args:x?}: {difference}"))?;
    }
    Ok(())
}

/// Compiles `module` for both targets, with the IR checked after each pass, and verifies the code.
fn cross_verify(module: &ValidModule) -> Result<(), String> {
    for arch in [Arch::X86_64, Arch::Aarch64] {
        let options = Options {
            cross: Some(arch),
            check_ir: true,
            ..Options::default()
        };
        let image = Compiler::new(&options).unwrap().compile(module);
        let image = image.map_err(|error| format!("for {arch:?}, {error}"))?;
        ctwasm_verify::verify(module.info(), &image)
            .map_err(|error| format!("for {arch:?}, {error}"))?;
    }
    Ok(())
}

fn load(bytes: &[u8]) -> ValidModule {
    validate(bytes, Features::ALL).expect("a generated module is valid")
}

/// `make` gives a plain module for `wasmi`, and the form of it that runs here.
fn compare_all(name: &str, count: u64, make: fn(&mut Rng) -> [Vec<u8>; 2]) {
    let engine = Engine::default();
    let mut coverage = Coverage::default();
    let mut failures = 0;
    for seed in seeds(count) {
        let mut rng = Rng::with_seed(seed);
        let [plain, ours] = make(&mut rng);
        let module = load(&ours);
        let ours = Ours::new(&engine, module.bytes());
        let mut compared = compare(ours, &plain, &module, &mut rng, &mut coverage);
        // Loading has checked a plain module for the host, and one in four is enough for the rest.
        if module.info().has_secrets || seed % 4 == 0 || is_long_run() {
            compared = compared.and_then(|()| cross_verify(&module));
        }
        if let Err(fault) = compared {
            let path = format!("{}/{name}-{seed}.wasm", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&path, module.bytes()).unwrap();
            println!("seed {seed} ({path}): {fault}");
            failures += 1;
        }
    }
    println!("{name}: {coverage:?}");
    assert_eq!(failures, 0);
    if coverage.modules >= 100 {
        assert!(coverage.returns > coverage.modules, "too few calls return");
        assert!(coverage.traps > 0, "no call traps");
    }
}

#[test]
fn plain_modules_give_the_results_traps_and_memory_of_wasmi() {
    compare_all("plain", 300, |rng| {
        let plain = generate::module(rng);
        [plain.clone(), plain]
    });
}

#[test]
fn their_secret_forms_do_too_and_verify_for_both_targets() {
    compare_all("secret", 300, |rng| {
        let plain = generate::module(rng);
        let secret = relabel(&load(&plain));
        [plain, secret]
    });
}

#[test]
fn the_interpreter_does_too_in_both_forms() {
    let mut coverage = Coverage::default();
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let plain = generate::module(&mut rng);
        let module = match rng.bool() {
            true => load(&relabel(&load(&plain))),
            false => load(&plain),
        };
        let compared = compare(
            Interpreted::new(&module),
            &plain,
            &module,
            &mut rng,
            &mut coverage,
        );
        assert_eq!(compared, Ok(()), "seed {seed}");
    }
    println!("interpreted: {coverage:?}");
    assert!(coverage.modules < 100 || coverage.returns > coverage.modules);
}

/// The plain form of what `write` writes, and as often as not its secret form.
fn written(rng: &mut Rng, write: fn(&mut Rng, bool) -> String) -> [Vec<u8>; 2] {
    let seed = rng.u64(..);
    [false, rng.bool()].map(|secret| {
        let text = write(&mut Rng::with_seed(seed), secret);
        ctwasm_text::assemble(&text).unwrap().bytes
    })
}

#[test]
fn kernels_for_the_optimiser_do_too() {
    compare_all("kernel", 300, |rng| written(rng, kernel::module));
}

#[test]
fn nests_of_crowded_loops_do_too() {
    compare_all("crowded", 100, |rng| written(rng, crowded::module));
}

#[test]
fn builtins_and_pairs_agree_with_their_stripped_forms() {
    compare_all("twins", 100, |rng| {
        let secret = rng.bool();
        let text = twins::module(rng, secret);
        let ours = ctwasm_text::assemble(&text).unwrap().bytes;
        let stripped = ctwasm_tools::strip(&ours, &Default::default()).unwrap();
        [stripped.bytes().to_vec(), ours]
    });
}
