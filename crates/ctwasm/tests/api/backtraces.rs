//! An error tells which functions it ended, and where.

use ctwasm::{BoundsChecks, Caller, Config, Engine, Error, Linker, Module, Result, Store, Trap};

const SOURCE: &str = r#"(module (import "" "host" (func $host (param i32))) (memory 1)
  (func $inner (param i32) (result i32) (i32.load (local.get 0)))
  (func $middle (param i32) (result i32) (i32.add (i32.load (i32.const 0))
    (call $inner (local.get 0))))
  (func $outer (export "load") (param i32) (drop (call $middle (local.get 0))))
  (func $quotient (param i32) (result i32) (i32.div_u (i32.const 1) (local.get 0)))
  (func (export "divide") (param i32)
    (i32.store (i32.const 0) (call $quotient (local.get 0))))
  (func (export "fill") (param i32)
    (memory.fill (local.get 0) (i32.const 0) (local.get 0)))
  (func $relay (param i32) (call $host (local.get 0)))
  (func (export "call") (param i32) (call $relay (local.get 0)))
  (func $deep (export "deep") (param i32) (call $deep (local.get 0)))
  (func $put (param i32) (i32.store8 (local.get 0) (local.get 0))
    (i32.store8 offset=1 (local.get 0) (i32.shr_u (local.get 0) (i32.const 8))))
  (func (export "put") (param i32) (call $put (local.get 0)))
  (func $panic (call $host (i32.const 0)))
  (func $check (param i32 i32) (if (i32.ge_u (local.get 0) (local.get 1))
    (then (call $panic) (unreachable))))
  (func (export "index") (param i32) (call $check (local.get 0) (i32.const 16))))"#;

fn failure(config: &Config, source: &[u8], name: &str, argument: u32) -> Error {
    let engine = Engine::new(config).unwrap();
    let mut linker = Linker::new(&engine);
    let host = |mut caller: Caller<'_, ()>, argument: u32| -> Result<()> {
        let load = caller.get_export("load").unwrap().into_func().unwrap();
        match argument {
            0 => Err(Error::msg("refused")),
            _ => load.typed(&caller)?.call(&mut caller, argument),
        }
    };
    linker.func_wrap("", "host", host).unwrap();
    let mut store = Store::new(&engine, ());
    let module = Module::new(&engine, source).unwrap();
    let instance = linker.instantiate(&mut store, &module).unwrap();
    let func = instance.get_typed_func::<u32, ()>(&store, name).unwrap();
    func.call(&mut store, argument).unwrap_err()
}

fn assert_frames(name: &str, argument: u32, expected: &[(&str, usize)]) {
    let (mut plain, mut explicit) = (Config::new(), Config::new());
    plain.optimize(false);
    explicit.bounds_checks(BoundsChecks::Explicit);
    for config in [Config::new(), plain, explicit] {
        let error = failure(&config, SOURCE.as_bytes(), name, argument);
        let frames = error.backtrace().unwrap().frames().iter();
        let frames = frames.map(|frame| (frame.func_name().unwrap(), frame.line().unwrap()));
        assert_eq!(frames.collect::<Vec<_>>(), expected, "{config:?}");
    }
}

const LOAD: [(&str, usize); 3] = [("inner", 2), ("middle", 4), ("outer", 5)];

#[test]
fn inlined_functions_have_their_frames() {
    assert_frames("load", 70_000, &LOAD);
    assert_frames("divide", 0, &[("quotient", 6), ("divide", 8)]);
    assert_frames("index", 16, &[("panic", 17), ("check", 19), ("index", 20)]);
}

#[test]
fn merged_stores_trap_in_their_function() {
    let error = failure(&Config::new(), SOURCE.as_bytes(), "put", 70_000);
    let frames = error.backtrace().unwrap().frames();
    assert_eq!(frames[0].func_name(), Some("put"));
    assert!(matches!(frames[0].line(), Some(14 | 15)) && frames[1].line() == Some(16));
}

#[test]
fn errors_of_the_runtime_and_of_the_host_have_frames() {
    assert_frames("fill", 70_000, &[("fill", 10)]);
    assert_frames("call", 0, &[("relay", 11), ("call", 12)]);
}

#[test]
fn a_backtrace_goes_on_through_a_host_function() {
    assert_frames(
        "call",
        70_000,
        &[&LOAD[..], &[("relay", 11), ("call", 12)]].concat(),
    );
}

#[test]
fn endless_recursion_is_cut_short() {
    let error = failure(&Config::new(), SOURCE.as_bytes(), "deep", 0);
    let backtrace = error.backtrace().unwrap();
    assert_eq!(error.trap(), Some(Trap::StackOverflow));
    assert!(backtrace.is_truncated() && backtrace.frames().len() == 100);
    assert!(format!("{error:?}").contains("in function `deep`, at line 13 (99 times)"));
}

#[test]
fn a_binary_has_offsets() {
    let binary = ctwasm_text::assemble(SOURCE).unwrap().bytes;
    let error = failure(&Config::new(), &binary, "load", 70_000);
    let frames = error.backtrace().unwrap().frames();
    assert!(frames.iter().all(|frame| frame.line().is_none()));
    // The opcodes of `i32.load` and `call`.
    let found = frames
        .iter()
        .map(|f| (f.func_index(), binary[f.module_offset()]));
    assert_eq!(found.collect::<Vec<_>>(), [(1, 0x28), (2, 0x10), (3, 0x10)]);
    assert_eq!(error.to_string(), "out of bounds memory access");
}
