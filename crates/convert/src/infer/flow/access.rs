//! The instructions that the analyses of memory look at, in the order of the code.

use super::graph::{Node, Ports};
use crate::infer::collect::Site;
use ctwasm_validate::ValType;
use std::ops::Range;

/// An instruction that may touch memory, or that decides which others run.
pub(crate) struct Access {
    pub site: Site,
    pub kind: AccessKind,
}

pub(crate) enum AccessKind {
    Load(Span),
    Store(Span),
    /// A write of a range.
    Bulk {
        memory: u32,
        address: Node,
        len: Node,
        filling: Filling,
    },
    Call {
        target: Target,
        ports: Ports,
    },
    Control(Control),
}

/// The bytes that a load or a store touches.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub memory: u32,
    pub address: Node,
    pub offset: u32,
    pub width: u8,
    /// The type of the value, if the bytes are simply its low ones.
    pub whole: Option<ValType>,
    /// The value that is loaded or stored.
    pub value: Node,
}

/// What a range is written with.
#[derive(Clone, Copy)]
pub(crate) enum Filling {
    /// A byte, a data segment, or a range of a public memory.
    Public,
    /// The range of the same memory that starts here.
    Copy(Node),
    /// Secrets from elsewhere, or what it held if the source marks that secret.
    Secret,
    /// What it held, which the source declassifies.
    Revealed,
}

/// What a call goes to.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// The callee of the graph's call with this index.
    Direct {
        callee: u32,
        call: u32,
    },
    Indirect {
        class: u32,
        table: u32,
        index: Node,
    },
}

/// A step of structured control flow.
#[derive(Clone)]
pub(crate) enum Control {
    Block,
    /// A loop, and the merges of the variables that it assigns.
    Loop(Range<Node>),
    /// A branch to the label this many levels out, and its condition if it is a `br_if`.
    Branch(u32, Option<Node>),
    /// What follows is dead.
    Stop,
    Else,
    End,
}
