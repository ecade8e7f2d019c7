//! An instance's context, and the wiped storage that holds it.

use super::code::Code;
use super::layout::CONTEXT_INDEX;
use super::owned::Owned;
use std::cell::Cell;
use std::sync::Arc;

/// Zeroed slots at a fixed address: a host's global, or a whole instance context.
pub(super) struct Values {
    slots: Owned<[Cell<u128>]>,
    secret: bool,
}

impl Values {
    /// If they are `secret`, they are wiped on drop.
    pub(super) fn new(len: usize, secret: bool) -> Self {
        let slots = Owned::new(vec![Cell::new(0); len].into_boxed_slice());
        Self { slots, secret }
    }

    /// The place of an `F` at `offset`.
    pub(super) fn field<F>(&self, offset: u32) -> *mut F {
        assert!(offset as usize + size_of::<F>() <= size_of_val(&*self.slots));
        let field = (self.slots.as_ptr().cast::<u8>() as usize + offset as usize) as *mut F;
        assert!(field.is_aligned());
        field
    }
}

impl Drop for Values {
    fn drop(&mut self) {
        if self.secret {
            for slot in &*self.slots {
                // SAFETY: the pointer is a live cell's. The write is volatile so that it is kept.
                unsafe { slot.as_ptr().write_volatile(0) };
            }
        }
    }
}

/// The items that an instance is given: by the module's index, the machine's.
#[derive(Default)]
pub(crate) struct Items {
    /// Only the imported ones.
    pub(crate) funcs: Vec<usize>,
    /// Only the imported ones.
    pub(crate) globals: Vec<usize>,
    pub(crate) memories: Vec<usize>,
    pub(crate) tables: Vec<usize>,
}

/// An instance. Its methods take the module's index of an item, and give the machine's.
pub(crate) struct Context {
    pub(super) _values: Values,
    pub(super) code: Arc<Code>,
    pub(super) items: Items,
    /// The machine's index of the first of `code.referenced`.
    pub(super) first_func: usize,
    /// The machine's index of the first global that the module defines.
    pub(super) first_global: usize,
}

impl Context {
    /// Only for a function that the module's declarations name.
    pub(crate) fn func(&self, func: u32) -> usize {
        let imported = &self.items.funcs;
        imported.get(func as usize).copied().unwrap_or_else(|| {
            let slot = self.code.layout.referenced_funcs().binary_search(&func);
            self.first_func + slot.expect("the layout has each named function") - imported.len()
        })
    }

    pub(crate) fn global(&self, global: u32) -> usize {
        match (global as usize).checked_sub(self.items.globals.len()) {
            Some(defined) => self.first_global + defined,
            None => self.items.globals[global as usize],
        }
    }

    pub(crate) fn memory(&self, memory: u32) -> usize {
        self.items.memories[memory as usize]
    }

    pub(crate) fn table(&self, table: u32) -> usize {
        self.items.tables[table as usize]
    }
}

/// The machine's index of the instance or the host function that has `context`.
///
/// # Safety
///
/// `context` is the address of a live context.
pub(super) unsafe fn index_of(context: usize) -> usize {
    // SAFETY: the caller's promise.
    unsafe { *((context + CONTEXT_INDEX as usize) as *const usize) }
}
