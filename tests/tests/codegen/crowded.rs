//! Loops with more variables than registers, in shapes that `Spill` must take care with.

use super::{TARGETS, compile};
use ctwasm::Engine;
use ctwasm_wast::{Features, Runner, Tally, parse};

/// `script` is a module and then one assertion.
fn passes_and_compiles_for_both_targets(script: &str) {
    let mut runner = Runner::new(&Engine::default(), Features::ALL).unwrap();
    let mut tally = Tally::default();
    for command in parse(script) {
        tally.count(&runner.run(&command.directive));
    }
    assert_eq!(tally.to_string(), "1 passed, 0 failed, 0 skipped");
    let (module, _) = script.split_once("(assert_return").unwrap();
    for (arch, _) in TARGETS {
        compile(module, arch, &[]);
    }
}

#[test]
fn a_variable_keeps_its_slot_through_each_block_of_its_loop() {
    passes_and_compiles_for_both_targets(include_str!("crowded/with-exit.wast"));
}

#[test]
fn a_branch_that_the_mid_end_replaced_can_lose_arguments() {
    passes_and_compiles_for_both_targets(include_str!("crowded/then-unreachable.wast"));
}
