//! A function's reachable instructions, each tied to the nodes whose labels decide its final form.

use super::graph::{Node, Ports};
use ctwasm_validate::{Opcode, ValType};
use std::collections::BTreeMap;
use std::ops::Range;

/// A value on the operand stack. It is classified where it is made, if it is made public and wanted
/// secret.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    /// Its type, without a label.
    pub ty: ValType,
    /// The node with the label that its instruction gives it.
    pub made: Node,
    /// The node with the label that its consumer takes.
    pub wanted: Node,
}

/// The types and the nodes of a block's parameters and results.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub params: &'a [ValType],
    pub results: &'a [ValType],
    pub ports: Ports,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockKind {
    Block,
    Loop,
    If,
}

/// Where a load gets its value if that must be public and the memory is secret.
#[derive(Clone, Copy)]
pub(crate) enum Substitute {
    Slot(u32),
    /// The copy of this data segment.
    Constant(u32),
    /// The public twin of the memory.
    Twin,
}

/// What a write of memory 0 does to its public twin, if it has one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Upkeep {
    /// Nothing: it is a write of another memory.
    None,
    /// It marks its bytes secret.
    Mark,
    /// It writes the same bytes there, and marks them public.
    Keep,
    /// It copies bytes and marks, as the instruction at this offset found them.
    Carry(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Store {
    pub memory: Node,
    pub address: Node,
    pub ty: ValType,
    pub value: Node,
    /// The slot of the stack frame that it fills.
    pub slot: Option<u32>,
    pub upkeep: Upkeep,
}

/// What to write for an instruction.
#[derive(Clone, Copy)]
pub(crate) enum Action {
    /// The instruction as it is.
    Copy,
    /// The instruction as it is, which ends a run of straight code.
    Jump,
    /// `unreachable`, in place of a body.
    Trap,
    /// The `return` of a tail call that is left out.
    Return,
    /// Nothing.
    Omit,
    /// The operator or its twin, by the label of the node.
    Twin(Opcode, Node),
    /// `select` or `secret_select`, by the label of this condition.
    Select(Node),
    Get {
        local: u32,
        def: Node,
    },
    Set {
        local: u32,
        ty: ValType,
        def: Node,
        tee: bool,
    },
    Load {
        memory: Node,
        substitute: Option<Substitute>,
    },
    Store(Store),
    /// `memory.fill`, `memory.copy` or `memory.init`.
    Bulk(Upkeep),
    /// `memory.grow` of memory 0.
    Grow,
    /// A call of a mark that makes a range secret, or public.
    Relabel(Upkeep),
    /// `ref.func`.
    Reference(u32),
    /// The start of the block with this index.
    Open(BlockKind, u32),
    /// An `else` that the input lacks, in which an `if` converts its parameters to its results.
    Else,
    /// An `end` that nothing gets past.
    DeadEnd,
    /// A `declassify` in dead code, which is kept since its author wrote it.
    DeadDeclassify,
    /// A `br_if` whose target has its values in the nodes from this one on.
    BranchIf(Node),
    /// A `br_table`, with its index in the plan.
    BranchTable(u32),
    Call {
        callee: u32,
        tail: bool,
    },
    CallIndirect {
        class: u32,
        table: u32,
        tail: bool,
    },
}

impl Action {
    /// Whether other code may run between this instruction and the next.
    pub(crate) fn ends_run(self) -> bool {
        use Action::*;
        matches!(
            self,
            Jump | Return
                | Trap
                | Open(..)
                | Else
                | DeadEnd
                | BranchIf(_)
                | BranchTable(_)
                | Call { .. }
                | CallIndirect { .. }
        )
    }
}

/// The targets of a `br_table`.
pub(crate) struct BranchTable {
    /// The depth of each, the default last.
    pub depths: Vec<u32>,
    /// For each depth, the first of the nodes of its values.
    pub targets: BTreeMap<u32, Node>,
}

pub(crate) struct Instr {
    pub action: Action,
    /// Where it is in the input.
    pub bytes: Range<u32>,
    /// The indices of the values that it makes.
    pub values: Range<u32>,
}

/// All that is needed to write a function with any of its labellings.
#[derive(Default)]
pub(crate) struct Plan<'a> {
    pub instrs: Vec<Instr>,
    pub values: Vec<Value>,
    pub blocks: Vec<Block<'a>>,
    pub tables: Vec<BranchTable>,
    /// Whether a block was left out as dead code.
    pub lost_blocks: bool,
    /// Whether one node may stand for several values of a variable at once.
    pub coarse: bool,
}

impl Plan<'_> {
    pub(crate) fn values_of(&self, instr: &Instr) -> &[Value] {
        &self.values[instr.values.start as usize..instr.values.end as usize]
    }
}
