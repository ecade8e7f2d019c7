//! A function's reachable instructions, each tied to the nodes whose labels decide its final form.

use super::graph::{Node, Ports};
use ctwasm_validate::{Opcode, ValType};
use std::collections::BTreeMap;
use std::ops::Range;

/// A value on the operand stack. It is classified where it is made, if it is made public and wanted
/// secret.
#[derive(Clone, Copy)]
pub(super) struct Value {
    /// Its type, without a label.
    pub ty: ValType,
    /// The node with the label that its instruction gives it.
    pub made: Node,
    /// The node with the label that its consumer takes.
    pub wanted: Node,
}

/// The types and the nodes of a block's parameters and results.
#[derive(Clone)]
pub(super) struct Block<'a> {
    pub params: &'a [ValType],
    pub results: &'a [ValType],
    pub ports: Ports,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockKind {
    Block,
    Loop,
    If,
}

/// Where a load gets its value if that must be public and the memory is secret.
#[derive(Clone, Copy)]
pub(super) enum Substitute {
    Slot(u32),
    /// The copy of this data segment.
    Constant(u32),
}

/// What to write for an instruction.
#[derive(Clone, Copy)]
pub(super) enum Action {
    /// The instruction as it is.
    Copy,
    /// `unreachable`, in place of a body.
    Trap,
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
    Store {
        memory: Node,
        ty: ValType,
        value: Node,
        slot: Option<u32>,
    },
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

/// The targets of a `br_table`.
pub(super) struct BranchTable {
    /// The depth of each, the default last.
    pub depths: Vec<u32>,
    /// For each depth, the first of the nodes of its values.
    pub targets: BTreeMap<u32, Node>,
}

pub(super) struct Instr {
    pub action: Action,
    /// Where it is in the input.
    pub bytes: Range<u32>,
    /// The indices of the values that it makes.
    pub values: Range<u32>,
}

/// All that is needed to write a function with any of its labellings.
#[derive(Default)]
pub(super) struct Plan<'a> {
    pub instrs: Vec<Instr>,
    pub values: Vec<Value>,
    pub blocks: Vec<Block<'a>>,
    pub tables: Vec<BranchTable>,
    /// Whether a block was left out as dead code.
    pub lost_blocks: bool,
}

impl Plan<'_> {
    pub(super) fn values_of(&self, instr: &Instr) -> &[Value] {
        &self.values[instr.values.start as usize..instr.values.end as usize]
    }
}
