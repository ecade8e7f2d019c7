//! Function types as generated code compares them, by address, and their host trampolines.

use super::os::{self, Executable};
use crate::error::{Error, ErrorKind, Result};
use crate::intern::{Interned, Interner};
use ctwasm_compile::Compiler;
use ctwasm_validate::{FuncType, ValType};
use std::sync::OnceLock;

/// A function type. Within an engine, two live ones have equal types only if they are one object.
pub(crate) type Signature = Interned<Calling>;

/// The signatures of an engine.
pub(crate) type Signatures = Interner<Calling>;

/// What calls of one type need.
pub(crate) struct Calling {
    /// The number of slots for the arguments or the results.
    pub(super) slots: usize,
    pub(super) has_funcrefs: bool,
    /// The code through which WebAssembly calls host functions of this type, once it is needed.
    pub(super) trampoline: OnceLock<Executable>,
}

impl From<&FuncType> for Calling {
    fn from(ty: &FuncType) -> Self {
        let (params, results) = (ty.params(), ty.results());
        Self {
            slots: params.len().max(results.len()),
            has_funcrefs: params.iter().chain(results).any(|&t| t == ValType::FuncRef),
            trampoline: OnceLock::new(),
        }
    }
}

impl Signature {
    pub(crate) fn has_trampoline(&self) -> bool {
        self.trampoline.get().is_some()
    }

    /// Lets generated code call host functions of this type. `compiler` is one for this machine.
    pub(crate) fn attach_trampoline(&self, compiler: &Compiler) -> Result<()> {
        let code = (compiler.host_trampoline(self.ty()))
            .map_err(|error| Error::with(ErrorKind::Unsupported, error))?;
        ctwasm_verify::verify_host_trampoline(os::ARCH, self.ty(), &code)
            .map_err(|error| Error::with(ErrorKind::Verification, error))?;
        let mapped = Executable::new(&code)?;
        self.trampoline.get_or_init(|| mapped);
        Ok(())
    }
}
