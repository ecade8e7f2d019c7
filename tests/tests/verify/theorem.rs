//! The language's theorem as a test: whatever untrusted program the validator accepts, two runs
//! that differ only in their secrets have one trace and the same public results.

use crate::interpreted::Interpreted;
use crate::run::{Inputs, Observation, observe};
use crate::{TARGETS, assemble, compile, for_each_seed, options, validate_without};
use ctwasm_tests::generate::{Profile, mutant, program, relabel};
use ctwasm_validate::{Label, Rule, Trust, ValidModule};

/// What differs between two runs with equal public inputs.
#[derive(Debug, Default, PartialEq)]
struct Leak {
    in_trace: bool,
    in_results: bool,
}

fn leak(module: &ValidModule, seed: u64) -> Leak {
    let run = |secret| {
        let mut engine = Interpreted::new(module);
        let mut public: Vec<Observation> =
            observe(module.info(), &mut engine, Inputs::new(seed, secret));
        public.retain(|observation| observation.label == Label::Public);
        (engine.trace, public)
    };
    let (first, second) = (run(2 * seed), run(2 * seed + 1));
    Leak {
        in_trace: first.0 != second.0,
        in_results: first.1 != second.1,
    }
}

/// A program, its mutants for the given rules, and some with a label flipped blindly.
fn candidates(seed: u64, rules: &[Rule]) -> Vec<Vec<u8>> {
    let profile = if seed % 4 == 3 {
        Profile::SecretMemory
    } else {
        Profile::Untrusted
    };
    let original = assemble(&program(seed, profile));
    let mutants = rules.iter().filter_map(|rule| mutant(seed, profile, *rule));
    let flipped = (0..4).map(|flip| relabel(&original, 4 * seed + flip).unwrap());
    let mut all: Vec<_> = mutants.map(|text| assemble(&text)).chain(flipped).collect();
    all.push(original);
    all
}

fn is_untrusted(module: &ValidModule) -> bool {
    module
        .info()
        .types
        .iter()
        .all(|ty| ty.trust() == Trust::Untrusted)
}

/// The leaks of a seed's candidates that a validator without `disabled` accepts.
fn leaks(seed: u64, disabled: &[Rule]) -> Vec<Leak> {
    let rules = [
        Rule::Branch,
        Rule::Address,
        Rule::ALL[seed as usize % Rule::ALL.len()],
    ];
    let accepted = candidates(seed, &rules)
        .into_iter()
        .filter_map(|bytes| validate_without(disabled, &bytes).ok());
    accepted
        .filter(is_untrusted)
        .map(|module| leak(&module, seed))
        .collect()
}

#[test]
fn no_accepted_untrusted_program_leaks() {
    let (mut programs, mut accepted) = (0, 0);
    for_each_seed(200, |seed| {
        let leaks = leaks(seed, &[]);
        (programs, accepted) = (programs + 1, accepted + leaks.len());
        match leaks.into_iter().find(|leak| *leak != Leak::default()) {
            Some(leak) => Err(format!("{leak:?}")),
            None => Ok(()),
        }
    });
    println!(
        "{programs} programs and {} mutants were accepted",
        accepted - programs
    );
    assert!(
        programs < 100 || accepted > programs,
        "no mutant was accepted"
    );
}

#[test]
fn without_the_branch_rule_the_traces_differ() {
    assert!(
        (0..30)
            .flat_map(|seed| leaks(seed, &[Rule::Branch]))
            .any(|leak| leak.in_trace)
    );
}

#[test]
fn without_the_address_rule_the_traces_differ() {
    assert!(
        (0..30)
            .flat_map(|seed| leaks(seed, &[Rule::Address]))
            .any(|leak| leak.in_trace)
    );
}

#[test]
fn a_mutant_breaks_the_rule_that_it_is_named_for() {
    for rule in Rule::ALL {
        let mutants: Vec<_> = (0..)
            .filter_map(|seed| mutant(seed, Profile::Mixed, rule))
            .take(5)
            .collect();
        for text in mutants {
            let error = validate_without(&[], &assemble(&text)).err();
            assert_eq!(
                error.and_then(|error| error.rule()),
                Some(rule),
                "in\n{text}"
            );
        }
    }
}

/// A mutant's leak may be dead code, and then its machine code is rightly accepted. But one that
/// reaches a public result in the interpreter is there in any correct machine code.
#[test]
fn the_verifier_alone_rejects_each_mutant_that_is_seen_to_leak() {
    let mut rejected = 0;
    for_each_seed(300, |seed| {
        let rule = Rule::ALL[seed as usize % Rule::ALL.len()];
        // A secret index can make a function call itself, and so run for too long.
        let Some(text) =
            mutant(seed, Profile::Untrusted, rule).filter(|_| rule != Rule::IndirectCall)
        else {
            return Ok(());
        };
        let module = validate_without(&Rule::ALL, &assemble(&text)).unwrap();
        if leak(&module, seed).in_results {
            for arch in TARGETS {
                if ctwasm_verify::verify(module.info(), &compile(&module, &options(arch))).is_ok() {
                    return Err(format!("a leak that breaks {rule:?} verifies on {arch:?}"));
                }
            }
            rejected += 1;
        }
        Ok(())
    });
    println!("{rejected} leaking mutants were rejected");
    assert!(rejected > 0);
}
