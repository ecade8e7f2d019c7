//! All that is specific to Linux and to its two CPUs. What this file exports is what another system
//! would have to provide, and what `os.rs` stands in for.

#[cfg_attr(target_arch = "aarch64", path = "context_aarch64.rs")]
#[cfg_attr(not(target_arch = "aarch64"), path = "context_x86_64.rs")]
mod context;
#[cfg_attr(target_arch = "aarch64", path = "cpu_aarch64.rs")]
#[cfg_attr(not(target_arch = "aarch64"), path = "cpu_x86_64.rs")]
mod cpu;
mod executable;
mod floats;
mod fork;
mod mapping;
mod signals;
mod stack;

pub use cpu::cycles;
pub(super) use cpu::{ARCH, ENTRY_FRAME, Timing, barrier, enter, exit, stack_pointer, wipe_mode};
pub(super) use executable::Executable;
pub(crate) use floats::with_standard_floats;
pub(super) use floats::{Floats, HostFloats};
pub(crate) use fork::Process;
pub(crate) use mapping::{Mapping, address_space_limit};
pub(super) use signals::Fault;
pub(super) use stack::StackBudget;
pub(crate) use stack::has_stack;

use crate::error::{Error, ErrorKind, Result};
use ctwasm_abi::PAGE_SIZE;

/// Whether this system runs generated code.
pub const RUNS_CODE: bool = true;

/// Checks that the system is suitable, and has `on_fault` asked about each fault from now on.
pub(super) fn prepare_process(on_fault: signals::OnFault) -> Result<()> {
    let unsupported = |message| Error::with(ErrorKind::Unsupported, message);
    // Each size of a memory is then a whole number of the system's pages.
    let page = region::page::size();
    if page as u64 > PAGE_SIZE {
        return Err(unsupported(format!(
            "the system's pages of {page} bytes are larger than WebAssembly's"
        )));
    }
    fork::watch().map_err(|cause| unsupported(format!("cannot prepare for `fork`: {cause}")))?;
    signals::install(on_fault).map_err(|cause| unsupported(format!("cannot handle traps: {cause}")))
}
