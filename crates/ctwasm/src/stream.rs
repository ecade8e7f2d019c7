//! Loading a module whose bytes arrive in pieces.

use crate::load::Loader;
use crate::{Engine, Module, Result};
use std::fmt;

/// Loads a [`Module`] from chunks of any size, as they come off a network.
///
/// A binary is validated as it arrives, so the chunk that completes a bad function is refused and
/// the rest need not be fetched. Text is checked at the end. Compilation is at the end too, since
/// the optimiser looks across functions.
///
/// ```
/// # fn main() -> ctwasm::Result<()> {
/// let engine = ctwasm::Engine::default();
/// let mut stream = ctwasm::ModuleStream::new(&engine);
/// for chunk in b"\0asm\x01\0\0\0".chunks(3) {
///     stream.push(chunk)?;
/// }
/// assert_eq!(stream.finish()?.exports().len(), 0);
/// # Ok(())
/// # }
/// ```
pub struct ModuleStream {
    engine: Engine,
    loader: Loader,
}

impl ModuleStream {
    /// A stream that has no bytes yet.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            loader: Loader::new(engine.config()),
        }
    }

    /// Takes the next bytes.
    ///
    /// # Errors
    ///
    /// If the bytes so far cannot begin a valid module. Each later call then fails too.
    pub fn push(&mut self, chunk: &[u8]) -> Result<()> {
        self.loader.push(chunk)
    }

    /// Checks that the module is complete, and compiles and verifies it as [`Module::new`] does.
    pub fn finish(self) -> Result<Module> {
        Module::build(&self.engine, self.loader.finish()?)
    }
}

impl fmt::Debug for ModuleStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModuleStream").finish_non_exhaustive()
    }
}
