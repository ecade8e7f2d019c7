//! Machine code in memory that is first writable and then executable, never both.

use crate::error::{Error, ErrorKind, Result};
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, SystemMemoryProvider};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

/// The alignment that an image asks for.
const ALIGNMENT: u64 = 64;

/// Mapped code, which is unmapped on drop.
pub(in crate::sys) struct Executable {
    provider: SystemMemoryProvider,
    start: usize,
    len: usize,
}

// SAFETY: a shared reference reaches only the two numbers. The provider is used in `new` and `drop` alone.
unsafe impl Sync for Executable {}

impl Executable {
    pub(in crate::sys) fn new(code: &[u8]) -> Result<Self> {
        let mut this = Self {
            provider: SystemMemoryProvider::new(),
            start: 0,
            len: code.len(),
        };
        let start = (this.provider)
            .allocate(code.len().max(1), ALIGNMENT, JITMemoryKind::Executable)
            .map_err(refused)?;
        // SAFETY: the allocation is fresh, writable and large enough.
        unsafe { ptr::copy_nonoverlapping(code.as_ptr(), start, code.len()) };
        // This also invalidates the instruction cache, and flushes the pipeline of every core.
        // Where the system refuses that, as a seccomp filter may, the provider panics.
        let finalize = AssertUnwindSafe(|| {
            this.provider
                .finalize(BranchProtection::None)
                .map_err(refused)
        });
        catch_unwind(finalize)
            .map_err(|_| refused("the instruction cache cannot be flushed"))??;
        this.start = start as usize;
        Ok(this)
    }

    /// The address of the first byte.
    pub(in crate::sys) fn start(&self) -> usize {
        self.start
    }

    pub(in crate::sys) fn bytes(&self) -> &[u8] {
        // SAFETY: the code is mapped for reading too, and never changes.
        unsafe { slice::from_raw_parts(self.start as *const u8, self.len) }
    }

    /// How far into the code `pc` is, if it is in it.
    pub(in crate::sys) fn offset_of(&self, pc: usize) -> Option<usize> {
        pc.checked_sub(self.start)
            .filter(|&offset| offset < self.len)
    }
}

fn refused(cause: impl Display) -> Error {
    Error::with(ErrorKind::Resource, format!("cannot map code: {cause}"))
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: each store that holds an address of this code also keeps the code alive.
        unsafe { self.provider.free_memory() };
    }
}
