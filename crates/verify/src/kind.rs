//! What a value is known to be, and the arithmetic of bounds and pointers that the proof of the
//! sandbox rests on.

use crate::op::Reg;
use ctwasm_abi::Bounds;
use ctwasm_validate::ValType;

/// The index of an operation. In a [`Kind`], it means what the operation made when it last ran. An
/// older value cannot keep that kind: the path that first reaches the operation has no value of the
/// kind, so the join at a loop's head drops it.
pub(crate) type Site = u32;

/// The largest number of 32 bits.
pub(crate) const MAX_INDEX: u64 = u32::MAX as u64;

/// A statement about the low 8 bytes of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Unknown,
    /// This number, and zeros in the other bytes.
    Const(u64),
    /// A number no greater than this.
    AtMost(u64),
    /// A number no greater than an array's length plus this. No array ever shrinks.
    Clamped(Array, u32),
    /// Eight times a number no greater than the length of the table with this index, plus a constant.
    Scaled(u32, i32),

    /// The address at this offset in an object.
    Pointer(Object, i32),
    /// An array's base, plus a number no greater than this.
    Near(Array, u64),
    /// An array's base, plus a number no greater than its length plus this.
    Within(Array, u32),

    /// A reference of this type, or null.
    Reference(ValType),
    /// The address of the function reference that lies at this offset in the context.
    OwnReference(i32),
    /// The address of a function's code.
    Code(Function),
    /// The context that a function must be called with.
    ContextOf(Function),
    /// The signature of the function reference that this site loaded.
    SignatureOf(Site),
    /// The signature of the type with this index.
    Signature(u32),
    /// The address of the runtime's exit.
    Exit,

    /// The store's stack limit, plus this.
    StackLimit(u32),
    /// The store's stack mark as it is now.
    StackMark,
    /// What this register held on entry.
    Saved(Reg),
    /// The address that the function must return to.
    ReturnAddress,

    /// A value that is public unless the flags of this site said "equal".
    PublicUnlessEqual(Site),
    /// The flags as this site found them.
    FlagsAt(Site),
    /// Flags from comparing this many bytes of [`Reg::LEFT`] and [`Reg::RIGHT`].
    Compared(u8),
}

/// A structure whose fields lie at constant offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Object {
    /// The stack, from where its pointer stood on entry.
    Stack,
    /// The caller's place for results, which for a trampoline also holds the arguments.
    Area,
    Context,
    Store,
    /// The store's interrupt flag.
    Interrupt,
    /// The base and the length of the memory with this index.
    MemoryRegion(u32),
    /// The base and the length of the table with this index.
    TableRegion(u32),
    /// That table's elements.
    Elements(u32),
    /// One of them, or the spare one after them.
    Element(u32),
    /// The imported global with this index.
    Global(u32),
    /// The function reference that this site loaded, or null.
    Loaded(Site),
    /// The function reference that this site selected: one of the type with this index, or null.
    Checked(Site, u32),
}

/// Something that is indexed at run time, and whose elements are all alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Array {
    Memory(u32),
    Table(u32),
    /// The bytes of the image, where the constants are.
    Image,
}

/// A function that is called through its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// The one with this index in the module.
    Index(u32),
    /// The one of an [`Object::Checked`].
    Checked(Site, u32),
    /// One whose type is not known.
    Unchecked,
    /// The one that the host hands to a trampoline.
    Entered,
}

pub(crate) const NULL: Kind = Kind::Const(0);

impl Kind {
    /// The kind of a result that is zero-extended, and no greater than `bound`.
    pub(crate) fn at_most(bound: u64) -> Self {
        match bound {
            0 => Self::Const(0),
            u64::MAX => Self::Unknown,
            _ => Self::AtMost(bound),
        }
    }

    /// The greatest number that it may be, if that does not depend on the run.
    #[inline]
    pub(crate) fn bound(self) -> Option<u64> {
        match self {
            Self::Const(number) | Self::AtMost(number) => Some(number),
            _ => None,
        }
    }

    /// The type of reference that it is, unless it is none or null.
    fn reference(self) -> Option<ValType> {
        match self {
            Self::Reference(ty) => Some(ty),
            Self::OwnReference(_) | Self::Pointer(Object::Loaded(_) | Object::Checked(..), 0) => {
                Some(ValType::FuncRef)
            }
            _ => None,
        }
    }

    /// Whether it may stand where a value of type `ty` is expected. Any bits are a number.
    pub(crate) fn fits(self, ty: ValType) -> bool {
        Self::of(ty) == Self::Unknown || self == NULL || self.reference() == Some(ty)
    }

    /// What is known of any value of type `ty`.
    pub(crate) fn of(ty: ValType) -> Self {
        match ty {
            ValType::FuncRef | ValType::ExternRef => Self::Reference(ty),
            _ => Self::Unknown,
        }
    }

    /// Whether a call can make it untrue, by moving an array or the stack mark.
    #[inline]
    pub(crate) fn expires(self, bounds: Bounds) -> bool {
        match self {
            Self::Near(Array::Memory(_), _) | Self::Within(..) => bounds == Bounds::Explicit,
            Self::Pointer(Object::Elements(_) | Object::Element(_), _) | Self::StackMark => true,
            _ => false,
        }
    }

    /// A kind that covers both. Bounds that differ are rounded up to one of two, so that a kind
    /// rises at most three times. The result expires only if both do.
    pub(crate) fn join(self, other: Self) -> Self {
        if self == other {
            return self;
        }
        if let Some(ty) = self.reference().or(other.reference()) {
            return match self.fits(ty) && other.fits(ty) {
                true => Self::Reference(ty),
                false => Self::Unknown,
            };
        }
        match (self, other) {
            (Self::Near(array, a), Self::Near(same, b)) if array == same => {
                let steps = [MAX_INDEX, MAX_INDEX + Bounds::Guard.unchecked_reach()];
                let step = steps.into_iter().find(|step| a.max(b) <= *step);
                step.map_or(Self::Unknown, |step| Self::Near(array, step))
            }
            _ => match (self.bound(), other.bound()) {
                (Some(..=MAX_INDEX), Some(..=MAX_INDEX)) => Self::AtMost(MAX_INDEX),
                _ => Self::Unknown,
            },
        }
    }

    /// As [`join`](Self::join), but the bound of a number is not rounded.
    pub(crate) fn either(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Clamped(array, over), Self::Const(number))
            | (Self::Const(number), Self::Clamped(array, over)) => u32::try_from(number)
                .map_or(Self::Unknown, |number| {
                    Self::Clamped(array, over.max(number))
                }),
            _ => match self.bound().zip(other.bound()) {
                Some((a, b)) => Self::at_most(a.max(b)),
                None => self.join(other),
            },
        }
    }

    /// The kind of a number that is also known to be no greater than one of kind `limit`.
    pub(crate) fn capped(self, limit: Self) -> Self {
        match (self, limit) {
            (Self::Clamped(..), _) => self,
            (_, Self::Clamped(..)) => limit,
            (_, Self::Const(bound) | Self::AtMost(bound)) => {
                Self::at_most(bound.min(self.bound().unwrap_or(u64::MAX)))
            }
            _ => self,
        }
    }

    /// The kind of the first `len` bytes, zero-extended.
    #[inline]
    pub(crate) fn narrowed(self, len: u8) -> Self {
        if len >= 8 {
            return self;
        }
        let mask = (1 << (8 * len)) - 1;
        match self {
            Self::Const(number) => Self::Const(number & mask),
            Self::AtMost(bound) => Self::at_most(bound.min(mask)),
            _ => Self::at_most(mask),
        }
    }

    /// The kind of a 64-bit sum.
    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        let sum = self.extended_by(other).or_else(|| other.extended_by(self));
        sum.unwrap_or(Self::Unknown)
    }

    /// Only an exact value may wrap around, so only there can a negative constant be added.
    #[inline(always)]
    fn extended_by(self, other: Self) -> Option<Self> {
        let moved = |at: i32, by: u64| at.checked_add((by as i64).try_into().ok()?);
        let raised = |bound: u32, by: u64| bound.checked_add(by.try_into().ok()?);
        Some(match (self, other) {
            (_, Self::Const(0)) if !matches!(self, Self::OwnReference(_)) => self,
            (Self::Const(a), Self::Const(b)) => Self::Const(a.wrapping_add(b)),
            (Self::Pointer(object, at), Self::Const(by)) => Self::Pointer(object, moved(at, by)?),
            (Self::OwnReference(at), Self::Const(by)) => {
                Self::Pointer(Object::Context, moved(at, by)?)
            }
            (Self::Scaled(table, at), Self::Const(by)) => Self::Scaled(table, moved(at, by)?),
            (Self::Pointer(Object::Elements(table), at), Self::Scaled(same, by))
                if table == same =>
            {
                Self::Pointer(Object::Element(table), at.checked_add(by)?)
            }

            (Self::AtMost(bound), Self::Const(by)) => Self::AtMost(bound.checked_add(by)?),
            (Self::Clamped(array, over), Self::Const(by)) => {
                Self::Clamped(array, raised(over, by)?)
            }
            (Self::StackLimit(over), Self::Const(by)) => Self::StackLimit(raised(over, by)?),
            (Self::Near(array, bound), Self::Clamped(same, over)) if array == same => {
                Self::Within(array, raised(over, bound)?)
            }
            (Self::Near(array, bound), _) => Self::Near(array, bound.checked_add(other.bound()?)?),
            (Self::Within(array, over), _) => Self::Within(array, raised(over, other.bound()?)?),
            _ => return None,
        })
    }

    /// The kind of a 64-bit difference.
    pub(crate) fn minus(self, other: Self) -> Self {
        match other {
            Self::Const(by) => self.plus(Self::Const(by.wrapping_neg())),
            _ => Self::Unknown,
        }
    }

    /// The kind after a 64-bit shift to the left.
    #[inline]
    pub(crate) fn shifted(self, bits: u8) -> Self {
        match (self, bits) {
            (_, 0) => self,
            (Self::Const(number), ..64) => Self::Const(number << bits),
            (Self::AtMost(bound), ..64) if bound.leading_zeros() >= bits.into() => {
                Self::AtMost(bound << bits)
            }
            (Self::Clamped(Array::Table(table), 0), 3) => Self::Scaled(table, 0),
            _ => Self::Unknown,
        }
    }
}

#[cfg(test)]
mod tests;
