//! Which instruction of the module a piece of machine code stands for.

/// An instruction of the module, in the function that it was compiled into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// Nothing more exact than the function.
    Unknown,
    /// The function's own instruction at this offset of the module.
    Own(u32),
    /// An instruction of another function, by its index in [`Positions::inlined`].
    Inlined(u32),
}

impl Origin {
    const INLINED: u32 = 1 << 30;

    /// A number below 2^31, since offsets and indexes are below 2^30. No instruction is at offset 0.
    pub fn to_bits(self) -> u32 {
        match self {
            Self::Unknown => 0,
            Self::Own(offset) => offset,
            Self::Inlined(index) => Self::INLINED | index,
        }
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    pub fn from_bits(bits: u32) -> Self {
        match bits / Self::INLINED {
            0 if bits != 0 => Self::Own(bits),
            1 => Self::Inlined(bits - Self::INLINED),
            _ => Self::Unknown,
        }
    }
}

/// An instruction that was copied into a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inlined {
    /// The offset in the module of the call that was replaced.
    pub call: u32,
    /// The function that it called.
    pub callee: u32,
    /// What the instruction was in that function. If it was inlined there too, its index is lower.
    pub within: Origin,
}

/// The origins of an image's traps and calls. They serve backtraces alone, and nothing checks them.
#[derive(Clone, Debug, Default)]
pub struct Positions {
    /// Offsets in the code, ascending, each with the origin of the traps and calls from there on.
    pub sites: Vec<(u32, Origin)>,
    /// See [`Origin::Inlined`].
    pub inlined: Vec<Inlined>,
}

impl Positions {
    /// The functions that are active at `offset` of the code of `func`, outermost first, each with
    /// the offset of its instruction in the module if that is known.
    pub fn calls_at(&self, mut func: u32, offset: u32) -> Vec<(u32, Option<u32>)> {
        let before = &self.sites[..self.sites.partition_point(|site| site.0 <= offset)];
        let mut origin = before.last().map_or(Origin::Unknown, |site| site.1);
        let (mut calls, mut inlined) = (Vec::new(), &self.inlined[..]);
        while let Origin::Inlined(index) = origin
            && let Some(copy) = inlined.get(index as usize)
        {
            calls.push((func, Some(copy.call)));
            (func, origin, inlined) = (copy.callee, copy.within, &inlined[..index as usize]);
        }
        match origin {
            Origin::Own(offset) => calls.push((func, Some(offset))),
            _ => calls.push((func, None)),
        }
        calls
    }
}
