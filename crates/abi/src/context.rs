//! The structures that generated code reads and writes, as byte offsets. Words have 64 bits.

use ctwasm_validate::{ConstOp, Item, ModuleInfo};

/// The size of a global, and of a slot in an array of arguments or results.
pub const VALUE_SIZE: u32 = 16;

/// The size of a WebAssembly page.
pub const PAGE_SIZE: u64 = 1 << 16;

/// The inaccessible bytes that follow the 4 GiB reserved for a memory under [`Bounds::Guard`].
pub const GUARD_SIZE: u64 = 32 << 20;

/// The inaccessible bytes that follow the last byte of a memory under [`Bounds::Explicit`].
pub const EXPLICIT_GUARD_SIZE: u64 = 64 << 10;

/// The words that follow the last element of a table, where an index that is out of bounds is sent.
/// Like an element, each holds null or a reference of the table's type.
pub const SPARE_ELEMENTS: usize = 1;

/// The stack that an entry trampoline may take, with its return address, for an array of `slots`.
/// It makes no check, so the runtime sets [`store::STACK_MARK`] below that much.
pub const fn entry_frame(slots: usize) -> usize {
    // A few values stay in registers. Each other may lie there as an argument and as a result, and
    // be spilled on either way.
    256 + 4 * VALUE_SIZE as usize * slots.saturating_sub(4)
}

/// The largest frame that a function allocates before it checks the stack.
pub const UNCHECKED_FRAME: u32 = 16 << 10;

/// How far below [`store::STACK_MARK`] a call that returns may have written: the frame record of a
/// function that makes no check of its own, such as the `declassify` marker.
pub const STACK_MARK_SLACK: u32 = 32;

/// How generated code keeps loads and stores inside a memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounds {
    /// A memory never moves, and an access past its end faults. Its base is at
    /// [`Layout::memory_base`].
    Guard,
    /// Each index is clamped to [`region::LENGTH`], where a small guard starts. A memory may move
    /// when it grows, so its base is at [`region::BASE`].
    Explicit,
}

impl Bounds {
    /// How many bytes are inaccessible at least, from a memory's length on.
    pub const fn guard_size(self) -> u64 {
        match self {
            Self::Guard => GUARD_SIZE,
            Self::Explicit => EXPLICIT_GUARD_SIZE,
        }
    }

    /// How far past its index an access may end and still leave its offset to the guard. The rest
    /// of the guard is the verifier's margin, since it rounds bounds up.
    pub const fn unchecked_reach(self) -> u64 {
        self.guard_size() / 2
    }
}

/// The part of a store that generated code sees. All of it is public.
pub mod store {
    /// The lowest stack address that a frame may reach.
    pub const STACK_LIMIT: u32 = 0;
    /// The lowest stack address that a frame has reached. Never below the limit; a store that
    /// wipes nothing sets it to the limit.
    pub const STACK_MARK: u32 = 8;
    /// The instance context that made the latest imported or indirect call.
    pub const CALLER: u32 = 16;
    /// A pointer to a 32-bit atomic. Interruptible code traps when it finds it non-zero.
    pub const INTERRUPT: u32 = 24;
    /// `extern "C" fn(context, request: u64, a: u64, b: u64, c: u64) -> u64`, which carries out a
    /// [`Request`](crate::Request). It does not return if the request traps.
    pub const EXIT: u32 = 32;
}

/// A memory or a table, which instances share through a pointer to this.
pub mod region {
    /// A pointer to the first byte or element. A table's elements are words.
    pub const BASE: u32 = 0;
    /// The number of bytes or elements.
    pub const LENGTH: u32 = 8;
}

/// What a non-null `funcref` points to. It never changes.
pub mod func_ref {
    /// The address of the code.
    pub const CODE: u32 = 0;
    /// The first argument of a call: an instance context, or a host function's own context, which
    /// also starts with [`Layout::STORE`](crate::Layout::STORE).
    pub const CONTEXT: u32 = 8;
    /// A word that is equal for two functions exactly if their types are, labels and trust included.
    pub const SIGNATURE: u32 = 16;
    /// The size of the structure. Its last word belongs to the runtime.
    pub const SIZE: u32 = 32;
}

/// The layout of one module's instance context, which is aligned to 16 bytes.
#[derive(Clone, Debug)]
pub struct Layout {
    imported_globals: u32,
    /// The functions that have a reference in the context, in ascending order.
    referenced: Vec<u32>,
    globals: u32,
    tables: u32,
    func_refs: u32,
    signatures: u32,
    size: u32,
}

/// What lies at an offset of the instance context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// See [`Layout::STORE`].
    Store,
    /// See [`Layout::memory_base`].
    MemoryBase(u32),
    /// See [`Layout::memory`].
    Memory(u32),
    /// The value of a global that the module defines.
    Global(u32),
    /// The pointer to an imported global.
    ImportedGlobal(u32),
    /// See [`Layout::table`].
    Table(u32),
    /// See [`Layout::func_ref`].
    FuncRef(u32),
    /// See [`Layout::signature`].
    Signature(u32),
}

impl Layout {
    /// A pointer to the [`store`].
    pub const STORE: u32 = 0;
    /// How far [`Self::memory`] lies after [`Self::memory_base`].
    pub const BASE_TO_MEMORY: u32 = 8;
    const MEMORIES: u32 = 16;

    /// The layout for `info`. The validator's limits keep every offset far below 2^31.
    pub fn new(info: &ModuleInfo) -> Self {
        let referenced = referenced_funcs(info);
        let globals = Self::MEMORIES + 16 * info.memories.len() as u32;
        let tables = globals + VALUE_SIZE * info.globals.len() as u32;
        let func_refs = tables + 8 * info.tables.len() as u32;
        let signatures = func_refs + func_ref::SIZE * referenced.len() as u32;
        Self {
            imported_globals: info.imported.globals,
            referenced,
            globals,
            tables,
            func_refs,
            signatures,
            size: signatures + 8 * info.types.len() as u32,
        }
    }

    /// The size of the context.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// The address of a memory's first byte. Valid under [`Bounds::Guard`] only.
    pub fn memory_base(&self, memory: u32) -> u32 {
        Self::MEMORIES + 16 * memory
    }

    /// A pointer to a memory's [`region`].
    pub fn memory(&self, memory: u32) -> u32 {
        self.memory_base(memory) + Self::BASE_TO_MEMORY
    }

    /// A global's value, or for an imported global a pointer to it.
    pub fn global(&self, global: u32) -> u32 {
        self.globals + VALUE_SIZE * global
    }

    /// A pointer to a table's [`region`].
    pub fn table(&self, table: u32) -> u32 {
        self.tables + 8 * table
    }

    /// The functions that are imported or can be reached from outside the module's own code.
    pub fn referenced_funcs(&self) -> &[u32] {
        &self.referenced
    }

    /// The [`func_ref`] of one of the [referenced functions](Self::referenced_funcs).
    pub fn func_ref(&self, func: u32) -> Option<u32> {
        let slot = self.referenced.binary_search(&func).ok()?;
        Some(self.func_refs + func_ref::SIZE * slot as u32)
    }

    /// The [`func_ref::SIGNATURE`] of the functions whose type is that at index `ty`.
    pub fn signature(&self, ty: u32) -> u32 {
        self.signatures + 8 * ty
    }

    /// The field that covers `offset`, and how far into the field that is.
    pub fn field_at(&self, offset: u32) -> Option<(Field, u32)> {
        let split = |start: u32, size: u32| ((offset - start) / size, (offset - start) % size);
        if offset < Self::MEMORIES {
            (offset < 8).then_some((Field::Store, offset))
        } else if offset < self.globals {
            Some(match split(Self::MEMORIES, 16) {
                (memory, at @ 0..8) => (Field::MemoryBase(memory), at),
                (memory, at) => (Field::Memory(memory), at - 8),
            })
        } else if offset < self.tables {
            match split(self.globals, VALUE_SIZE) {
                (global, at) if global >= self.imported_globals => {
                    Some((Field::Global(global), at))
                }
                (global, at) => (at < 8).then_some((Field::ImportedGlobal(global), at)),
            }
        } else if offset < self.func_refs {
            let (table, at) = split(self.tables, 8);
            Some((Field::Table(table), at))
        } else if offset < self.signatures {
            let (slot, at) = split(self.func_refs, func_ref::SIZE);
            Some((Field::FuncRef(self.referenced[slot as usize]), at))
        } else {
            let (ty, at) = split(self.signatures, 8);
            (offset < self.size).then_some((Field::Signature(ty), at))
        }
    }
}

/// Validation requires that each `ref.func` in the code names a function that one of these names.
fn referenced_funcs(info: &ModuleInfo) -> Vec<u32> {
    let exported = info.exports.iter().filter_map(|export| match export.item {
        Item::Func(func) => Some(func),
        _ => None,
    });
    let elements = info.elements.iter().flat_map(|segment| &segment.items);
    let constants = elements.chain(info.global_inits.iter().flatten());
    let named = constants.filter_map(|op| match op {
        ConstOp::RefFunc(func) => Some(*func),
        _ => None,
    });
    let imported = 0..info.imported.funcs;
    let mut funcs: Vec<u32> = imported
        .chain(exported)
        .chain(named)
        .chain(info.start)
        .collect();
    funcs.sort_unstable();
    funcs.dedup();
    funcs
}
