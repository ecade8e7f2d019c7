//! What `strip` writes, and what it warns of.

use crate::run::{Machine, assert_same};
use crate::{assemble, print, stripped};
use ctwasm_tools::{ConvertErrorKind, StripOptions, WarningKind, strip};
use ctwasm_validate::{Features, validate};
use expect_test::expect;

fn select(ty: &str) -> String {
    format!(
        r#"(func (export "{ty}") untrusted (param {ty} {ty} s32) (result {ty})
             (secret_select (local.get 0) (local.get 1) (local.get 2)))"#
    )
}

#[test]
fn secret_select_becomes_bit_operations_for_any_condition() {
    let module = assemble(&["s32", "s64", "s128"].map(select).concat());
    let plain = stripped(&module);
    let text = print(&plain);
    assert!(!text.contains(" select") && !text.contains("if"), "{text}");
    let mut machine = Machine::new(&plain).unwrap();
    for (name, bits) in [("s32", 32), ("s64", 64), ("s128", 128)] {
        let (a, b) = (
            (u128::MAX / 7) >> (128 - bits),
            (u128::MAX / 5 * 3) >> (128 - bits),
        );
        for condition in [0, 1, 2, 0x100, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff] {
            let expected = if condition == 0 { b } else { a };
            assert_eq!(machine.call(name, &[a, b, condition]), Ok(vec![expected]));
        }
    }
}

#[test]
fn secret_select_in_dead_code_stays_valid() {
    let module = assemble(
        "(func (result s64) unreachable secret_select)
         (func (result s64) unreachable s64.classify (s32.const 1) secret_select)
         (func (result s64) unreachable (s64.const 1) (s32.const 1) secret_select)",
    );
    assert!(!print(&stripped(&module)).contains("select"));
}

#[test]
fn a_module_of_2018_becomes_webassembly_1_0() {
    let module = assemble(&format!(
        "(memory secret 1) {} {}",
        select("s32"),
        select("s64")
    ));
    let plain = stripped(&module);
    let features = Features::WASM_1_0.to_wasmparser();
    wasmparser::Validator::new_with_features(features)
        .validate_all(&plain)
        .unwrap();
}

#[test]
fn names_and_custom_sections_are_kept() {
    let mut module = assemble(
        "(module $m (global $key s32 (s32.const 1))
           (func $pick untrusted (param $bit s32) (result s32)
             (secret_select (global.get $key) (s32.const 0) (local.get $bit))))",
    );
    let custom = b"\x00\x09\x04note\xfb\x7a\x5f\x00";
    module.extend(custom);
    let plain = stripped(&module);
    assert!(plain.ends_with(custom));
    let text = print(&plain);
    assert!(
        ["$m", "$key", "$pick", "$bit"]
            .iter()
            .all(|name| text.contains(name)),
        "{text}"
    );
}

#[test]
fn an_invalid_module_is_refused() {
    let module = assemble("(func (param s32) (if (local.get 0) (then)))");
    let error = strip(&module, &StripOptions::new()).unwrap_err();
    assert_eq!(error.kind(), ConvertErrorKind::Invalid);
    assert_eq!(
        error.offset(),
        Some(validate(&module, Features::ALL).unwrap_err().offset())
    );
}

#[test]
fn lowered_wide_arithmetic_agrees_with_128_bit_integers() {
    let func = |op: &str, operands: usize| {
        let gets: String = (0..operands).map(|i| format!(" (local.get {i})")).collect();
        format!(
            r#"(func (export "{op}") (param s64 s64 s64 s64) (result s64 s64) (s64.{op}{gets}))"#
        )
    };
    let funcs = [
        func("add128", 4),
        func("sub128", 4),
        func("mul_wide_u", 2),
        func("mul_wide_s", 2),
    ];
    let module = assemble(&funcs.concat());
    let plain = strip(&module, &StripOptions::new().lower_wide_arithmetic(true)).unwrap();
    let mut without_wide =
        wasmparser::Validator::new_with_features(wasmparser::WasmFeatures::WASM2);
    without_wide.validate_all(plain.bytes()).unwrap();
    assert!(print(&stripped(&module)).contains("i64.mul_wide_s"));
    assert_same(&module, plain.bytes(), 0);

    let mut machine = Machine::new(plain.bytes()).unwrap();
    let edges = [
        0,
        1,
        0xffff_ffff,
        1 << 32,
        1 << 63,
        u64::MAX / 2,
        u64::MAX / 3,
        u64::MAX,
    ];
    for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
        let signed = i128::from(a as i64) * i128::from(b as i64);
        let (a, b) = (u128::from(a), u128::from(b));
        let (x, y) = (a | b << 64, b | a << 64);
        for (op, expected) in [
            ("add128", x.wrapping_add(y)),
            ("sub128", x.wrapping_sub(y)),
            ("mul_wide_u", a * b),
            ("mul_wide_s", signed as u128),
        ] {
            let halves = vec![expected as u64 as u128, expected >> 64];
            assert_eq!(
                machine.call(op, &[a, b, b, a]),
                Ok(halves),
                "{op} {a:x} {b:x}"
            );
        }
    }
}

fn warnings(text: &str, paranoid: bool) -> Vec<(WarningKind, String)> {
    let plain = strip(&assemble(text), &StripOptions::new().paranoid(paranoid)).unwrap();
    plain
        .warnings()
        .iter()
        .map(|w| (w.kind(), w.to_string()))
        .collect()
}

fn report(text: &str, paranoid: bool) -> String {
    let lines = warnings(text, paranoid).into_iter();
    lines
        .map(|(kind, message)| format!("{kind:?}: {message}\n"))
        .collect()
}

#[test]
fn each_indirect_call_and_untrusted_import_is_warned_of() {
    let text = r#"(import "env" "mix\1b" (func untrusted)) (import "env" "log" (func))
        (table 1 funcref)
        (func $f (call_indirect (i32.const 0)) (return_call_indirect (i32.const 0)))"#;
    expect![[r#"
        IndirectCall: the `call_indirect` in `f` at offset 0x3a no longer checks the labels and the trust of its callee
        IndirectCall: the `call_indirect` in `f` at offset 0x3f no longer checks the labels and the trust of its callee
        UntrustedImport: the untrusted function imported as `env.mix\u{1b}` can now be any function, even one that leaks
    "#]].assert_eq(&report(text, false));
}

#[test]
fn each_way_to_a_secret_is_warned_of_only_when_paranoid() {
    let text = r#"
        (import "env" "vault" (memory secret 1)) (import "env" "open" (memory 1))
        (import "env" "key" (global s64)) (import "env" "size" (global i32))
        (import "env" "log" (func)) (import "env" "table" (table $shared 2 funcref))
        (memory (export "scratch") secret 1) (memory secret 1)
        (global (export "state") s32 (s32.const 0)) (global s32 (s32.const 0))
        (table $private 1 funcref)
        (func (export "reveal")) (func (export "safe") untrusted)
        (func $listed) (func $listed_untrusted untrusted) (func $hidden)
        (elem (table $shared) (i32.const 0) func $listed $listed_untrusted)
        (elem (table $private) (i32.const 0) func $hidden)"#;
    assert_eq!(warnings(text, false), []);
    expect![[r#"
        SecretMemory: the secret memory imported as `env.vault` lets the host reach secrets
        SecretGlobal: the secret global imported as `env.key` lets the host reach secrets
        TrustedFunction: the trusted function imported as `env.log` lets the host reach secrets
        SecretMemory: the secret memory exported as `scratch` lets the host reach secrets
        SecretGlobal: the secret global exported as `state` lets the host reach secrets
        TrustedFunction: the trusted function exported as `reveal` lets the host reach secrets
        TrustedFunction: the trusted function `listed`, in an exposed table or reference, lets the host reach secrets
    "#]].assert_eq(&report(text, true));
}

#[test]
fn a_trusted_function_that_code_can_hand_out_is_warned_of() {
    for way in [
        r#"(table (export "t") 1 funcref)
           (func untrusted (table.set (i32.const 0) (ref.func $f)))"#,
        r#"(global (export "g") funcref (ref.func $f))"#,
        r#"(func (export "get") untrusted (result funcref) (ref.func $f))"#,
    ] {
        let found = warnings(&format!("(func $f) (elem declare func $f) {way}"), true);
        assert!(
            matches!(&found[..], [(WarningKind::TrustedFunction, m)] if m.contains("`f`")),
            "{way}"
        );
    }
}

#[test]
fn a_module_without_labels_has_nothing_to_lose() {
    let text = r#"(table 1 funcref) (func (export "f") (call_indirect (i32.const 0)))"#;
    assert_eq!(warnings(text, false), []);
}

#[test]
fn debug_information_goes_exactly_when_the_code_moves() {
    let dwarf = b"\x00\x0d\x0b.debug_line\x01";
    let wide = "(func (result i64 i64) (i64.mul_wide_u (i64.const 1) (i64.const 2)))";
    for (text, lower, kept) in [
        (wide, false, true),
        (wide, true, false),
        ("(func (result s32) (s32.const 1))", false, false),
    ] {
        let module = [&assemble(text)[..], dwarf].concat();
        let plain = strip(&module, &StripOptions::new().lower_wide_arithmetic(lower)).unwrap();
        assert_eq!(plain.bytes().ends_with(dwarf), kept, "{text}");
    }
}
