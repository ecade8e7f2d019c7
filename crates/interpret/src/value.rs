//! Values and bytes, each with a record of which of its bits depend on a secret.
//!
//! That record never changes a result. It serves only to tell which observations are leaks.

use ctwasm_validate::ValType;

/// A value of any type.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Value {
    /// A number or a vector as its zero-extended bits. A reference is zero if it is null, and else
    /// [`Value::NON_NULL`] plus the number of what it refers to.
    pub bits: u128,
    /// The bits that may depend on a secret.
    pub(crate) secret: u128,
    pub(crate) source: Source,
}

/// Stands for an [`Origin`](crate::Origin) that a store has recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Source(pub(crate) u32);

impl Value {
    /// The bit that is set in each reference but null.
    pub const NON_NULL: u128 = 1 << 32;

    /// A value that depends on no secret.
    pub fn public(bits: impl Into<u128>) -> Self {
        Self {
            bits: bits.into(),
            ..Self::default()
        }
    }

    /// The value with each of its `width` bits a secret from `source`.
    #[must_use]
    pub(crate) fn concealed(self, width: u32, source: Source) -> Self {
        Self {
            bits: self.bits,
            secret: ones(width),
            source,
        }
    }

    /// Where a secret on which the value depends came from, if there is one.
    pub fn source(self) -> Option<Source> {
        (self.secret != 0).then_some(self.source)
    }

    /// A value that was computed from `operands`.
    pub(crate) fn derived(bits: u128, secret: u128, operands: &[Self]) -> Self {
        let source = operands.iter().find_map(|operand| operand.source());
        Self {
            bits,
            secret,
            source: source.filter(|_| secret != 0).unwrap_or_default(),
        }
    }

    /// The value, which has `width` bits, as it is when `chooser` decided which value it is.
    pub(crate) fn chosen_by(self, chooser: Self, width: u32) -> Self {
        match chooser.source() {
            Some(source) => self.concealed(width, source),
            None => self,
        }
    }

    /// 1 unless the value is zero. One public bit that is set makes that public.
    pub(crate) fn truth(self) -> Self {
        let is_open = self.secret != 0 && self.bits & !self.secret == 0;
        Self::derived((self.bits != 0).into(), is_open.into(), &[self])
    }

    /// An `i32` as an index or a count.
    pub(crate) fn index(self) -> u64 {
        self.bits as u64
    }

    /// The value's byte `index`, from the lowest.
    pub(crate) fn byte(self, index: u32) -> Byte {
        let secret = (self.secret >> (8 * index)) as u8;
        Byte {
            bits: (self.bits >> (8 * index)) as u8,
            secret,
            source: if secret == 0 { Source(0) } else { self.source },
        }
    }

    /// The value that has these bytes, the lowest first.
    pub(crate) fn from_bytes(bytes: impl DoubleEndedIterator<Item = Byte>) -> Self {
        bytes.rev().fold(Self::default(), |high, byte| Self {
            bits: high.bits << 8 | u128::from(byte.bits),
            secret: high.secret << 8 | u128::from(byte.secret),
            source: if byte.secret == 0 {
                high.source
            } else {
                byte.source
            },
        })
    }
}

/// A byte of a memory.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Byte {
    pub(crate) bits: u8,
    secret: u8,
    source: Source,
}

impl Byte {
    /// A byte that is wholly a secret from `source`, or else public.
    pub(crate) fn new(bits: u8, source: Option<Source>) -> Self {
        Self {
            bits,
            secret: source.map_or(0, |_| u8::MAX),
            source: source.unwrap_or_default(),
        }
    }

    /// The byte as it is when `chooser` decided which byte it is.
    pub(crate) fn chosen_by(self, chooser: Value) -> Self {
        match chooser.source() {
            Some(source) => Self::new(self.bits, Some(source)),
            None => self,
        }
    }
}

/// The bits in a value of type `ty`.
pub(crate) fn width(ty: ValType) -> u32 {
    match ty.to_public() {
        ValType::I32 | ValType::F32 => 32,
        ValType::V128 => 128,
        _ => 64,
    }
}

/// The lowest `width` bits, from 1 to 128.
pub(crate) fn ones(width: u32) -> u128 {
    u128::MAX >> (128 - width)
}
