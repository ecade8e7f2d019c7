//! The names of the optimiser's passes, and sets of them.

/// A pass of the optimiser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Replaces a global that is never written by its value.
    Globals,
    /// Turns four products of halves into one wide multiplication.
    Products,
    /// Copies small functions into their callers.
    Inline,
    /// Propagates constants, and unrolls the loops that they control.
    Unroll,
    /// Lowers a short `memory.copy` or `memory.fill` to loads and stores.
    Bulk,
    /// Keeps memory in registers between a store and a load, and drops overwritten stores.
    Forward,
    /// Keeps the low word of a wide result from being computed twice.
    Narrow,
    /// Does sixteen bytes at once in a loop over bytes.
    Vectorize,
    /// Turns a vector rotation by whole bytes into a shuffle.
    Rotate,
    /// Merges byte loads and byte stores, and recognises byte swaps.
    Bytes,
    /// Runs pairs of like 128-bit operations as one on 256 bits.
    Pair,
    /// Regroups sums so that the operand that comes last is added last.
    Reassociate,
    /// Orders instructions to keep few values alive.
    Schedule,
    /// Runs neighbouring chains of dependent instructions side by side.
    Interleave,
    /// Keeps on the stack the values whose next use is furthest away.
    Spill,
    /// Puts first the operand that is not needed again, which x86-64 overwrites.
    Commute,
}

impl Pass {
    /// Every pass, in the order in which they run.
    pub const ALL: [Self; 16] = [
        Self::Globals,
        Self::Products,
        Self::Inline,
        Self::Unroll,
        Self::Bulk,
        Self::Forward,
        Self::Narrow,
        Self::Vectorize,
        Self::Rotate,
        Self::Bytes,
        Self::Pair,
        Self::Reassociate,
        Self::Schedule,
        Self::Interleave,
        Self::Spill,
        Self::Commute,
    ];
}

/// A set of passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Passes(u32);

impl Passes {
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn new(passes: &[Pass]) -> Self {
        Self(passes.iter().fold(0, |set, &pass| set | 1 << pass as u32))
    }

    pub(crate) fn without(self, pass: Pass) -> Self {
        Self(self.0 & !(1 << pass as u32))
    }

    pub(crate) fn has(self, pass: Pass) -> bool {
        self.0 & 1 << pass as u32 != 0
    }
}
