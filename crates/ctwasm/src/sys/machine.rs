//! All of a store that generated code can reach.
//!
//! A value is its bits, in the low bytes of a `u128`. Out here a `funcref` is zero, or one more
//! than the function's index; only generated code and the places that it reads hold the pointer.

use super::context::{Context, Values};
use super::layout::{FuncRef, HostContext, Shared};
use super::memory::{LinearMemory, RESERVATION};
use super::os::{self, Floats, Mapping};
use super::owned::Owned;
use super::signature::Signature;
use super::table::Elements;
use ctwasm_abi::Bounds;
use ctwasm_validate::{GlobalType, ValType};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::{io, ptr};

/// The items of one store. Its lists only grow.
pub(crate) struct Machine {
    pub(super) shared: Owned<Shared>,
    pub(super) bounds: Bounds,
    pub(super) max_stack: usize,
    /// Whether to wipe, once there are secrets.
    pub(super) wipes: bool,
    /// Whether a module with secrets has been instantiated here.
    pub(super) has_secrets: bool,
    /// The most that any instance's code needs.
    pub(super) floats: Floats,
    /// Waits until each earlier branch is resolved, once there are secrets. It is a pointer since a
    /// test of `has_secrets` would be one more branch for the CPU to guess.
    pub(super) barrier: fn(),
    pub(super) instances: Vec<Context>,
    pub(super) funcs: Vec<Function>,
    pub(super) globals: Vec<Global>,
    pub(super) memories: Vec<LinearMemory>,
    pub(super) tables: Vec<Elements>,
    pub(super) host_funcs: Vec<(Owned<HostContext>, Arc<Signature>)>,
    host_globals: Vec<Values>,
    _interrupt: Option<Arc<AtomicU32>>,
}

// SAFETY: the raw pointers in a machine lead to what it owns, or keeps alive and never changes.
unsafe impl Send for Machine {}
// SAFETY: its cells are written, and its code is run, only under an exclusive borrow.
unsafe impl Sync for Machine {}

/// A function, whose reference and signature its machine keeps.
#[derive(Clone, Copy)]
pub(super) struct Function {
    pub(super) reference: *const FuncRef,
    pub(super) signature: *const Signature,
    /// The entry trampoline. A host function has none, and zero here.
    pub(super) entry: usize,
}

/// A global, whose slot its machine keeps.
pub(super) struct Global {
    pub(super) slot: *const Cell<u128>,
    pub(super) ty: GlobalType,
}

impl Machine {
    pub(crate) fn new(
        bounds: Bounds,
        max_stack: usize,
        wipes: bool,
        interrupt: Option<Arc<AtomicU32>>,
    ) -> Self {
        static NEVER: AtomicU32 = AtomicU32::new(0);
        let shared = Shared {
            interrupt: interrupt.as_ref().map_or(&raw const NEVER, Arc::as_ptr) as usize,
            exit: os::exit as unsafe extern "C" fn() as usize,
            ..Shared::default()
        };
        Self {
            shared: Owned::new(Box::new(shared)),
            bounds,
            max_stack,
            wipes,
            has_secrets: false,
            floats: Floats::Unused,
            barrier: || (),
            instances: Vec::new(),
            funcs: Vec::new(),
            globals: Vec::new(),
            memories: Vec::new(),
            tables: Vec::new(),
            host_funcs: Vec::new(),
            host_globals: Vec::new(),
            _interrupt: interrupt,
        }
    }

    /// Whether generated code has been called, and has not returned.
    pub(crate) fn is_running(&self) -> bool {
        self.shared.stack_limit.get() != 0
    }

    /// Ends the machine's use, and gives the mappings of its memories.
    pub(crate) fn retire(&mut self) -> impl Iterator<Item = Mapping> {
        assert!(!self.is_running());
        self.funcs.clear();
        self.tables.clear();
        self.globals.clear();
        self.memories.drain(..).map(|memory| memory.mapping)
    }

    pub(crate) fn instance(&self, instance: usize) -> &Context {
        &self.instances[instance]
    }

    /// Adds a function whose calls go to `Host::call_host`, with the number of those before it.
    pub(crate) fn add_host_func(&mut self, signature: Arc<Signature>) -> usize {
        let context = Owned::new(Box::new(HostContext {
            store: self.shared.as_ptr() as usize,
            index: self.host_funcs.len(),
            reference: FuncRef {
                code: Cell::new(0),
                context: Cell::new(0),
                signature: Arc::as_ptr(&signature) as usize,
                index: self.funcs.len(),
            },
        }));
        context.reference.context.set(context.as_ptr() as usize);
        self.funcs.push(Function {
            reference: ptr::from_ref(&context.reference),
            signature: Arc::as_ptr(&signature),
            entry: 0,
        });
        self.host_funcs.push((context, signature));
        self.funcs.len() - 1
    }

    #[inline]
    pub(crate) fn signature(&self, func: usize) -> &Signature {
        // SAFETY: the machine keeps the signature, through an instance's code or a host function.
        unsafe { &*self.funcs[func].signature }
    }

    /// Whether generated code can be given the function. A host function needs a trampoline.
    pub(crate) fn is_callable(&self, func: usize) -> bool {
        self.funcs[func].entry != 0 || self.signature(func).has_trampoline()
    }

    /// The reference of a function that [is callable](Self::is_callable).
    pub(super) fn reference(&mut self, func: usize) -> &FuncRef {
        // SAFETY: the machine owns the reference.
        let reference = unsafe { &*self.funcs[func].reference };
        if reference.code.get() == 0 {
            let trampoline = self.signature(func).trampoline.get();
            (reference.code).set(trampoline.expect("the function is callable").start());
        }
        reference
    }

    /// What generated code holds for a value.
    pub(super) fn lower(&mut self, ty: ValType, bits: u128) -> u128 {
        if ty != ValType::FuncRef {
            return bits;
        }
        let func = (bits as usize).checked_sub(1);
        func.map_or(0, |func| {
            ptr::from_ref(self.reference(func)) as usize as u128
        })
    }

    /// Adds a global that holds zero.
    pub(crate) fn add_global(&mut self, ty: GlobalType) -> usize {
        let values = Values::new(1, ty.content().is_secret());
        let slot = values.field(0);
        self.host_globals.push(values);
        self.globals.push(Global { slot, ty });
        self.globals.len() - 1
    }

    pub(crate) fn global_type(&self, global: usize) -> GlobalType {
        self.globals[global].ty
    }

    pub(crate) fn global(&self, global: usize) -> u128 {
        let Global { slot, ty } = self.globals[global];
        // SAFETY: the machine owns the slot, which holds a value of its type.
        unsafe { lift(ty.content(), (*slot).get()) }
    }

    pub(crate) fn set_global(&mut self, global: usize, bits: u128) {
        let Global { slot, ty } = self.globals[global];
        let raw = self.lower(ty.content(), bits);
        // SAFETY: the machine owns the slot.
        unsafe { (*slot).set(raw) };
    }

    pub(crate) fn add_memory(&mut self, memory: LinearMemory) -> usize {
        assert!(self.bounds == Bounds::Explicit || memory.mapping.reserved() >= RESERVATION);
        self.memories.push(memory);
        self.memories.len() - 1
    }

    pub(crate) fn memory(&self, memory: usize) -> &LinearMemory {
        &self.memories[memory]
    }

    pub(crate) fn memory_bytes_mut(&mut self, memory: usize) -> &mut [u8] {
        self.memories[memory].mapping.bytes_mut()
    }

    pub(crate) fn grow_memory_to(&mut self, memory: usize, pages: u64) -> io::Result<()> {
        self.memories[memory].grow_to(pages)
    }

    pub(crate) fn add_table(&mut self, table: Elements) -> usize {
        self.tables.push(table);
        self.tables.len() - 1
    }

    pub(crate) fn table(&self, table: usize) -> &Elements {
        &self.tables[table]
    }

    pub(crate) fn element(&self, table: usize, index: usize) -> Option<u128> {
        let table = &self.tables[table];
        // SAFETY: a table holds values of its element type.
        Some(unsafe { lift(table.ty().element(), (*table.words().get(index)?).into()) })
    }

    pub(crate) fn set_element(&mut self, table: usize, index: usize, bits: u128) -> Option<()> {
        *self.tables[table].words_mut().get_mut(index)? = self.word_for(table, bits);
        Some(())
    }

    /// Appends `delta` elements, unless memory is short.
    pub(crate) fn grow_table(&mut self, table: usize, delta: usize, bits: u128) -> Option<()> {
        let word = self.word_for(table, bits);
        self.tables[table].grow(delta, word)
    }

    pub(super) fn word_for(&mut self, table: usize, bits: u128) -> u64 {
        self.lower(self.tables[table].ty().element(), bits) as u64
    }
}

/// The inverse of [`Machine::lower`].
///
/// # Safety
///
/// `raw` is what generated code of a live machine holds for a value of type `ty`.
pub(super) unsafe fn lift(ty: ValType, raw: u128) -> u128 {
    if ty != ValType::FuncRef {
        return raw;
    }
    // SAFETY: the caller's promise.
    let reference = unsafe { (raw as usize as *const FuncRef).as_ref() };
    reference.map_or(0, |reference| reference.index as u128 + 1)
}
