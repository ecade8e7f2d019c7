//! The abstract syntax: instructions with their labels erased, where a label changes nothing that
//! an instruction does or shows.

use crate::numeric::Numeric;

/// An instruction. A position is an index into the instructions of its function.
#[derive(Clone, Copy)]
pub(crate) enum Instruction {
    Unreachable,
    /// Also `classify`.
    Nop,
    Block(Block),
    Loop(Block),
    /// `otherwise` is the position after the `else`, or else that of the `end`.
    If {
        block: Block,
        otherwise: usize,
    },
    End,
    /// Also `else`, which leaves its block.
    Br(u32),
    BrIf(u32),
    /// An index into the function's lists of targets.
    BrTable(usize),
    /// Also the function's own `end`.
    Return,
    Call(Callee),
    ReturnCall(Callee),

    Drop,
    Select(Choice),
    Declassify,

    LocalGet(u32),
    LocalSet(u32),
    LocalTee(u32),
    GlobalGet(u32),
    GlobalSet(u32),

    /// Also `ref.null`.
    Const(u128),
    RefFunc(u32),
    RefIsNull,
    /// With its lane, or its lanes.
    Numeric(&'static Numeric, u128),

    /// Loads, and then applies the operator that extends or splats.
    Load(Access, Option<&'static Numeric>),
    /// Loads, and then applies the operator that replaces this lane.
    LoadLane(Access, &'static Numeric, u8),
    /// Stores this lane of the value, whose lanes are as wide as the access.
    Store(Access, u8),
    MemorySize(u32),
    MemoryGrow(u32),
    MemoryFill(u32),
    MemoryCopy {
        to: u32,
        from: u32,
    },
    MemoryInit {
        to: u32,
        segment: u32,
    },
    DataDrop(u32),

    TableGet(u32),
    TableSet(u32),
    TableSize(u32),
    TableGrow(u32),
    TableFill(u32),
    TableCopy {
        to: u32,
        from: u32,
    },
    TableInit {
        to: u32,
        segment: u32,
    },
    ElemDrop(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) params: u32,
    pub(crate) results: u32,
    /// The position of its `end`.
    pub(crate) end: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Direct(u32),
    Indirect { table: u32, ty: u32 },
}

/// Whether a choice between two values shows its condition.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    /// `select` does.
    Public,
    /// `secret_select` does not.
    Secret,
    /// A plain module cannot say which it means. It gets `secret_select` where it needs that and the
    /// type has one, as it does from `infer`.
    Unlabelled,
}

/// The part of a memory that a load or a store touches.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub(crate) memory: u32,
    pub(crate) offset: u32,
    pub(crate) bytes: u32,
}
