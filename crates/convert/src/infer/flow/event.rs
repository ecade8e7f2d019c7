//! What a report can say of a node of the graph.

use crate::infer::collect::Origin;

/// What needs a public value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Misuse {
    Branch,
    Address,
    Length,
    Division,
    Float,
    Callee,
    Table,
    Fill,
    Shift,
    PublicMemory,
    Import,
    Pinned,
    FixedType,
    Twin,
}

/// Something that happens to a secret on its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Load(Origin),
    Store,
    Pinned(u32),
    WrittenParam(u32),
    Written,
    Argument { callee: Option<u32>, index: u32 },
    Result { callee: Option<u32> },
    GlobalGet(u32),
    GlobalSet(u32),
}

impl Misuse {
    /// Whether the value steers a branch or an address, which is what `--declassify` may reveal.
    pub(crate) fn steers(self) -> bool {
        matches!(
            self,
            Self::Branch | Self::Address | Self::Length | Self::Callee
        )
    }
}
