//! Endless recursion traps, whatever the stack and whoever is on it.

use crate::snapshot::disable_signal_stack;
use crate::{call, instantiate};
use ctwasm::{Caller, Config, Engine, Func, Instance, Linker, Result, Store, Trap};
use ctwasm_samples::Sample;
use std::sync::{Arc, OnceLock};
use std::thread;

/// Checks that `run` overflows on small and large threads, with and without a stack for signals,
/// and that the store works afterwards.
fn assert_overflows(store: &mut Store<()>, instance: Instance) {
    for (size, signal_stack) in [(128 << 10, true), (128 << 10, false), (8 << 20, true)] {
        let work = || {
            if !signal_stack {
                disable_signal_stack();
            }
            for _ in 0..2 {
                let error = call(store, instance, "run").unwrap_err();
                assert_eq!(error.trap(), Some(Trap::StackOverflow));
                call(store, instance, "nothing").unwrap();
            }
        };
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(size);
            builder.spawn_scoped(scope, work).unwrap();
        });
    }
}

/// A function `run` that keeps `count` vectors of type `ty` alive while it calls itself.
fn recursion_holding(count: usize, ty: &str) -> String {
    let memory = if ty == "s128" { "secret 16" } else { "16" };
    let each = |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    format!(
        r#"(module (memory {memory}) (func (export "nothing"))
             (func $run (export "run") {} {} (call $run) {}))"#,
        each(&|_| format!("(local {ty})")),
        each(&|i| format!("(local.set {i} ({ty}.load (i32.const {})))", 16 * i)),
        each(&|i| format!("({ty}.store (i32.const {}) (local.get {i}))", 16 * i)),
    )
}

#[test]
fn endless_recursion_traps_with_frames_of_any_size() {
    let linker = Linker::new(&Engine::default());
    // The largest frame is wider than the whole of the small thread's stack.
    for (count, ty) in [(0, "v128"), (0, "s128"), (900, "s128"), (9000, "v128")] {
        let (mut store, instance) = instantiate(&linker, &recursion_holding(count, ty));
        assert_overflows(&mut store, instance);
    }
}

#[test]
fn endless_recursion_through_a_host_function_traps() {
    let mut linker = Linker::new(&Engine::default());
    let call_back = |mut caller: Caller<'_, ()>| -> Result<()> {
        let run = caller.get_export("run").unwrap().into_func().unwrap();
        run.call(&mut caller, &[], &mut [])
    };
    linker.func_wrap("", "back", call_back).unwrap();
    let (mut store, instance) = instantiate(
        &linker,
        r#"(module (import "" "back" (func $back)) (memory secret 1)
             (func (export "nothing")) (func (export "run") (call $back)))"#,
    );
    assert_overflows(&mut store, instance);
}

#[test]
fn endless_recursion_of_host_functions_alone_traps() {
    let exported = Arc::new(OnceLock::<Func>::new());
    let target = exported.clone();
    let mut linker = Linker::new(&Engine::default());
    let call_back = move |caller: Caller<'_, ()>| target.get().unwrap().call(caller, &[], &mut []);
    linker.func_wrap("", "back", call_back).unwrap();
    let (mut store, instance) = instantiate(
        &linker,
        r#"(module (import "" "back" (func $back))
             (func (export "nothing")) (export "run" (func $back)))"#,
    );
    let run = instance.get_func(&store, "run").unwrap();
    exported.set(run).unwrap();
    assert_overflows(&mut store, instance);
}

#[test]
fn a_host_function_has_room_at_the_deepest_point() {
    let mut linker = Linker::new(&Engine::default());
    let hungry = || _ = std::hint::black_box(&mut [1u8; 24 << 10]);
    linker.func_wrap("", "hungry", hungry).unwrap();
    let (mut store, instance) = instantiate(
        &linker,
        r#"(module (import "" "hungry" (func $hungry)) (func (export "nothing"))
             (func $run (export "run") (call $hungry) (call $run) (call $hungry)))"#,
    );
    assert_overflows(&mut store, instance);
}

#[test]
fn the_depth_follows_the_configured_stack() {
    let depth_with = |bytes| {
        let engine = Engine::new(Config::new().max_wasm_stack(bytes)).unwrap();
        let (mut store, instance) = instantiate(
            &Linker::new(&engine),
            r#"(module (global $depth (export "depth") (mut i32) (i32.const 0))
                 (func $run (export "run")
                   (global.set $depth (i32.add (global.get $depth) (i32.const 1)))
                   (call $run)))"#,
        );
        let error = call(&mut store, instance, "run").unwrap_err();
        assert_eq!(error.trap(), Some(Trap::StackOverflow));
        let depth = instance.get_global(&store, "depth").unwrap();
        depth.get(&store).i32().unwrap()
    };
    let (small, large) = (depth_with(32 << 10), depth_with(320 << 10));
    assert!((9 * small..11 * small).contains(&large), "{small}, {large}");
}

#[test]
fn a_host_function_may_call_back_from_another_thread() {
    let mut linker = Linker::new(&Engine::default());
    let elsewhere = |mut caller: Caller<'_, ()>| -> Result<()> {
        let deep = caller.get_export("deep").unwrap().into_func().unwrap();
        thread::scope(|scope| {
            let worker = scope.spawn(|| deep.call(&mut caller, &[], &mut []));
            worker.join().unwrap()
        })
    };
    linker.func_wrap("", "elsewhere", elsewhere).unwrap();
    let (mut store, instance) = instantiate(
        &linker,
        r#"(module (import "" "elsewhere" (func $elsewhere)) (memory secret 1)
             (func $deep (export "deep") (call $deep))
             (func (export "nothing")) (func (export "run") (call $elsewhere)))"#,
    );
    assert_overflows(&mut store, instance);
}

/// 128 KiB is what musl gives a thread.
#[test]
fn modules_load_on_a_small_thread() {
    for parallel in [false, true] {
        let work = move || {
            let engine = Engine::new(Config::new().parallel_compilation(parallel)).unwrap();
            let mut linker = Linker::new(&engine);
            linker.func_wrap("", "host", |x: f64| x).unwrap();
            instantiate(&linker, Sample::Sha256.source());
            instantiate(
                &linker,
                r#"(module (import "" "host" (func (param f64) (result f64))))"#,
            );
            crate::assert_traps_work(&engine);
        };
        let small = thread::Builder::new().stack_size(128 << 10).spawn(work);
        small.unwrap().join().unwrap();
    }
}
