//! The builtins: functions that a module imports and the engine supplies, so that a compiler can
//! use the CPU's instructions for them. What each computes is in [`definitions`](crate::definitions).

use crate::{FuncType, Trust, ValType};

/// An untrusted function on `s128`, imported from [`Builtin::MODULE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Builtin {
    /// `(state, key)`: ShiftRows, SubBytes, MixColumns and AddRoundKey.
    AesEnc,
    /// `(state, key)`: ShiftRows, SubBytes and AddRoundKey.
    AesEncLast,
    /// `(state, key)`: InvShiftRows, InvSubBytes, InvMixColumns and AddRoundKey.
    AesDec,
    /// `(state, key)`: InvShiftRows, InvSubBytes and AddRoundKey.
    AesDecLast,
    /// `(key)`: InvMixColumns.
    AesImc,
    /// `(a, b)`: the carry-less product of the low halves.
    ClmulLow,
    /// `(a, b)`: the carry-less product of the high halves.
    ClmulHigh,
    /// `(abcd, efgh, m0, m1, m2, m3)`: the two halves of SHA-256's state after one more block.
    Sha256Block,
}

impl Builtin {
    /// The first part of a builtin's import name. A builtin's meaning never changes under it.
    pub const MODULE: &str = "ctwasm:crypto/v1";

    /// How the first part of every reserved import name starts, whatever its version.
    pub(crate) const RESERVED: &str = "ctwasm:crypto/";

    /// Every builtin.
    pub const ALL: [Self; 8] = [
        Self::AesEnc,
        Self::AesEncLast,
        Self::AesDec,
        Self::AesDecLast,
        Self::AesImc,
        Self::ClmulLow,
        Self::ClmulHigh,
        Self::Sha256Block,
    ];

    /// The builtin that an import of this name stands for.
    pub fn imported_as(module: &str, name: &str) -> Option<Self> {
        let mut all = Self::ALL.into_iter();
        all.find(|builtin| module == Self::MODULE && builtin.name() == name)
    }

    /// The second part of its import name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::AesEnc => "aes_enc",
            Self::AesEncLast => "aes_enc_last",
            Self::AesDec => "aes_dec",
            Self::AesDecLast => "aes_dec_last",
            Self::AesImc => "aes_imc",
            Self::ClmulLow => "clmul_low",
            Self::ClmulHigh => "clmul_high",
            Self::Sha256Block => "sha256_block",
        }
    }

    /// Its type.
    pub fn ty(self) -> FuncType {
        let (params, results) = match self {
            Self::AesImc => (1, 1),
            Self::Sha256Block => (6, 2),
            _ => (2, 1),
        };
        let vectors = |count| std::iter::repeat_n(ValType::S128, count);
        FuncType::new(Trust::Untrusted, vectors(params), vectors(results))
    }

    /// Whether it may be imported as `ty`: its type, or that without any label, as in plain code.
    pub(crate) fn accepts(self, ty: &FuncType) -> bool {
        let is_plain = ty.trust() == Trust::Trusted && !ty.has_secrets();
        *ty == self.ty() || is_plain && self.has_shape(ty)
    }

    /// Whether `ty` is its type, but perhaps for labels and trust.
    pub(crate) fn has_shape(self, ty: &FuncType) -> bool {
        let own = self.ty();
        let same = |a: &[ValType], b: &[ValType]| {
            (a.iter().map(|ty| ty.to_public())).eq(b.iter().map(|ty| ty.to_public()))
        };
        same(own.params(), ty.params()) && same(own.results(), ty.results())
    }
}
