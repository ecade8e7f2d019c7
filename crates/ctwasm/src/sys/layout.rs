//! The structures of `ctwasm_abi`, with the fields that the runtime adds.

use ctwasm_abi::Layout;
use std::cell::Cell;

/// Where the context of an instance or of a host function holds its index among those of its
/// machine: a word that generated code ignores.
pub(super) const CONTEXT_INDEX: u32 = Layout::STORE + 8;

/// The part of a store that generated code and the stubs see.
#[repr(C)]
#[derive(Default)]
pub(super) struct Shared {
    pub(super) stack_limit: Cell<usize>,
    pub(super) stack_mark: Cell<usize>,
    pub(super) caller: Cell<usize>,
    pub(super) interrupt: usize,
    pub(super) exit: usize,
    /// What the stub at `exit` calls.
    pub(super) on_exit: Cell<Option<OnExit>>,
    /// The stack pointer with which `leave` ends the innermost call.
    pub(super) resume: Cell<usize>,
    /// The lowest address that the runtime itself has used during that call.
    pub(super) runtime_mark: Cell<usize>,
    /// Zero if nothing is wiped, and otherwise `wipe_mode()`.
    pub(super) wipe: Cell<u32>,
}

impl Shared {
    /// Has the stack wiped down to `address` when the innermost call ends.
    pub(super) fn note_use(&self, address: usize) {
        self.runtime_mark.set(self.runtime_mark.get().min(address));
    }
}

/// Takes the arguments of `ctwasm_abi::store::EXIT`, and then the stub's frame pointer.
pub(super) type OnExit = unsafe extern "C" fn(usize, u64, u64, u64, u64, usize) -> Reply;

/// What an [`OnExit`] tells the stub, in two registers.
#[repr(C)]
pub(super) struct Reply {
    pub(super) result: u64,
    /// Zero to return to generated code, or else the stack pointer with which to leave it.
    pub(super) resume: usize,
}

/// Where a memory's bytes or a table's elements are.
#[repr(C)]
#[derive(Default)]
pub(super) struct Region {
    base: Cell<usize>,
    length: Cell<usize>,
}

impl Region {
    pub(super) fn publish<T>(&self, contents: &mut [T]) {
        self.base.set(contents.as_mut_ptr() as usize);
        self.length.set(contents.len());
    }

    pub(super) fn base(&self) -> usize {
        self.base.get()
    }
}

/// What a `funcref` points to.
#[repr(C)]
#[derive(Clone)]
pub(super) struct FuncRef {
    /// For a host function, zero until generated code is first given the reference.
    pub(super) code: Cell<usize>,
    pub(super) context: Cell<usize>,
    pub(super) signature: usize,
    /// The function's index in its machine.
    pub(super) index: usize,
}

/// What a host function has in place of an instance context.
#[repr(C)]
pub(super) struct HostContext {
    pub(super) store: usize,
    pub(super) index: usize,
    pub(super) reference: FuncRef,
}

// No other system runs generated code.
#[cfg(target_pointer_width = "64")]
const _: () = {
    use ctwasm_abi::{func_ref, region, store};
    use std::mem::offset_of;

    assert!(offset_of!(Shared, stack_limit) == store::STACK_LIMIT as usize);
    assert!(offset_of!(Shared, stack_mark) == store::STACK_MARK as usize);
    assert!(offset_of!(Shared, caller) == store::CALLER as usize);
    assert!(offset_of!(Shared, interrupt) == store::INTERRUPT as usize);
    assert!(offset_of!(Shared, exit) == store::EXIT as usize);
    assert!(offset_of!(Region, base) == region::BASE as usize);
    assert!(offset_of!(Region, length) == region::LENGTH as usize);
    assert!(offset_of!(FuncRef, code) == func_ref::CODE as usize);
    assert!(offset_of!(FuncRef, context) == func_ref::CONTEXT as usize);
    assert!(offset_of!(FuncRef, signature) == func_ref::SIGNATURE as usize);
    assert!(size_of::<FuncRef>() == func_ref::SIZE as usize);
    assert!(offset_of!(HostContext, store) == Layout::STORE as usize);
    assert!(offset_of!(HostContext, index) == CONTEXT_INDEX as usize);
    assert!(size_of::<u128>() == ctwasm_abi::VALUE_SIZE as usize);
};
