//! The checker that is extracted from Coq accepts exactly what the validator does.
//!
//! `CTWASM_CHECKER` names its executable. `CTWASM_PROGRAMS=0..20000` makes a long run.

use crate::{assemble, corpus, export, walk};
use ctwasm_tests::generate::{self, Profile};
use ctwasm_validate::{Builtin, Error, ErrorKind, Features, Rule, validate};
use std::collections::HashSet;
use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::process::{Child, ChildStdout, Command, Stdio};

/// WebAssembly's rules for immediates, which say nothing of types and which the model leaves out.
const UNMODELLED: [&str; 4] = [
    "alignment",
    "SIMD index out of bounds",
    "offset out of range",
    "undeclared function reference",
];

fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("CTWASM_PROGRAMS") else {
        return 0..count;
    };
    let (start, end) = text.split_once("..").expect("START..END");
    start.parse().unwrap()..end.parse().unwrap()
}

fn is_modelled(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Rule(_))
        && !UNMODELLED.iter().any(|rule| error.message().contains(rule))
}

/// The two checkers, side by side.
struct Comparison {
    checker: Child,
    verdicts: BufReader<ChildStdout>,
    /// The programs so far, so that none counts twice.
    seen: HashSet<String>,
    ill_typed: usize,
    /// How many modules were invalid in a way that the model cannot express.
    outside: usize,
    broken: HashSet<Rule>,
}

impl Comparison {
    fn start() -> Self {
        let path = std::env::var_os("CTWASM_CHECKER").expect("run scripts/check-proof");
        let mut checker = Command::new(path)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            verdicts: BufReader::new(checker.stdout.take().unwrap()),
            checker,
            seen: HashSet::new(),
            ill_typed: 0,
            outside: 0,
            broken: HashSet::new(),
        }
    }

    fn accepts(&mut self, program: &str) -> bool {
        writeln!(self.checker.stdin.as_ref().unwrap(), "{program}").unwrap();
        let mut verdict = String::new();
        self.verdicts.read_line(&mut verdict).unwrap();
        verdict.trim().parse().expect("the checker answers")
    }

    fn compare(&mut self, place: &str, module: &[u8]) {
        let fault = validate(module, Features::ALL).err();
        let program = export::program(module).filter(|_| fault.as_ref().is_none_or(is_modelled));
        let Some(program) = program else {
            assert!(fault.is_some(), "valid, but outside the model: {place}");
            self.outside += 1;
            return;
        };
        assert!(
            self.accepts(&program) == fault.is_none(),
            "the checker disagrees with the validator on {place}\nfault: {fault:?}\n{program}"
        );
        if self.seen.insert(program) {
            self.ill_typed += usize::from(fault.is_some());
            self.broken.extend(fault.and_then(|error| error.rule()));
        }
    }

    /// Requires `least` different programs, a third of them ill-typed and a fifth well-typed.
    fn finish(mut self, what: &str, least: usize) {
        assert!(self.checker.wait().unwrap().success());
        let (all, ill_typed, outside) = (self.seen.len(), self.ill_typed, self.outside);
        println!("{what}: agreed on {all}, {ill_typed} ill-typed; {outside} outside the model");
        assert!(all >= least && 3 * ill_typed >= all && 5 * (all - ill_typed) >= all);
    }

    fn assert_every_rule_was_broken(&self) {
        for rule in Rule::ALL {
            assert!(self.broken.contains(&rule), "nothing broke {rule:?}");
        }
    }
}

#[test]
#[ignore = "needs the checker that scripts/check-proof extracts"]
fn the_checkers_agree_on_generated_programs_and_their_mutants() {
    let mut comparison = Comparison::start();
    let seeds = seeds(3_600);
    for seed in seeds.clone() {
        let profiles = [Profile::Mixed, Profile::Untrusted, Profile::SecretMemory];
        let profile = profiles[seed as usize % profiles.len()];
        let program = assemble(&generate::program(seed, profile));
        comparison.compare(&format!("program {seed}"), &program);
        let flipped = generate::relabel(&program, seed).unwrap();
        comparison.compare(&format!("program {seed}, relabelled"), &flipped);

        let rules = Rule::ALL.into_iter().cycle();
        let mut rules = rules.skip(seed as usize % Rule::ALL.len());
        let mutant = (rules.by_ref().take(Rule::ALL.len()))
            .find_map(|rule| generate::mutant(seed, profile, rule));
        if let Some(mutant) = mutant {
            comparison.compare(&format!("mutant {seed}"), &assemble(&mutant));
        }
    }
    comparison.assert_every_rule_was_broken();
    comparison.finish("generated programs", seeds.count() * 10_000 / 3_600);
}

#[test]
#[ignore = "needs the checker that scripts/check-proof extracts"]
fn the_checkers_agree_on_random_walks() {
    let mut comparison = Comparison::start();
    let seeds = seeds(220);
    for text in seeds.clone().flat_map(walk::programs) {
        comparison.compare(&text, &assemble(&text));
    }
    comparison.assert_every_rule_was_broken();
    comparison.finish("random walks", seeds.count() * 40);
}

#[test]
#[ignore = "needs the checker that scripts/check-proof extracts"]
fn the_checkers_agree_on_the_scripts_and_the_samples() {
    let mut comparison = Comparison::start();
    for entry in corpus::official().into_iter().chain(corpus::labelled()) {
        if let Ok(module) = entry.source.to_binary() {
            comparison.compare(&entry.place, &module);
        }
    }
    for builtin in Builtin::ALL {
        let (module, name, ty) = (Builtin::MODULE, builtin.name(), builtin.ty());
        let text = format!("(import {module:?} {name:?} {ty})");
        comparison.compare(&text, &assemble(&text));
    }
    comparison.finish("scripts and samples", 2_000);
}
