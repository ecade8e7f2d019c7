//! Rewrites a stripped module for the engine at hand. Most modules need none of this, and are left
//! as they are.
//!
//! | file | job |
//! | --- | --- |
//! | [`encode`] | types and constants, without their labels |
//! | [`tags`] | keeps the labels in the check of `call_indirect`, in every engine |
//! | [`memories`] | gives each memory a module of its own, where a module may have only one |
//! | [`constants`] | turns extended constants into imports, where there are none |
//! | [`code`] | finds the instructions that those three change |
//! | [`module`] | writes the main module |
//!
//! The other modules are its *parts*. JavaScript instantiates them first, and offers their exports
//! under [`PARTS`]. No rewrite adds a branch, or an address that was not there.

mod code;
mod constants;
mod encode;
mod memories;
mod module;
mod tags;

use code::Code;
use ctwasm_validate::ValidModule;
use memories::Memories;

/// The module name of the imports that lowering adds.
const PARTS: &str = "ctwasm:parts";

/// What an engine may lack.
#[derive(Clone, Copy)]
pub(crate) struct Engine {
    pub(crate) has_multi_memory: bool,
    pub(crate) has_extended_const: bool,
}

#[derive(Default)]
pub(crate) struct Lowered {
    pub(crate) main: Vec<u8>,
    pub(crate) parts: Vec<Vec<u8>>,
    /// How many functions `constant.N` the parts export. JavaScript offers their results instead.
    pub(crate) constants: usize,
    /// Each `memory.copy` from one memory to another, which JavaScript offers as `copy.TO.FROM`.
    pub(crate) copies: Vec<[u32; 2]>,
}

/// `plain` is `module` after `strip`, which keeps every index of the linked module.
pub(crate) fn lower(
    module: &ValidModule,
    plain: Vec<u8>,
    engine: Engine,
) -> Result<Lowered, String> {
    let info = module.info();
    // Such an import would get the module's own memory, under any label that it likes.
    if info.imports.iter().any(|import| import.module == PARTS) {
        return Err(format!("the module name `{PARTS}` is reserved"));
    }
    let splits = !engine.has_multi_memory && info.memories.len() > 1;
    let computes = !engine.has_extended_const && constants::are_extended(info);
    if !splits && !computes && !tags::may_matter(info) {
        return Ok(Lowered {
            main: plain,
            ..Lowered::default()
        });
    }

    let initialiser = splits.then(|| memories::initialiser(info));
    let mut memories = splits.then(Memories::default);
    let code = Code::read(&plain, initialiser.as_deref(), memories.as_mut());
    let code = code.map_err(|error| format!("cannot read the stripped module: {error}"))?;
    Ok(module::write(module, &code, memories.as_ref(), computes))
}
