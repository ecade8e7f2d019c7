//! The six official suites pass, bar the directives of `exceptions.txt`.

use crate::suites::{Setup, assert_none, official, run};
use ctwasm_wast::{Tally, parse};
use std::collections::{BTreeMap, BTreeSet};

/// Each `suite/script:line` that is listed.
fn exceptions() -> BTreeSet<&'static str> {
    let mut places = BTreeSet::new();
    for group in include_str!("exceptions.txt").split("\n\n") {
        assert!(group.starts_with("# "), "no reason for {group}");
        places.extend(group.lines().filter(|line| !line.starts_with('#')));
    }
    assert!(places.len() <= 50);
    places
}

fn suites_pass(setup: Setup) -> BTreeMap<&'static str, Tally> {
    let executor = setup.executor();
    let mut listed = exceptions();
    let mut tallies = BTreeMap::new();
    let mut faults = Vec::new();
    for script in official() {
        let tally = tallies.entry(script.suite).or_default();
        for (line, reason) in run(&executor, &parse(script.text), tally) {
            let place = format!("{}/{}:{line}", script.suite, script.name);
            if !listed.remove(place.as_str()) {
                faults.push(format!("{place}: {reason}"));
            }
        }
    }
    faults.extend(
        listed
            .iter()
            .map(|place| format!("{place}: listed, but passes")),
    );
    assert_none(&faults);
    tallies
}

#[test]
fn suites_pass_with_the_counts_that_the_docs_give() {
    let docs = include_str!("../../../docs/conformance.md").replace(',', "");
    let rows = suites_pass(Setup::Default)
        .into_iter()
        .map(|(suite, tally)| {
            format!(
                "| `{suite}` | {} | {} |",
                tally.passed,
                tally.failed + tally.skipped
            )
        });
    assert_none(&rows.filter(|row| !docs.contains(row)).collect::<Vec<_>>());
}

#[test]
#[cfg(target_arch = "x86_64")]
fn suites_pass_with_nothing_above_sse42() {
    suites_pass(Setup::BaselineCpu);
}

#[test]
fn suites_pass_with_explicit_bounds_checks() {
    suites_pass(Setup::ExplicitBounds);
}

#[test]
fn suites_pass_with_the_optimiser_off() {
    suites_pass(Setup::Unoptimised);
}

#[test]
fn suites_pass_in_the_interpreter() {
    suites_pass(Setup::Interpreted);
}
