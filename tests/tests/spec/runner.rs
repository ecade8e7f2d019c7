//! The script runner itself: it reads the scripts of 2018, and no wrong assertion passes.

use ctwasm::Engine;
use ctwasm_wast::{Command, Features, Interpreted, Outcome, Runner, parse};
use std::mem::discriminant;

/// Each directive's line and outcome, which is of the same kind in the interpreter.
fn outcomes(script: &str, features: Features) -> Vec<(usize, Outcome)> {
    let mut native = Runner::new(&Engine::default(), features).unwrap();
    let mut interpreted = Runner::on(<Interpreted>::default(), features).unwrap();
    let outcome = |Command { line, directive }| {
        let (outcome, other) = (native.run(&directive), interpreted.run(&directive));
        assert_eq!(
            discriminant(&outcome),
            discriminant(&other),
            "{line}: {other:?}"
        );
        (line, outcome)
    };
    parse(script).into_iter().map(outcome).collect()
}

#[test]
fn the_dialect_of_2018_passes() {
    let script = include_str!("../../scripts/dialect-2018.wast");
    for (line, outcome) in outcomes(script, Features::WASM_1_0) {
        assert!(
            matches!(outcome, Outcome::Done | Outcome::Passed),
            "{line}: {outcome:?}"
        );
    }
}

#[test]
fn exactly_the_directives_that_are_marked_wrong_fail() {
    let script = include_str!("../../scripts/wrong.wast");
    let marked = (1..)
        .zip(script.lines())
        .filter(|(_, text)| text.ends_with(";; wrong"));
    let marked: Vec<usize> = marked.map(|(line, _)| line).collect();
    for newline in ["\n", "\r\n", "\r"] {
        let mut failed = outcomes(&script.replace('\n', newline), Features::ALL);
        failed.retain(|(_, outcome)| matches!(outcome, Outcome::Failed(_)));
        assert_eq!(
            failed.iter().map(|(line, _)| *line).collect::<Vec<_>>(),
            marked
        );
    }
}

#[test]
fn directives_of_other_proposals_and_those_that_touch_files_are_skipped() {
    let script = r#"(assert_exception (invoke "f")) (output "x.wasm") (input "x.wast")"#;
    let outcomes = outcomes(script, Features::ALL);
    assert_eq!(outcomes.len(), 3);
    assert!(
        outcomes
            .iter()
            .all(|(_, outcome)| matches!(outcome, Outcome::Skipped(_)))
    );
}

#[test]
fn deep_nesting_runs_up_to_the_limit_and_fails_past_it() {
    let depth = 200_000;
    let script = format!("{}(module){}", "(script ".repeat(depth), ")".repeat(depth));
    assert_eq!(outcomes(&script, Features::ALL), [(1, Outcome::Done)]);
    let too_deep = outcomes(&"(".repeat(2 * depth), Features::ALL);
    assert!(matches!(&too_deep[..], [(1, Outcome::Failed(why))] if why.contains("limit")));
}
