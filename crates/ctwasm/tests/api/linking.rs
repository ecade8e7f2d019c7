//! Imports, and instances that share things.

use crate::{assert_fails, instantiate};
use ctwasm::ErrorKind::{Link, Usage};
use ctwasm::{Engine, FuncType, Instance, Linker, Module, Store, Trap, Trust};

const PROVIDER: &str = r#"(module
  (memory (export "public") 1 2) (memory (export "secret") secret 1)
  (table (export "table") 2 funcref)
  (global (export "key") (mut s32) (s32.const 1))
  (func (export "mix") untrusted (param s32))
  (func (export "first") (result i32) (call_indirect (result i32) (i32.const 0))))"#;

fn provider() -> (Store<()>, Instance, Linker<()>) {
    let (store, instance) = instantiate(PROVIDER);
    let mut linker = Linker::new(store.engine());
    linker.instance(&store, "lib", instance).unwrap();
    (store, instance, linker)
}

#[test]
fn imports_match_in_labels_trust_and_limits() {
    let (mut store, _, linker) = provider();
    for (name, ty, matches) in [
        ("mix", "(func untrusted (param s32))", true),
        ("mix", "(func (param s32))", false),
        ("mix", "(func untrusted (param i32))", false),
        ("mix", "(memory 1)", false),
        ("secret", "(memory secret 0)", true),
        ("secret", "(memory 1)", false),
        ("secret", "(memory secret 1 9)", false),
        ("public", "(memory 1 3)", true),
        ("public", "(memory secret 1)", false),
        ("public", "(memory 2)", false),
        ("public", "(memory 1 1)", false),
        ("key", "(global (mut s32))", true),
        ("key", "(global (mut i32))", false),
        ("key", "(global s32)", false),
        ("table", "(table 1 funcref)", true),
        ("table", "(table 1 externref)", false),
        ("table", "(table 3 funcref)", false),
    ] {
        let source = format!(r#"(module (import "lib" "{name}" {ty}))"#);
        let module = Module::new(linker.engine(), source).unwrap();
        match linker.instantiate(&mut store, &module) {
            outcome if matches => drop(outcome.unwrap()),
            outcome => assert_fails(
                outcome,
                Link,
                &format!("`lib.{name}`: expected {ty}, found"),
            ),
        }
    }
}

#[test]
fn only_a_vouched_host_function_satisfies_an_untrusted_import() {
    let engine = Engine::default();
    let untrusted = || FuncType::new(Trust::Untrusted, [], []);
    let mut linker = Linker::new(&engine);
    linker.func_wrap("", "wrapped", || ()).unwrap();
    linker
        .func_wrap_vouched("", "wrapped, vouched", || ())
        .unwrap();
    linker
        .func_new("", "dynamic", untrusted(), |_, _, _| Ok(()))
        .unwrap();
    linker
        .func_new_vouched("", "dynamic, vouched", untrusted(), |_, _, _| Ok(()))
        .unwrap();
    let import = |name: &str| {
        let source = format!(r#"(module (import "" "{name}" (func untrusted)) (start 0))"#);
        linker.instantiate(Store::new(&engine, ()), &Module::new(&engine, source)?)
    };
    for name in ["wrapped", "dynamic"] {
        assert_fails(import(name), Link, "unless the host vouches for it");
        import(&format!("{name}, vouched")).unwrap();
    }
}

#[test]
fn a_missing_import_is_named_without_its_control_characters() {
    let (mut store, _, linker) = provider();
    let source = r#"(module (import "lib" "\1b[2J" (func)))"#;
    let module = Module::new(linker.engine(), source).unwrap();
    let message = linker
        .instantiate(&mut store, &module)
        .unwrap_err()
        .to_string();
    assert!(message.starts_with("unknown import `lib.") && message.ends_with("[2J`"));
    assert!(!message.contains('\x1b'));
    assert_fails(
        Instance::new(&mut store, &module, &[]),
        Link,
        "1 imports, but 0",
    );
}

#[test]
fn a_name_is_defined_once_unless_shadowing_is_allowed() {
    let (mut store, instance, mut linker) = provider();
    assert_fails(
        linker.instance(&store, "lib", instance),
        Usage,
        "defined twice",
    );
    assert_fails(linker.func_wrap("lib", "key", || ()), Usage, "`lib.key`");
    linker
        .allow_shadowing(true)
        .func_wrap("lib", "key", || ())
        .unwrap();
    assert!(
        linker
            .get(&mut store, "lib", "key")
            .unwrap()
            .into_func()
            .is_some()
    );
}

#[test]
fn a_failed_instance_lives_on_in_the_table_that_it_filled() {
    let (mut store, instance, linker) = provider();
    let source = r#"(module (import "lib" "table" (table 1 funcref)) (memory 1)
        (func $five (result i32) (i32.load8_u (i32.const 0)))
        (elem (i32.const 0) $five)
        (data (i32.const 0) "\05") (data (i32.const 65536) "too far"))"#;
    let module = Module::new(linker.engine(), source).unwrap();
    let error = linker.instantiate(&mut store, &module).unwrap_err();
    assert_eq!(error.trap(), Some(Trap::MemoryOutOfBounds));
    drop(module);
    let first = instance.get_typed_func::<(), i32>(&store, "first").unwrap();
    assert_eq!(first.call(&mut store, ()).unwrap(), 5);
}

#[test]
fn modules_and_linkers_keep_to_their_engine() {
    let (mut store, _, _) = provider();
    let other = Engine::default();
    let module = Module::new(&other, "(module)").unwrap();
    assert_fails(
        Instance::new(&mut store, &module, &[]),
        Usage,
        "another engine",
    );
    let mut linker = Linker::new(&other);
    linker.func_wrap("", "", || ()).unwrap();
    assert_fails(linker.get(&mut store, "", ""), Usage, "another engine");
}

#[test]
fn unknown_imports_can_be_made_to_trap() -> ctwasm::Result<()> {
    let engine = ctwasm::Engine::default();
    let module = ctwasm::Module::new(
        &engine,
        r#"(module (import "env" "seven" (func $seven (result i32)))
             (import "env" "abort" (func $abort untrusted (param s32)))
             (func (export "seven") (result i32) (call $seven))
             (func (export "abort") untrusted (call $abort (s32.const 1))))"#,
    )?;
    let mut linker = ctwasm::Linker::new(&engine);
    linker.func_wrap("env", "seven", || 7)?;
    linker.define_unknown_imports_as_traps(&module)?;
    let mut store = ctwasm::Store::new(&engine, ());
    let instance = linker.instantiate(&mut store, &module)?;
    let seven = instance.get_typed_func::<(), i32>(&store, "seven")?;
    assert_eq!(seven.call(&mut store, ())?, 7);
    let abort = instance.get_typed_func::<(), ()>(&store, "abort")?;
    let error = abort.call(&mut store, ()).unwrap_err();
    assert_eq!(error.trap(), Some(ctwasm::Trap::UnknownImport));
    assert_eq!(
        error.to_string(),
        "`env.abort`: call of an undefined import"
    );
    Ok(())
}
