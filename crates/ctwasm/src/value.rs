//! Values that cross between the host and WebAssembly.

use crate::handle::{ExternRef, Func};
use crate::secret::Secret;
use ctwasm_validate::ValType;

/// A value of any type. Its `Debug` shows no secret.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Val {
    /// An `i32`.
    I32(i32),
    /// An `i64`.
    I64(i64),
    /// The bits of an `f32`.
    F32(u32),
    /// The bits of an `f64`.
    F64(u64),
    /// A `v128`, with lane 0 in the low bits.
    V128(u128),
    /// A `funcref`.
    FuncRef(Option<Func>),
    /// An `externref`.
    ExternRef(Option<ExternRef>),
    /// An `s32`.
    S32(Secret<i32>),
    /// An `s64`.
    S64(Secret<i64>),
    /// An `s128`, with lane 0 in the low bits.
    S128(Secret<u128>),
}

impl Val {
    /// The zero or the null of a type.
    pub fn default_for_ty(ty: ValType) -> Self {
        match ty {
            ValType::I32 => Self::I32(0),
            ValType::I64 => Self::I64(0),
            ValType::F32 => Self::F32(0),
            ValType::F64 => Self::F64(0),
            ValType::V128 => Self::V128(0),
            ValType::FuncRef => Self::FuncRef(None),
            ValType::ExternRef => Self::ExternRef(None),
            ValType::S32 => Self::S32(Secret::new(0)),
            ValType::S64 => Self::S64(Secret::new(0)),
            ValType::S128 => Self::S128(Secret::new(0)),
            _ => unreachable!("the validator and the runtime have the same types"),
        }
    }

    /// The value's type.
    pub fn ty(&self) -> ValType {
        match self {
            Self::I32(_) => ValType::I32,
            Self::I64(_) => ValType::I64,
            Self::F32(_) => ValType::F32,
            Self::F64(_) => ValType::F64,
            Self::V128(_) => ValType::V128,
            Self::FuncRef(_) => ValType::FuncRef,
            Self::ExternRef(_) => ValType::ExternRef,
            Self::S32(_) => ValType::S32,
            Self::S64(_) => ValType::S64,
            Self::S128(_) => ValType::S128,
        }
    }
}

/// Defines the accessor and the conversion for each variant.
macro_rules! variants {
    ($($variant:ident $accessor:ident: $ty:ty $(, $wrap:path, $unwrap:path)?;)*) => {$(
        impl Val {
            #[doc = concat!("The value, if this is a [`Val::", stringify!($variant), "`].")]
            pub fn $accessor(&self) -> Option<$ty> {
                match *self {
                    Self::$variant(value) => Some($($unwrap)?(value)),
                    _ => None,
                }
            }
        }

        impl From<$ty> for Val {
            fn from(value: $ty) -> Self {
                $(let value = $wrap(value);)?
                Self::$variant(value)
            }
        }
    )*};
}
variants! {
    I32 i32: i32;
    I64 i64: i64;
    F32 f32: f32, f32::to_bits, f32::from_bits;
    F64 f64: f64, f64::to_bits, f64::from_bits;
    V128 v128: u128;
    FuncRef funcref: Option<Func>;
    ExternRef externref: Option<ExternRef>;
    S32 s32: Secret<i32>;
    S64 s64: Secret<i64>;
    S128 s128: Secret<u128>;
}
