//! A child of `fork` has neither its parent's threads nor its locks on memory.

use crate::child::{in_fork, isolated};
use crate::{assert_traps_work, instantiate};
use ctwasm::{Engine, Linker};
use ctwasm_samples::Sample;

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
