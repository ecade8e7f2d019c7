//! The reports of modules that have no labelling.

use crate::refused;
use ctwasm_tools::{ConvertErrorKind, InferOptions};
use expect_test::expect;

#[test]
fn a_chain_crosses_calls_and_globals_and_every_place_is_reported() {
    let text = r#"(memory 1) (global $saved (mut i32) (i32.const 0))
        (func $read (param i32) (result i32) (i32.load (local.get 0)))
        (func $same (param i32) (result i32) (local.get 0))
        (func $look_up (param i32) (result i32) (i32.load8_u (local.get 0)))
        (func $save (export "save") (param $key i32)
          (global.set $saved (call $same (call $read (local.get $key)))))
        (func $use (export "use") (param $n i32) (param $pin i32) (result i32)
          (if (call $same (local.get $n)) (then (return (call $look_up (global.get $saved)))))
          (i32.rem_u (local.get $pin) (i32.const 3329)))"#;
    let error = refused(text, &InferOptions::new().secret_param("use", 1));
    assert_eq!(error.kind(), ConvertErrorKind::Leaks);
    expect![[r#"
        no labelling exists: secrets reach 2 places that must be public

        a secret reaches an address in `look_up` at offset 0x53
          in `read` at offset 0x46: the value is loaded from secret memory
          in `save` at offset 0x5b: the value comes back from `read`
          in `save` at offset 0x5d: the value is passed to `same` as parameter 0
          in `save` at offset 0x5d: the value comes back from `same`
          in `save` at offset 0x5f: the value is written to global 0
          in `use` at offset 0x6a: the value is read from global 0
          in `use` at offset 0x6c: the value is passed to `look_up` as parameter 0
          in `look_up` at offset 0x53: the value reaches an address
          help: read every entry and keep one with a mask, or compute the value without a table
          help: it comes from what parameter 0 of `save` points to: if that is public, say so with `--public-data save:0`
          help: if it is revealed on purpose, as a verdict is, say so with `--declassify look_up`

        a secret reaches a division in `use` at offset 0x75
          in `use` at offset 0x63: the value is parameter 1, which is pinned secret
          in `use` at offset 0x75: the value reaches a division
          help: a division's time depends on its operands: multiply by a reciprocal and shift"#]]
    .assert_eq(&error.to_string());
}

#[test]
fn each_operand_that_must_be_public_is_a_leak() {
    for (code, reached) in [
        ("(if K (then))", "a branch"),
        ("(br_if 0 K)", "a branch"),
        ("(br_table 0 0 K)", "a branch"),
        ("(drop (i32.load K))", "an address"),
        ("(i32.store K (i32.const 0))", "an address"),
        ("(memory.copy (i32.const 0) K (i32.const 1))", "an address"),
        ("(memory.copy (i32.const 0) (i32.const 0) K)", "a size"),
        ("(drop (memory.grow K))", "a size"),
        (
            "(memory.fill (i32.const 0) K (i32.const 1))",
            "the value of `memory.fill`",
        ),
        ("(drop (i32.div_s (i32.const 1) K))", "a division"),
        ("(drop (f32.convert_i32_s K))", "a floating-point value"),
        ("(drop (f64.load (i32.const 0)))", "a floating-point value"),
        (
            "(drop (select (f32.const 0) (f32.const 1) K))",
            "a floating-point value",
        ),
        (
            "(drop (i64x2.shl (v128.const i64x2 0 0) K))",
            "the count of a vector shift",
        ),
        ("(call_indirect K)", "the target of an indirect call"),
        ("(drop (table.get K))", "a table or a reference"),
        ("(i32.store $open (i32.const 0) K)", "a public memory"),
        (
            "(memory.copy $open 0 (i32.const 0) (i32.const 0) (i32.const 1))",
            "a public memory",
        ),
        ("(call $log K)", "a public import"),
        ("(global.set $shown K)", "a public import"),
    ] {
        let text = format!(
            r#"(import "" "log" (func $log (param i32))) (import "" "shown" (global $shown (mut i32)))
               (memory 1) (memory $open 1) (table 1 funcref) (func $f (param s32) {})"#,
            code.replace('K', "(local.get 0)")
        );
        let error = refused(&text, &InferOptions::new().public_memory(1));
        let expected = format!("a secret reaches {reached} in `f`");
        assert!(
            matches!(error.leaks(), [leak] if leak.to_string().starts_with(&expected)),
            "{error}"
        );
    }
}

#[test]
fn what_the_author_wrote_secret_is_never_demoted() {
    for (declarations, condition) in [
        ("(local s32)", "(local.get 0)"),
        ("", "(s32.const 1)"),
        ("", "(s32.classify (i32.const 1))"),
        ("", "(block (result s32) (i32.const 1))"),
        ("", "(global.get $key)"),
        ("", "(call $key)"),
        (
            "",
            "(secret_select (i32.const 1) (i32.const 1) (i32.const 1))",
        ),
    ] {
        let text = format!(
            "(global $key s32 (s32.const 1)) (func $key (result s32) (i32.const 1))
             (func {declarations} (if {condition} (then)))"
        );
        assert_eq!(
            refused(&text, &InferOptions::new()).leaks().len(),
            1,
            "{condition}"
        );
    }
}

#[test]
fn a_secret_passed_to_a_parameter_pinned_public_is_a_leak() {
    let text = "(func $log (param i32)) (func (param s32) (call $log (local.get 0)))";
    let error = refused(text, &InferOptions::new().public_param("log", 0));
    assert!(
        error
            .to_string()
            .contains("a parameter that is pinned public in `log`")
    );
}

#[test]
fn a_long_chain_keeps_its_source_and_its_end() {
    let calls = "call $same ".repeat(100);
    let text = format!(
        "(func $same (param i32) (result i32) (local.get 0))
         (func (param s32) local.get 0 {calls} if end)"
    );
    let error = refused(&text, &InferOptions::new());
    let steps = error.leaks()[0].steps();
    assert!(steps.len() < 20);
    assert_eq!(
        steps[0].to_string(),
        "the value is parameter 0, which is written secret"
    );
    assert_eq!(
        steps[steps.len() - 1].to_string(),
        "the value reaches a branch"
    );
}

#[test]
fn control_characters_in_names_are_escaped() {
    let text = r#"(func (export "\1b[2J") (param s32) (if (local.get 0) (then)))"#;
    let error = refused(text, &InferOptions::new());
    assert_eq!(error.leaks()[0].steps()[0].function(), "\x1b[2J");
    assert!(!error.to_string().contains('\x1b'));
}
