//! The secrecy and trust rules, by name.

/// A rule that CT-Wasm adds to WebAssembly's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    /// The condition of `if` and `br_if`, and the index of `br_table`, are public.
    Branch,
    /// The condition of `select` is public.
    Select,
    /// The index of an indirect call is public.
    IndirectCall,
    /// Addresses, table indices and segment offsets are public.
    Address,
    /// Lengths, and the deltas of `memory.grow` and `table.grow`, are public.
    Length,
    /// The value of `memory.fill` is public.
    FillValue,
    /// The count of a vector shift is public.
    ShiftCount,
    /// A public operator, such as a division, takes no secret.
    PublicOperand,
    /// No secret enters a public local, global, parameter, result or block value.
    Flow,
    /// No public value stands where a secret is expected.
    NoSubtyping,
    /// A load or a store has the label of its memory.
    MemoryLabel,
    /// `memory.copy` does not copy from a secret memory to a public one.
    MemoryCopy,
    /// Only trusted functions declassify.
    Declassify,
    /// Untrusted functions call only untrusted ones.
    TrustedCall,
}

impl Rule {
    /// Every rule.
    pub const ALL: [Self; 14] = [
        Self::Branch,
        Self::Select,
        Self::IndirectCall,
        Self::Address,
        Self::Length,
        Self::FillValue,
        Self::ShiftCount,
        Self::PublicOperand,
        Self::Flow,
        Self::NoSubtyping,
        Self::MemoryLabel,
        Self::MemoryCopy,
        Self::Declassify,
        Self::TrustedCall,
    ];
}
