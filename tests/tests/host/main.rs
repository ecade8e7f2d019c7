//! The runtime as a guest in somebody's process: signals, stacks, address space, threads, and what
//! a call leaves behind.

#![cfg(target_os = "linux")]
#![expect(unsafe_code, reason = "these tests inspect the process")]

mod address_space;
mod child;
mod coroutines;
mod extremes;
mod floats;
mod fork;
mod runaway;
mod signals;
mod snapshot;
mod stacks;
mod tampering;
mod threads;
mod wiping;

use ctwasm::{Engine, Instance, Linker, Module, Result, Store, Trap};

/// A new store with an instance of `source`.
fn instantiate(linker: &Linker<()>, source: &str) -> (Store<()>, Instance) {
    let module = Module::new(linker.engine(), source).unwrap();
    let mut store = Store::new(linker.engine(), ());
    let instance = linker.instantiate(&mut store, &module).unwrap();
    (store, instance)
}

/// Calls an export that takes and gives nothing.
fn call(store: &mut Store<()>, instance: Instance, name: &str) -> Result<()> {
    let func = instance.get_typed_func::<(), ()>(&*store, name)?;
    func.call(store, ())
}

/// Checks that each kind of fault comes back as its trap.
fn assert_traps_work(engine: &Engine) {
    let (mut store, instance) = instantiate(
        &Linker::new(engine),
        r#"(module (memory 1) (global $zero (mut i32) (i32.const 0))
             (func (export "unreachable") unreachable)
             (func (export "load") (global.set $zero (i32.load offset=65536 (global.get $zero))))
             (func (export "divide") (global.set $zero (i32.div_u (i32.const 1) (global.get $zero)))))"#,
    );
    for (name, trap) in [
        ("unreachable", Trap::UnreachableCodeReached),
        ("load", Trap::MemoryOutOfBounds),
        ("divide", Trap::IntegerDivisionByZero),
    ] {
        let error = call(&mut store, instance, name).unwrap_err();
        assert_eq!(error.trap(), Some(trap));
    }
}
