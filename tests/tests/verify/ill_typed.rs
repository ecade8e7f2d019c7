//! Ill-typed programs, let past the validator and compiled: the verifier alone rejects them.

use crate::{assemble, compile, configurations, options, validate_without};
use ctwasm_abi::Arch;
use ctwasm_validate::{Rule, ValidModule};
use ctwasm_verify::Violation::{self, *};
use expect_test::expect;

/// A module whose exported function has this type and body. `$s` is secret and `$p` is public.
fn module(function: &str) -> ValidModule {
    let text = format!(
        r#"(module
            (import "" "trusted" (func $trusted))
            (import "" "sink" (func $sink untrusted (param i32)))
            (import "" "wide" (func $wide untrusted (param i64 i64 i64 i64 i64 i64 i64 i32)))
            (import "" "source" (func $source untrusted (result s32)))
            (import "" "global" (global $imported (mut i32)))
            (memory $secret secret 1)
            (memory $public 1)
            (global $key (export "key") (mut s32) (s32.const 0))
            (global $seen (export "seen") (mut i32) (i32.const 0))
            (table (export "table") 4 funcref)
            (func $leaky (export "leaky") untrusted (param $s s32) (param $p i32) (param $v s128) {function}))"#
    );
    let bytes = assemble(&text);
    assert!(
        validate_without(&[], &bytes).is_err(),
        "`{function}` is well typed"
    );
    validate_without(&Rule::ALL, &bytes).unwrap_or_else(|error| panic!("`{function}`: {error}"))
}

/// Each program, and what its machine code may be rejected for. That depends on which instruction
/// meets the secret first.
const PROGRAMS: &[(&str, &[Violation])] = &[
    ("(if (local.get $s) (then (call $sink (local.get $p))))", &[SecretBranch]),
    ("(loop (call $sink (local.get $p)) (br_if 0 (local.get $s)))", &[SecretBranch]),
    ("(block (block (br_table 0 1 0 (local.get $s))) (call $sink (local.get $p)))", &[SecretTarget]),
    ("(if (s128.any_true (local.get $v)) (then unreachable))", &[SecretBranch]),
    ("(if (global.get $key) (then unreachable))", &[SecretBranch]),
    ("(if (call $source) (then unreachable))", &[SecretBranch]),
    ("(result s128) (select (local.get $v) (s128.const i64x2 1 2) (local.get $s))", &[SecretBranch]),
    ("(result i32) (select (local.get $p) (i32.const 7) (local.get $s))", &[SecretResult]),
    ("(result s32) (s32.load $secret (local.get $s))", &[SecretAddress]),
    ("(result s32) (s32.load $secret (s32.load8_u $secret (local.get $p)))", &[SecretAddress]),
    ("(s32.store $secret (local.get $s) (s32.const 0))", &[SecretAddress]),
    ("(call_indirect untrusted (local.get $s))", &[SecretBranch]),
    ("(result i32) (ref.is_null (table.get (local.get $s)))", &[SecretBranch]),
    ("(result s32) (s32.classify (i32.div_u (local.get $s) (local.get $p)))", &[VariableTime]),
    ("(result s32) (s32.classify (i32.rem_u (local.get $p) (local.get $s)))", &[VariableTime, SecretBranch]),
    ("(result f64) (f64.convert_i32_s (local.get $s))", &[VariableTime]),
    ("(result s128) (s128.classify (f32x4.sqrt (local.get $v)))", &[VariableTime]),
    ("(result i32) (local.get $s)", &[SecretResult]),
    ("(result i32) (s32x4.extract_lane 3 (local.get $v))", &[SecretResult]),
    ("(result i32) (i32.load $secret (local.get $p))", &[SecretResult]),
    ("(result i32) (return_call $source)", &[SecretResult]),
    (
        "(result i32 i32 i32 i32 i32 i32 i32 i32 i32 i32) local.get $p local.get $p local.get $p local.get $p local.get $p
         local.get $p local.get $p local.get $p local.get $p local.get $s",
        &[SecretResult],
    ),
    ("(call $sink (local.get $s))", &[SecretArgument]),
    ("(return_call $sink (local.get $s))", &[SecretArgument]),
    ("(call_indirect untrusted (param i32) (local.get $s) (local.get $p))", &[SecretArgument]),
    ("(local i64) local.get 3 local.get 3 local.get 3 local.get 3 local.get 3 local.get 3 local.get 3 local.get $s call $wide", &[SecretArgument]),
    ("(memory.fill $public (local.get $p) (local.get $s) (local.get $p))", &[SecretArgument, SecretStored]),
    ("(memory.copy $secret $secret (local.get $p) (local.get $p) (local.get $s))", &[SecretArgument, SecretBranch]),
    ("(drop (memory.grow $secret (local.get $s)))", &[SecretArgument]),
    ("(memory.copy $public $secret (local.get $p) (local.get $p) (local.get $p))", &[SecretCopied]),
    ("(s32.store $public (local.get $p) (local.get $s))", &[SecretStored]),
    ("(global.set $seen (local.get $s))", &[SecretStored]),
    ("(global.set $imported (local.get $s))", &[SecretStored]),
    ("(result i32) (i32.declassify (local.get $s))", &[UntrustedDeclassify]),
    ("(call $trusted)", &[UntrustedCall]),
    ("(return_call $trusted)", &[UntrustedCall]),
    ("(call_indirect (local.get $p))", &[UntrustedCall]),
];

#[test]
fn the_verifier_alone_rejects_ill_typed_programs() {
    for (function, expected) in PROGRAMS {
        let module = module(function);
        for options in [0, 10].into_iter().flat_map(configurations) {
            let result = ctwasm_verify::verify(module.info(), &compile(&module, &options));
            let violation = result.err().map(|error| error.violation);
            assert!(
                violation.is_some_and(|violation| expected.contains(&violation)),
                "`{function}` gave {violation:?} with {options:?}"
            );
        }
    }
}

#[test]
fn the_runtime_loads_no_module_that_fails_to_verify() {
    let module = module("(result i32) (local.get $s)");
    let error = ctwasm::internal::module_from_valid(&ctwasm::Engine::default(), module)
        .err()
        .unwrap();
    assert!(
        error
            .to_string()
            .contains("a secret is returned as a public result"),
        "{error}"
    );
}

fn error(arch: Arch) -> String {
    let module =
        module("(result s32) (s32.load $secret (s32.xor (global.get $key) (s32.const 5)))");
    ctwasm_verify::verify(module.info(), &compile(&module, &options(arch)))
        .unwrap_err()
        .to_string()
}

#[test]
fn an_error_names_the_function_the_instruction_and_the_path() {
    expect![[r#"
        in the machine code of function `leaky`, an address depends on a secret
          at 0x0021: mov eax, [rcx+rax]
          the secret comes from global 1
            through 0x0017: mov eax, [rdi+0x40]
            through 0x001e: xor eax, 5"#]]
    .assert_eq(&error(Arch::X86_64));
    expect![[r#"
        in the machine code of function `leaky`, an address depends on a secret
          at 0x002c: ldr w2, [x1, w0, uxtw]
          the secret comes from global 1
            through 0x001c: ldr w0, [x2, #0x40]
            through 0x0028: eor w0, w0, w2
            through 0x002c: ldr w2, [x1, w0, uxtw]"#]]
    .assert_eq(&error(Arch::Aarch64));
}
