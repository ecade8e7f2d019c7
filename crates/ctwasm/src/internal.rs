//! For the crates of this project, with no stable API.
//!
//! The validator's, the compiler's and the verifier's errors are reached with
//! [`Error::downcast_ref`](crate::Error::downcast_ref).

use crate::{AsContext, Config, Engine, Frame, Instance, Memory, Module, Result};
use ctwasm_validate::{Item, ModuleInfo, ValidModule};

pub use crate::runtime::PhaseTimes;
pub use crate::sys::cycles;
pub use ctwasm_compile::Pass;

/// The default engine, but for one pass of the optimiser.
pub fn engine_without(pass: Pass) -> Result<Engine> {
    let mut config = Config::new();
    config.skipped_passes.push(pass);
    Engine::new(&config)
}

/// Compiles and verifies a module. The features and the policy are those that it was validated with.
pub fn module_from_valid(engine: &Engine, valid: ValidModule) -> Result<Module> {
    Module::build(engine, valid.into())
}

/// How long it took to build `module`.
pub fn phase_times(module: &Module) -> PhaseTimes {
    module.program().times()
}

/// An instance's first memory, even if it does not export it.
pub fn first_memory(store: impl AsContext, instance: Instance) -> Result<Option<Memory>> {
    let vm = store.as_context().vm();
    if vm.program(instance)?.info().memories.is_empty() {
        return Ok(None);
    }
    Ok(vm.item(instance, Item::Memory(0))?.into_memory())
}

/// Whether `frame` is that of a function of `module`.
pub fn has_frame(module: &Module, frame: &Frame) -> bool {
    module.program().has_frame(frame)
}

/// The declarations of `module`.
pub fn module_info(module: &Module) -> &ModuleInfo {
    module.program().info()
}
