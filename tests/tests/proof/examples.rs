//! Writes `proof/Programs.v`: the programs that the model runs, and what the interpreter makes of one.

use crate::term::{definition, header, list};
use crate::trace::Run;
use crate::{assemble, export};
use ctwasm_interpret::ObservationKind;
use ctwasm_samples::Sample;
use expect_test::expect_file;

const TOUR: &str = include_str!("../../../proof/tour.wat");

/// The tour returns, or ends in one of ten traps.
const ENDINGS: u128 = 11;

fn program(source: &str) -> String {
    export::program(&assemble(source)).unwrap()
}

fn trace(seen: &[(ObservationKind, u128)]) -> String {
    list(
        seen.iter()
            .map(|(kind, bits)| format!("(\"{kind}\",{bits})")),
    )
}

/// The definition of `interpreted`: the argument, the trace and the results of each run of the tour.
fn interpreted() -> String {
    let runs = Vec::from_iter((0..ENDINGS).map(|ending| Run::of(TOUR, "tour", &[ending])));
    assert!(runs[0].results.is_some() && runs[1..].iter().all(|run| run.results.is_none()));
    let same = runs[0].trace.iter().zip(&runs[1].trace);
    let opening = &runs[0].trace[..same.take_while(|(a, b)| a == b).count()];
    let rows = runs.iter().enumerate().map(|(ending, run)| {
        let rest = trace(run.trace.strip_prefix(opening).unwrap());
        let results = match &run.results {
            Some(results) => format!("Some {}", list(results.iter().map(u128::to_string))),
            None => "None".to_owned(),
        };
        format!("({ending}, (opening ++ {rest}, {results}))")
    });
    definition("opening", &trace(opening)) + "\n" + &definition("interpreted", &list(rows))
}

#[test]
fn the_examples_have_the_programs_of_their_sources_and_the_traces_of_the_interpreter() {
    let parts = [
        header("The programs of the examples, and the interpreter's runs of the tour.")
            + "From CtWasm Require Export Signatures.\n",
        definition("tea", &program(Sample::Tea.source())),
        definition("tour", &program(TOUR)),
        "Local Open Scope string_scope.\nLocal Open Scope list_scope.\nLocal Open Scope N_scope.\n"
            .to_owned(),
        interpreted(),
    ];
    expect_file!["../../../proof/Programs.v"].assert_eq(&parts.join("\n"));
}

#[test]
fn the_tour_has_every_instruction_of_the_model() {
    let syntax = include_str!("../../../proof/Syntax.v");
    let words = |text: &str| {
        Vec::from_iter(
            text.split([' ', '\n', '(', ')', '[', ']', ';'])
                .map(str::to_owned),
        )
    };
    let used = words(&program(TOUR));
    for ty in ["simple", "callee", "instr"] {
        let (_, rest) = syntax.split_once(&format!("Inductive {ty} :=")).unwrap();
        let (constructors, _) = rest.split_once('.').unwrap();
        for name in constructors
            .split('|')
            .filter_map(|c| c.split_whitespace().next())
        {
            assert!(used.iter().any(|word| word == name), "no `{name}`");
        }
    }
}
