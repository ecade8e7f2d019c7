//! Shapes of compiled code that mislead the guess at which loads and stores need the twin.

use crate::run::Machine;
use crate::{assemble, refused};
use ctwasm_tools::{InferOptions, infer};
use ctwasm_validate::Label;

/// Where the host puts its secrets, and where the results go.
const KEY: u128 = 8192;
const OUT: u128 = 9000;

/// A module whose function `f(out, key)` has a frame of 256 bytes at `$sp`.
fn module(fields: &str, body: &str) -> String {
    format!(
        r#"(memory (export "memory") 1) (global $stack (mut i32) (i32.const 4096)) {fields}
        (func (export "f") (param $out i32) (param $key i32) (local $sp i32) (local $p i32) (local $i i32)
          (global.set $stack (local.tee $sp (i32.sub (global.get $stack) (i32.const 256))))
          {body}
          (global.set $stack (i32.add (local.get $sp) (i32.const 256))))"#
    )
}

/// Checks that `text` comes in, and that calls of `exports` then leave what the plain ones do.
fn assert_comes_in(text: &str, exports: &[&str]) {
    let plain = assemble(text);
    let inferred = infer(&plain, &InferOptions::new()).unwrap_or_else(|error| panic!("{error}"));
    let [plain, labelled] = [&plain, inferred.bytes()].map(|module| {
        let mut machine = Machine::new(module).unwrap();
        machine.write(KEY as usize, &[0x5a; 256], Label::Secret);
        for export in exports {
            machine.call(export, &[OUT, KEY]).unwrap();
        }
        machine.bytes().to_vec()
    });
    assert!(plain == labelled);
}

#[test]
fn a_loop_may_switch_between_two_pointers_in_its_frame() {
    let body = "(i32.store offset=44 (local.get $sp) (local.get $out))
        (i32.store offset=40 (local.get $sp) (i32.add (local.get $out) (i32.const 4)))
        (local.set $p (i32.add (local.get $sp) (i32.const 44)))
        (loop
          (i32.store (i32.load (local.get $p)) (i32.load (local.get $key)))
          (local.set $p (i32.add (local.get $sp) (i32.const 40)))
          (br_if 0 (local.tee $i (i32.eqz (local.get $i)))))";
    assert_comes_in(&module("", body), &["f"]);
}

#[test]
fn a_context_may_get_its_callback_from_a_constant() {
    let fields = r#"(table 2 funcref) (elem (i32.const 1) $callback) (func $callback)
        (data (i32.const 5000) "\01\00\00\00\00\00\00\00")
        (func (export "init") (param $context i32) (param i32)
          (i64.store offset=16 (local.get $context) (i64.load (i32.const 5000))))"#;
    let body = "(call_indirect (i32.load offset=16 (local.get $out)))";
    assert_comes_in(&module(fields, body), &["init", "f"]);
}

#[test]
fn a_copy_of_a_public_seed_does_not_bring_the_secret_behind_it() {
    let body = "(memory.fill (local.get $sp) (i32.const 1) (i32.const 32))
        (memory.copy (i32.add (local.get $sp) (i32.const 32)) (local.get $key) (i32.const 32))
        (memory.fill (local.tee $p (i32.add (local.get $sp) (i32.const 128))) (i32.const 0) (i32.const 96))
        (memory.copy (local.get $p) (local.get $sp) (i32.const 32))
        (loop
          (if (i32.load (i32.add (local.get $p) (local.get $i)))
            (then (i32.store (local.get $out) (local.get $i))))
          (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 4))) (i32.const 96))))";
    assert_comes_in(&module("", body), &["f"]);
}

#[test]
fn padding_may_start_where_a_loop_has_stopped() {
    let body = "(local.set $i (i32.const 1184))
        (block (br_if 0 (i32.lt_u (local.get $i) (i32.const 136)))
          (loop (br_if 0 (i32.gt_u (local.tee $i (i32.add (local.get $i) (i32.const -136))) (i32.const 135)))))
        (memory.fill (local.get $sp) (i32.const 0) (i32.const 136))
        (i32.store8 (i32.add (local.get $sp) (local.get $i)) (i32.const 6))
        (if (i32.load offset=96 (local.get $sp)) (then (i32.store (local.get $out) (i32.const 1))))";
    assert_comes_in(&module("", body), &["f"]);
}

/// A loop that mixes the words of the key into those at `$p`, until `$i` is `length`.
fn mix(length: &str) -> String {
    format!(
        "(loop
          (i32.store (i32.add (local.get $p) (local.get $i))
            (i32.rotl (i32.load (i32.add (local.get $key) (local.get $i))) (i32.const 7)))
          (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 4))) {length})))"
    )
}

#[test]
fn a_secret_that_overwrites_an_initial_value_is_still_found() {
    let body = format!(
        "(i64.store offset=8 (local.tee $p (local.get $sp)) (i64.const 1)) {}
        (if (i64.eqz (i64.load offset=8 (local.get $sp))) (then (i32.store (local.get $out) (i32.const 1))))",
        mix("(i32.const 32)")
    );
    assert_eq!(
        refused(&module("", &body), &InferOptions::new())
            .leaks()
            .len(),
        1
    );
}

#[test]
fn a_secret_that_fills_a_cleared_array_is_found_at_its_end_too() {
    let body = format!(
        "(memory.fill (local.tee $p (local.get $sp)) (i32.const 0) (i32.const 64)) {}
        (if (i32.load offset=60 (local.get $sp)) (then (i32.store (local.get $out) (i32.const 1))))",
        mix("(i32.div_u (local.get $out) (i32.const 100))")
    );
    assert_eq!(
        refused(&module("", &body), &InferOptions::new())
            .leaks()
            .len(),
        1
    );
}

/// Marks a word of the key under a condition, and branches on it or else on `other`.
fn marked_if(other: &str) -> String {
    let mark = r#"(import "ctwasm:marks/v1" "declassify" (func $declassify (param i32 i32)))"#;
    let body = format!(
        "(i32.store offset=8 (local.get $sp) (local.tee $i (i32.eqz (i32.eqz (i32.load (local.get $key))))))
        (local.set $p {other})
        (if (local.get $out) (then
          (call $declassify (i32.add (local.get $sp) (i32.const 8)) (i32.const 4))
          (local.set $p (i32.load offset=8 (local.get $sp)))))
        (if (local.get $p) (then (i32.store (local.get $out) (i32.const 1))))"
    );
    format!("{mark} {}", module("", &body))
}

#[test]
fn a_mark_under_a_condition_counts_for_its_own_variable_alone() {
    let inferred = infer(
        &assemble(&marked_if("(local.get $i)")),
        &InferOptions::new(),
    );
    let mut machine = Machine::new(inferred.unwrap().bytes()).unwrap();
    machine.write(KEY as usize, &[1], Label::Secret);
    machine.call("f", &[OUT, KEY]).unwrap();
    assert_eq!(machine.bytes()[OUT as usize], 1);

    let another = marked_if("(i32.load offset=4 (local.get $key))");
    assert_eq!(refused(&another, &InferOptions::new()).leaks().len(), 1);
}
