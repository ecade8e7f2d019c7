//! For the crates of this project, with no stable API.
//!
//! The validator's, the compiler's and the verifier's errors are reached with
//! [`Error::downcast_ref`](crate::Error::downcast_ref).

use crate::load::Loaded;
use crate::{AsContext, Config, Engine, Instance, Memory, Module, Result};
use ctwasm_validate::{Item, ModuleInfo, ValidModule};

pub use crate::load::Source;
pub use crate::precompiled::{Precompiled, Settings};
pub use crate::runtime::PhaseTimes;
pub use crate::sys::{RUNS_CODE, cycles};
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

/// As [`module_from_valid`], for a module from `source`, with the code in `file` if that suits.
pub fn module_from_source(
    engine: &Engine,
    module: ValidModule,
    source: Source,
    file: Option<Precompiled>,
) -> Result<Module> {
    match (Loaded { module, source }, file) {
        (loaded, Some(file)) => Module::restore(engine, loaded, file),
        (loaded, None) => Module::build(engine, loaded),
    }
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

/// The declarations of `module`.
pub fn module_info(module: &Module) -> &ModuleInfo {
    module.program().info()
}
