//! What the analyses of memory have decided about single instructions, by their offsets. The flow
//! graph is built anew from each set of decisions.

use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// What is known of the bytes that a load reads, for the advice in a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Memory,
    /// A data segment that is not known to stay as it is.
    Data,
    /// A stack frame whose address stays in its function.
    Frame,
    /// A stack frame that is indexed, or whose address leaves its function.
    OpenFrame,
    /// What this parameter of this function points to, or a value that was computed from that.
    Input {
        func: u32,
        index: u32,
    },
}

/// Where a load can get a public value from.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Slot(u32, Origin),
    /// The data segment with this index.
    Constant(u32),
    /// Nowhere, though it is not a load from just anywhere.
    Doubtful(Origin),
}

/// What a write or a call does to the slots of its function.
#[derive(Clone)]
pub(crate) struct Effect {
    pub overwrites: Range<u32>,
    pub defines: Option<u32>,
}

/// The places of loads and the effects of writes, by the offset of their instructions.
#[derive(Default)]
pub(crate) struct Placement {
    pub loads: FxHashMap<usize, Place>,
    pub effects: FxHashMap<usize, Effect>,
    /// The number of slots of each function that has any.
    pub slots: FxHashMap<u32, u32>,
    /// Whether every load of memory 0 may read the twin, to see which of them would have to.
    pub checks_all: bool,
}

/// A function as some of its callers need it. The default is the function as it stands, in which
/// every byte of a secret memory is secret.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    /// The variant that each call goes to.
    pub callees: BTreeMap<usize, u32>,
    /// For each indirect call, the indices at which it calls a variant in place of the table's entry.
    pub shortcuts: BTreeMap<usize, Vec<(u32, u32)>>,
    /// The loads that read the public twin.
    pub checked: BTreeSet<usize>,
    /// The loads that would have to be public, and read a secret.
    pub leaking: BTreeMap<usize, Origin>,
    /// The writes whose bytes go to the public twin as well.
    pub kept: BTreeSet<usize>,
    /// The writes that copy the twin along with the bytes, each with the instruction that read them.
    pub carried: BTreeMap<usize, usize>,
    /// The operands to declassify, each by its instruction and its place on the stack.
    pub revealed: BTreeSet<(usize, u32)>,
}
