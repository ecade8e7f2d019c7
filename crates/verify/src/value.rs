//! What the analysis knows about one register or word: the lattice of the crate's documentation.

use crate::kind::Kind;
use crate::op::Bytes;

/// A set of possible contents.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    /// The bytes that may be secret.
    pub(crate) secret: Bytes,
    pub(crate) kind: Kind,
    pub(crate) name: Name,
    /// Why bytes may be secret. It explains errors and decides nothing.
    pub(crate) trail: Trail,
}

/// Says that a place holds `len` bytes of the cell `id` from `start` on, and then zeros.
///
/// Two rules must know copies of one value: it cancels itself in `xor`, and a clamp must select
/// the number that it compared. In both, the register allocator may have moved, spilled and
/// reloaded the value in between. Names follow from the code's shape, and are no part of the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name {
    id: u32,
    start: u8,
    len: u8,
}

impl Name {
    /// Says nothing.
    pub(crate) const NONE: Self = Self::of(0);

    /// All of a cell.
    pub(crate) const fn of(id: u32) -> Self {
        Self {
            id,
            start: 0,
            len: 16,
        }
    }

    pub(crate) fn is_none(self) -> bool {
        self.id == 0
    }

    /// The name of `len` bytes, after the first `skip`.
    #[inline]
    pub(crate) fn part(self, skip: u8, len: u8) -> Self {
        Self {
            id: self.id,
            start: self.start.saturating_add(skip),
            len: self.len.saturating_sub(skip).min(len),
        }
    }

    /// The name of a vector that is loaded from this word and the next.
    pub(crate) fn followed_by(self, next: Self) -> Self {
        let (low, high) = (self.part(0, 8), next.part(0, 8));
        let whole = Self {
            len: low.len + high.len,
            ..low
        };
        match (whole.part(0, 8), whole.part(8, 8)) == (low, high) {
            true => whole,
            false => Self::NONE,
        }
    }

    /// Whether two places are known to be equal in their first `len` bytes.
    #[inline]
    pub(crate) fn matches(self, other: Self, len: u8) -> bool {
        !self.is_none() && self.part(0, len) == other.part(0, len)
    }
}

/// An index into the analysis's record of how secrets moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trail(pub(crate) u32);

impl Trail {
    /// The trail of stale bytes, and of a value with no secret ones.
    pub(crate) const NONE: Self = Self(u32::MAX);
}

impl Value {
    /// A public value about which nothing else is known.
    pub(crate) const PUBLIC: Self = Self::public(Kind::Unknown);

    pub(crate) const fn public(kind: Kind) -> Self {
        Self {
            secret: 0,
            kind,
            name: Name::NONE,
            trail: Trail::NONE,
        }
    }

    pub(crate) const fn unknown(secret: Bytes, trail: Trail) -> Self {
        Self {
            secret,
            kind: Kind::Unknown,
            name: Name::NONE,
            trail,
        }
    }

    /// Widens `self` to cover `other` too, and says whether that changed it.
    #[inline]
    pub(crate) fn join(&mut self, other: &Self) -> bool {
        let mut changed = other.secret & !self.secret != 0;
        if self.secret == 0 || (self.trail == Trail::NONE && other.secret != 0) {
            self.trail = other.trail;
        }
        self.secret |= other.secret;
        if self.kind != Kind::Unknown && self.kind != other.kind {
            let kind = self.kind.join(other.kind);
            changed |= kind != self.kind;
            self.kind = kind;
        }
        changed
    }
}
