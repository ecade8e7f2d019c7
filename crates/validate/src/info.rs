//! What the validator learned about a module: everything but the function bodies, decoded.

use crate::{Builtin, FuncNames, FuncType, GlobalType, MemoryType, TableType};
use std::ops::Range;

/// A module's declarations. In each index space the imports come first, and each range refers to
/// the module's own, labelled bytes.
#[derive(Clone, Debug, Default)]
pub struct ModuleInfo {
    /// The type section.
    pub types: Vec<FuncType>,
    /// The imports, in their order. Those of a valid module include no builtin.
    pub imports: Vec<Import>,
    /// The type index of each function.
    pub funcs: Vec<u32>,
    /// The type of each table.
    pub tables: Vec<TableType>,
    /// The type of each memory.
    pub memories: Vec<MemoryType>,
    /// The type of each global.
    pub globals: Vec<GlobalType>,
    /// How many items of each index space are imported.
    pub imported: Counts,
    /// The first value of each global that is not imported.
    pub global_inits: Vec<ConstExpr>,
    /// The exports, in their order.
    pub exports: Vec<Export>,
    /// The start function.
    pub start: Option<u32>,
    /// The element segments.
    pub elements: Vec<ElementSegment>,
    /// The data segments.
    pub data: Vec<DataSegment>,
    /// The builtins of a valid module. They are its first functions that are not imported.
    pub builtins: Vec<Builtin>,
    /// The locals and the code of each function that is not imported. A builtin's lie past the end
    /// of the module, where only [`Decoded::body`](crate::Decoded::body) finds them.
    pub bodies: Vec<Range<usize>>,
    /// The function names of the name section.
    pub func_names: FuncNames,
    /// Each `declassify` in the code.
    pub declassifications: Vec<Declassification>,
    /// Whether a secret type, memory or operator occurs anywhere in the module.
    pub has_secrets: bool,
}

impl ModuleInfo {
    /// The type of function `func`.
    pub fn func_type(&self, func: u32) -> &FuncType {
        &self.types[self.funcs[func as usize] as usize]
    }

    /// The builtin that function `func` is, if any.
    pub fn builtin(&self, func: u32) -> Option<Builtin> {
        let defined = func.checked_sub(self.imported.funcs)?;
        self.builtins.get(defined as usize).copied()
    }

    /// The locals and the code of function `func`, if it is a builtin.
    pub(crate) fn definition(&self, func: u32) -> Option<&'static [u8]> {
        Some(
            self.builtin(func)?
                .definition(self.func_type(func).params()[0].label()),
        )
    }

    /// What the name section calls function `func`, or else its first export name.
    pub fn func_name(&self, func: u32) -> Option<&str> {
        self.func_names.or_export(func, &self.exports)
    }
}

/// A number for each index space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Functions.
    pub funcs: u32,
    /// Tables.
    pub tables: u32,
    /// Memories.
    pub memories: u32,
    /// Globals.
    pub globals: u32,
}

/// An index, with the space that it indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// A function.
    Func(u32),
    /// A table.
    Table(u32),
    /// A memory.
    Memory(u32),
    /// A global.
    Global(u32),
}

/// An import.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    /// The first part of its name.
    pub module: String,
    /// The second part of its name.
    pub name: String,
    /// The index that it gets.
    pub item: Item,
}

/// An export.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Export {
    /// Its name.
    pub name: String,
    /// What it exports.
    pub item: Item,
}

/// A constant expression in stack order, without its labels or its `end`.
pub type ConstExpr = Box<[ConstOp]>;

/// An operator of a constant expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstOp {
    /// A number or a vector, as its zero-extended little-endian bits.
    Bits(u128),
    /// `ref.null`.
    RefNull,
    /// `ref.func`.
    RefFunc(u32),
    /// `global.get`.
    GlobalGet(u32),
    /// `i32.add`.
    Add32,
    /// `i32.sub`.
    Sub32,
    /// `i32.mul`.
    Mul32,
    /// `i64.add`.
    Add64,
    /// `i64.sub`.
    Sub64,
    /// `i64.mul`.
    Mul64,
}

/// When a segment is copied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SegmentMode {
    /// During instantiation.
    Active {
        /// The table or the memory.
        target: u32,
        /// Where in the target the segment starts.
        offset: ConstExpr,
    },
    /// By `table.init` or `memory.init`.
    Passive,
    /// Never: an element segment that only declares functions for `ref.func`.
    Declared,
}

/// An element segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementSegment {
    /// When it is copied.
    pub mode: SegmentMode,
    /// The type of its elements.
    pub ty: crate::ValType,
    /// Its elements, each `RefNull`, `RefFunc` or `GlobalGet`.
    pub items: Vec<ConstOp>,
}

/// A data segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataSegment {
    /// When it is copied.
    pub mode: SegmentMode,
    /// Where its bytes are in the module.
    pub bytes: Range<usize>,
}

/// A place where a trusted function makes a secret public.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Declassification {
    /// The function.
    pub func: u32,
    /// The offset of the instruction in the module.
    pub offset: usize,
    /// The secret type that it takes.
    pub ty: crate::ValType,
}
