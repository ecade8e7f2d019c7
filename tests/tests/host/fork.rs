//! A child of `fork` has neither its parent's threads nor its locks on memory.

use crate::child::isolated;
use crate::{assert_traps_work, instantiate};
use ctwasm::{BoundsChecks, Config, Engine, Label, Linker, Memory, MemoryType, Store};
use ctwasm_samples::Sample;
use std::panic;

/// Checks that `body` ends well, within a minute, in a child of `fork`. There it runs on the main
/// thread, since that is the only one.
pub(crate) fn in_fork(body: impl FnOnce()) {
    let mut status = 0;
    // SAFETY: callers are isolated, so no other thread is at work. The child never returns.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            let outcome = panic::catch_unwind(panic::AssertUnwindSafe(body));
            libc::_exit(outcome.is_err().into());
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
    }
    assert_eq!(status, 0, "the forked child failed");
}

#[test]
fn children_and_grandchildren_compile() {
    isolated("fork::children_and_grandchildren_compile", || {
        let engine = Engine::default();
        let compile = |engine: &Engine| {
            instantiate(&Linker::new(engine), Sample::Salsa20.source());
            assert_traps_work(engine);
        };
        compile(&engine);
        in_fork(|| {
            compile(&engine);
            in_fork(|| compile(&Engine::default()));
        });
        compile(&engine);
    });
}

#[test]
fn a_memory_that_has_moved_grows_on_in_a_child() {
    isolated("fork::a_memory_that_has_moved_grows_on_in_a_child", || {
        let engine = Engine::new(Config::new().bounds_checks(BoundsChecks::Explicit)).unwrap();
        let mut store = Store::new(&engine, ());
        let memory = Memory::new(&mut store, MemoryType::new(Label::Public, 16, None)).unwrap();
        let mut grow = || {
            memory.data_mut(&mut store).unwrap().fill(1);
            memory.grow(&mut store, 1).unwrap();
        };
        grow();
        in_fork(|| (0..8).for_each(|_| grow()));
    });
}
