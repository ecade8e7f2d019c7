//! Stands in for `linux/` on every system where generated code cannot run, so that all which only
//! reads or writes code builds there.
//!
//! [`prepare_process`] refuses, so there is never an engine, and nothing calls what needs one.

use super::layout::Shared;
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;
use ctwasm_abi::Arch;
use ctwasm_validate::Label;
use std::io;
use std::ops::Range;
use std::sync::LazyLock;
use std::time::Instant;

/// Whether this system runs generated code.
pub const RUNS_CODE: bool = false;

pub(super) fn prepare_process(_: fn(Fault) -> Option<usize>) -> Result<()> {
    let message = "ctwasm runs machine code only on Linux, on x86-64 and aarch64; elsewhere, \
                   interpret a module with `ctwasm_tools::trace`, or strip it for another engine";
    Err(Error::with(ErrorKind::Unsupported, message))
}

/// Nanoseconds, in place of a counter of the CPU.
pub fn cycles() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

pub(crate) fn with_standard_floats<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// The stack's size is unknown, so deep work gets a thread.
pub(crate) fn has_stack(_: usize) -> bool {
    false
}

pub(crate) fn address_space_limit() -> u64 {
    0
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Process;

impl Process {
    pub(crate) fn current() -> Self {
        Self
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Floats {
    Unused,
    Standard,
    Exact,
}

pub(super) struct Fault {
    pub(super) pc: usize,
    pub(super) sp: usize,
    pub(super) frame: usize,
    pub(super) stack_used: usize,
    pub(super) signal_stack: Range<usize>,
}

pub(super) const ARCH: Arch = Arch::X86_64;
pub(super) const ENTRY_FRAME: usize = 0;

/// Declares functions that only an engine would call.
macro_rules! absent {
    ($([$($qualifier:tt)*] $name:ident($($param:tt)*) $(-> $result:ty)?;)*) => {
        $(pub(crate) $($qualifier)* fn $name($($param)*) $(-> $result)? {
            unreachable!("this system has no engine")
        })*
    };
}

absent! {
    [unsafe extern "C"] exit();
    [] barrier();
    [] stack_pointer() -> usize;
    [] wipe_mode() -> u32;
}

pub(super) unsafe fn enter(_: usize, _: usize, _: *mut u128, _: usize, _: *const Shared) {
    unreachable!("this system has no engine")
}

pub(crate) struct Mapping;

impl Mapping {
    absent! {
        [] reserve(_: usize, _: Label, _: bool) -> io::Result<Self>;
        [] label(&self) -> Label;
        [] is_locked(&self) -> bool;
        [] reserved(&self) -> usize;
        [] bytes(&self) -> &[u8];
        [] bytes_mut(&mut self) -> &mut [u8];
        [] resize(&mut self, _: usize) -> io::Result<()>;
        [] discard(&mut self) -> io::Result<()>;
    }
}

pub(super) struct Executable;

impl Executable {
    absent! {
        [] new(_: &[u8]) -> Result<Self>;
        [] start(&self) -> usize;
        [] bytes(&self) -> &[u8];
        [] offset_of(&self, _: usize) -> Option<usize>;
    }
}

pub(super) struct StackBudget;

impl StackBudget {
    absent! {
        [] claim(_: usize, _: usize) -> Result<Self, Trap>;
        [] limit(&self) -> usize;
    }
}

#[derive(Clone, Copy)]
pub(super) struct HostFloats;

impl HostFloats {
    pub(super) const IN_PLACE: Self = Self;

    absent! {
        [] replace(_: Floats) -> Self;
        [] or_replace(self, _: Floats) -> Self;
        [] restore(self);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Timing;

impl Timing {
    pub(super) const UNCHANGED: Self = Self;

    absent! {
        [] fixed_if(self, _: bool) -> Self;
        [] restore(self);
    }
}
