//! Public values in the slots of stack frames, with no check at run time.

use crate::run::assert_same;
use crate::{assemble, labelled, labelled_with, refused, seeds, try_infer, unchecked};
use ctwasm_tools::{ConvertErrorKind, InferOptions};
use fastrand::Rng;

/// A module whose function has a frame of 16 bytes, from 48 to 64, and runs `code`.
fn with_frame(code: &str) -> String {
    format!(
        r#"(memory (export "memory") 1) (global $sp (mut i32) (i32.const 64))
           (func $write (param i32) (i32.store8 (local.get 0) (i32.const 0x81)))
           (func $pure (param i32))
           (func (export "f") (param $a i32) (param $b i32) (result i64)
             (local $fp i32) (local $i i32) (local $sum i64)
             (local.set $fp (i32.sub (global.get $sp) (i32.const 16)))
             {code}
             (local.get $sum))"#
    )
}

/// Stores a slot, runs `between`, and branches on the slot.
fn around(between: &str) -> String {
    with_frame(&format!(
        "(i32.store offset=4 (local.get $fp) (local.get $a))
         {between}
         (if (i32.load offset=4 (local.get $fp)) (then (local.set $sum (i64.const 1))))"
    ))
}

fn assuming() -> InferOptions {
    unchecked().assume_private_stack(true)
}

#[test]
fn a_slot_that_nothing_can_overwrite_needs_no_assumption() {
    labelled(&around(
        "(call $pure (local.get $fp))
         (i32.store offset=8 (local.get $fp) (i32.load (local.get $b)))
         (memory.fill (local.get $fp) (i32.const 1) (i32.const 4))",
    ));
}

#[test]
fn a_write_through_a_pointer_needs_the_assumption() {
    let pointer = "(i32.or (i32.and (local.get $b) (i32.const 255)) (i32.const 256))";
    for between in [
        format!("(i32.store {pointer} (i32.const 0))"),
        format!("(call $write {pointer})"),
    ] {
        let error = refused(&around(&between), &unchecked());
        assert!(error.leaks()[0].help().contains("--assume-private-stack"));
        labelled_with(&around(&between), &assuming());
    }
}

#[test]
fn a_slot_that_its_own_function_may_overwrite_stays_secret() {
    for between in [
        "(call $write (local.get $fp))",
        "(call $write (i32.and (i32.add (local.get $fp) (i32.const 7)) (i32.const -4)))",
        "(i32.store (i32.const 0) (local.get $fp)) (i32.store (local.get $b) (i32.const 0))",
        "(i32.store8 (i32.add (local.get $fp) (local.get $b)) (i32.const 0))",
        "(i64.store offset=1 (local.get $fp) (i64.const 0))",
        "(memory.copy (local.get $fp) (i32.const 0) (i32.const 5))",
        "(if (local.get $b) (then (i32.store offset=4 (local.get $fp) (i32.load (i32.const 0)))))",
    ] {
        assert_eq!(
            refused(&around(between), &assuming()).leaks().len(),
            1,
            "{between}"
        );
    }
}

/// Random statements over the frame, whose pointer `$b` often points into it.
fn statements(rng: &mut Rng, depth: u32) -> String {
    const SHAPES: [(&str, &str, &[&str]); 5] = [
        ("i32", "store", &["load"]),
        ("i32", "store8", &["load8_s", "load8_u"]),
        ("i64", "store16", &["load16_s", "load16_u"]),
        ("i64", "store32", &["load32_s", "load32_u"]),
        ("i64", "store", &["load"]),
    ];
    let mut code = String::new();
    for _ in 0..rng.usize(1..4) {
        let (ty, store, loads) = SHAPES[rng.usize(..SHAPES.len())];
        let slot = format!("offset={} (local.get $fp)", 4 * rng.u8(..3));
        let (widen, narrow) = match ty {
            "i32" => ("i64.extend_i32_u", "i32.wrap_i64"),
            _ => ("nop", "nop"),
        };
        let write = |rng: &mut Rng| {
            let salt = rng.i64(..);
            format!(
                "({ty}.{store} {slot} ({narrow} (i64.add (local.get $sum) (i64.const {salt}))))"
            )
        };
        let (first, second) = (write(rng), write(rng));
        let load = loads[rng.usize(..loads.len())];
        let read = format!(
            "(local.set $sum (i64.add (local.get $sum) (i64.div_u ({widen} ({ty}.{load} {slot})) (i64.const 3))))"
        );
        let between = match rng.u8(..8) {
            0 => "(call $write (local.get $b))".to_owned(),
            1 => "(i32.store8 (local.get $b) (i32.const 0x81))".to_owned(),
            2 | 3 => second,
            _ if depth > 0 => statements(rng, depth - 1),
            _ => String::new(),
        };
        let odd = format!("(i32.and (local.get $a) (i32.const {}))", 1 << rng.u8(..4));
        let again = "(i32.and (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 1))";
        code += &match rng.u8(..4) {
            0 => format!("{first} {between} {read}"),
            1 => format!("{first} (if {odd} (then {between})) {read}"),
            2 => format!("{first} (block (br_if 0 {odd}) {between}) {read}"),
            _ => format!(
                "{first} (loop {read} {between} (br_if 0 (i32.and {again} (i32.lt_u (local.get $i) (i32.const 9)))))"
            ),
        };
    }
    code
}

#[test]
fn with_no_assumption_slots_never_change_behaviour() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in seeds(400) {
        let aim = "(local.set $b (i32.add (i32.and (local.get $b) (i32.const 15)) (i32.const 48)))";
        let code = statements(&mut Rng::with_seed(seed), 1);
        let module = assemble(&with_frame(&format!("{aim} {code}")));
        match try_infer(&module, &unchecked()) {
            Ok(inferred) => accepted += usize::from(assert_same(&module, &inferred, seed) > 0),
            Err(error) => {
                assert_eq!(
                    error.kind(),
                    ConvertErrorKind::Leaks,
                    "seed {seed}: {error}"
                );
                refused += 1;
            }
        }
    }
    assert!(
        accepted > 20 && refused > 20,
        "{accepted} accepted, {refused} refused"
    );
}

#[test]
fn a_pointer_to_constant_data_may_pass_through_a_slot() {
    let text = with_frame(
        "(i32.store (local.get $fp) (i32.add (i32.const 1024) (i32.rem_u (local.get $a) (i32.const 4))))
         (call $write (i32.const 0))
         (local.set $sum (i64.load (i32.load8_u (i32.load (local.get $fp)))))",
    );
    let text = format!(r#"{text} (data (i32.const 1024) "\00\01\02\03")"#);
    assert_eq!(refused(&text, &assuming()).leaks().len(), 1);
    labelled_with(&text, &assuming().assume_constant_data(true));
}
