//! Builtins among other imports, and imports that only look like builtins.

use crate::{assemble, import, machines, stripped};
use ctwasm::{Engine, Func, Instance, Module, Store};
use ctwasm_compile::{Compiler, Options};
use ctwasm_validate::{Builtin, Features, validate};

/// The host's functions change places with the builtins, and are named in every possible way.
fn mixed() -> String {
    format!(
        r#"(module
          {} (import "host" "start" (func $start))
          {} (import "host" "two" (func $two (result i32)))
          {} (import "host" "three" (func $three (result i32)))
          (table 3 funcref) (elem (i32.const 0) $two) (global $g funcref (ref.func $three))
          (start $start) (export "two" (func $two))
          (func $tail (result i32) (return_call $three))
          (func $product (param $x i64) (result i32)
            (i32.declassify (s32x4.extract_lane 0
              (call $clmul_low (s128.const i64x2 3 0) (s64x2.splat (s64.classify (local.get $x)))))))
          (func (export "all") (result i32 i32 i32 i32 i32 i32)
            (table.set (i32.const 1) (global.get $g))
            (table.set (i32.const 2) (ref.func $two))
            (call $two) (call $tail) (call $product (i64.const 3))
            (call_indirect (result i32) (i32.const 0))
            (call_indirect (result i32) (i32.const 1))
            (call_indirect (result i32) (i32.const 2))))"#,
        import(Builtin::AesImc),
        import(Builtin::ClmulLow),
        import(Builtin::AesEnc),
    )
}

#[test]
fn the_embedder_sees_only_the_other_imports() {
    let (engine, labelled) = (Engine::default(), assemble(&mixed()));
    for bytes in [stripped(&labelled), labelled] {
        let module = Module::new(&engine, bytes).unwrap();
        let names: Vec<_> = module.imports().map(|import| import.name()).collect();
        assert_eq!(names, ["start", "two", "three"]);

        let mut store = Store::new(&engine, false);
        let start = |mut caller: ctwasm::Caller<'_, bool>| *caller.data_mut() = true;
        let imports = [
            Func::wrap(&mut store, start).into(),
            Func::wrap(&mut store, || 2).into(),
            Func::wrap(&mut store, || 3).into(),
        ];
        let instance = Instance::new(&mut store, &module, &imports).unwrap();
        assert!(store.data());
        let two = instance.get_typed_func::<(), i32>(&store, "two").unwrap();
        assert_eq!(two.call(&mut store, ()).unwrap(), 2);
        let all = instance.get_typed_func::<(), (i32, i32, i32, i32, i32, i32)>(&store, "all");
        assert_eq!(
            all.unwrap().call(&mut store, ()).unwrap(),
            (2, 3, 5, 2, 3, 2)
        );
    }
}

#[test]
fn names_follow_their_functions() {
    let labelled = assemble(&mixed());
    for bytes in [stripped(&labelled), labelled] {
        let module = validate(&bytes, Features::ALL).unwrap();
        let names: Vec<_> = (0..8)
            .filter_map(|func| module.info().func_name(func))
            .collect();
        assert_eq!(
            names.join(" "),
            "start two three aes_imc clmul_low aes_enc tail product"
        );
    }
}

#[test]
fn a_module_may_do_nothing_but_export_a_builtin() {
    for rest in ["", r#"(memory 1) (data (i32.const 0) "x")"#] {
        let import = import(Builtin::ClmulLow);
        let text = format!(r#"(module {import} (export "f" (func $clmul_low)) {rest})"#);
        for (how, mut machine) in machines(&text) {
            assert_eq!(machine("f", &[7, 3]), [9], "{how}");
        }
    }
}

#[test]
fn plain_code_may_import_a_builtin_without_labels() {
    let plain = assemble(
        r#"(import "ctwasm:crypto/v1" "clmul_high" (func $f (param v128 v128) (result v128)))
           (func (export "f") (result i64)
             (i64x2.extract_lane 0 (call $f (v128.const i64x2 1 7) (v128.const i64x2 1 3))))"#,
    );
    let engine = Engine::default();
    for bytes in [stripped(&plain), plain] {
        let (module, mut store) = (
            Module::new(&engine, bytes).unwrap(),
            Store::new(&engine, ()),
        );
        assert!(!module.has_secrets());
        let instance = Instance::new(&mut store, &module, &[]).unwrap();
        let f = instance.get_typed_func::<(), i64>(&store, "f").unwrap();
        assert_eq!(f.call(&mut store, ()).unwrap(), 9);
    }
}

#[test]
fn the_definitions_verify_for_both_targets() {
    let exported = |b: Builtin| format!(r#"(export "{0}" (func ${0}))"#, b.name());
    let text = Builtin::ALL.map(import).concat() + &Builtin::ALL.map(exported).concat();
    let module = validate(&assemble(&text), Features::ALL).unwrap();
    for arch in [ctwasm_abi::Arch::X86_64, ctwasm_abi::Arch::Aarch64] {
        let options = Options {
            cross: Some(arch),
            disabled: ctwasm::CpuFeature::OPTIONAL.to_vec(),
            ..Options::default()
        };
        let image = Compiler::new(&options).unwrap().compile(&module).unwrap();
        ctwasm_verify::verify(module.info(), &image).unwrap();
    }
}

#[test]
fn a_reserved_name_takes_only_a_builtin_of_the_right_type() {
    let imc = r#"(import "ctwasm:crypto/v1" "aes_imc""#;
    for (text, expected) in [
        (
            r#"(import "ctwasm:crypto/v2" "aes_imc" (func))"#.into(),
            "is reserved, and unknown",
        ),
        (
            r#"(import "ctwasm:crypto/v1" "aes" (func))"#.into(),
            "it has `aes_enc`, ",
        ),
        (
            format!("{imc} (func untrusted (param v128) (result v128)))"),
            "the same without any label",
        ),
        (
            format!("{imc} (func untrusted (param s128) (result v128)))"),
            "the wrong type",
        ),
        (
            format!("{imc} (func (param s128) (result s128)))"),
            "the wrong type",
        ),
        (
            format!("{imc} (memory 1))"),
            "its type is (func untrusted (param s128) (result s128))",
        ),
        (
            format!("{imc} (func untrusted (param s128) (result s128)))").repeat(2),
            "imported twice",
        ),
    ] {
        let error = validate(&assemble(&text), Features::ALL)
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
}
