//! A module's machine code, ready to run. The only way to make one verifies it.

use super::os::{self, Executable, Floats};
use super::signature::{Signature, Signatures};
use crate::error::{Error, ErrorKind, Result};
use ctwasm_abi::{Image, Layout, Role, TrapKind};
use ctwasm_validate::{ModuleInfo, ValidModule};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A module, with the verified image that implements it.
pub(crate) struct Code {
    module: ValidModule,
    /// Without its bytes, which are in `mapped`.
    image: Image,
    mapped: Executable,
    verify_time: Duration,
    pub(super) floats: Floats,
    pub(super) layout: Layout,
    /// By type index.
    pub(super) signatures: Vec<Arc<Signature>>,
    /// The defined functions that have a reference in the instance context, in their order.
    pub(super) referenced: Vec<Referenced>,
}

/// All of a function reference but its instance.
pub(super) struct Referenced {
    /// Where the reference lies in the instance context.
    pub(super) offset: u32,
    pub(super) ty: u32,
    pub(super) code: usize,
    pub(super) entry: usize,
}

impl Code {
    /// Verifies and maps `image`, wherever it comes from.
    pub(crate) fn new(
        module: ValidModule,
        mut image: Image,
        signatures: &Arc<Signatures>,
        parallel: bool,
    ) -> Result<Self> {
        let refused = |message| Error::with(ErrorKind::Verification, message);
        if image.arch != os::ARCH {
            return Err(refused("the machine code is for another target"));
        }
        let (info, started) = (module.info(), Instant::now());
        let report = ctwasm_verify::verify_with(info, &image, parallel)
            .map_err(|error| Error::with(ErrorKind::Verification, error))?;
        let verify_time = started.elapsed();

        let mapped = Executable::new(&std::mem::take(&mut image.code))?;
        let layout = Layout::new(info);
        let referenced = referenced(info, &layout, &image, mapped.start())
            .ok_or_else(|| refused("the machine code lacks a function of the module"))?;
        Ok(Self {
            image,
            mapped,
            verify_time,
            floats: match report.uses {
                uses if uses.vector_multiplies && info.has_secrets => Floats::Exact,
                uses if uses.floats => Floats::Standard,
                _ => Floats::Unused,
            },
            layout,
            signatures: info.types.iter().map(|ty| signatures.intern(ty)).collect(),
            referenced,
            module,
        })
    }

    pub(crate) fn module(&self) -> &ValidModule {
        &self.module
    }

    /// The image, but for its bytes.
    pub(crate) fn tables(&self) -> &Image {
        &self.image
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.mapped.bytes()
    }

    pub(crate) fn verify_time(&self) -> Duration {
        self.verify_time
    }

    /// How far into the code `pc` is, if it is in it.
    pub(super) fn offset_of(&self, pc: usize) -> Option<u32> {
        Some(self.mapped.offset_of(pc)? as u32)
    }

    /// Why the instruction at `offset` faults, if it is one that may.
    /// The signal handler calls this, so it neither locks nor allocates.
    pub(super) fn trap_at(&self, offset: u32) -> Option<TrapKind> {
        let traps = &self.image.traps;
        let index = traps.binary_search_by_key(&offset, |trap| trap.0);
        Some(traps[index.ok()?].1)
    }
}

fn referenced(
    info: &ModuleInfo,
    layout: &Layout,
    image: &Image,
    start: usize,
) -> Option<Vec<Referenced>> {
    let mut offsets = vec![None; info.funcs.len()];
    for function in &image.functions {
        if let Role::Wasm(func) = function.role {
            *offsets.get_mut(func as usize)? = Some(function.range.start);
        }
    }
    let defined = &layout.referenced_funcs()[info.imported.funcs as usize..];
    let locate = |&func: &u32| {
        let ty = info.funcs[func as usize];
        Some(Referenced {
            offset: layout.func_ref(func)?,
            ty,
            code: start + offsets[func as usize]? as usize,
            entry: start + (*image.entries.get(ty as usize)?)? as usize,
        })
    };
    defined.iter().map(locate).collect()
}
