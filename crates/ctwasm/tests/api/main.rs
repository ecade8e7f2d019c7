//! The embedding API, as its users see it.

mod backtraces;
mod calls;
mod host_functions;
mod items;
mod linking;
mod loading;
mod precompiled;
mod secrets;

use ctwasm::{Engine, ErrorKind, Instance, Linker, Module, Result, Store};
use std::fmt::Debug;

/// A new store with an instance of `source`, which imports from `linker`.
fn link<T: Default>(linker: &Linker<T>, source: &str) -> (Store<T>, Instance) {
    let module = Module::new(linker.engine(), source).unwrap();
    let mut store = Store::new(linker.engine(), T::default());
    let instance = linker.instantiate(&mut store, &module).unwrap();
    (store, instance)
}

/// A new store with an instance of `source`, which imports nothing.
fn instantiate(source: &str) -> (Store<()>, Instance) {
    link(&Linker::new(&Engine::default()), source)
}

#[track_caller]
fn assert_fails(result: Result<impl Debug>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn the_types_cross_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Engine, Module, Store<u8>, Instance, ctwasm::Val)>();
    shareable::<(
        ctwasm::Error,
        ctwasm::InterruptHandle,
        ctwasm::TypedFunc<u32, u32>,
    )>();
    shareable::<Linker<std::rc::Rc<u8>>>();

    fn movable<T: Send>() {}
    movable::<ctwasm::ModuleStream>();
}
