//! Values as the raw bits that a machine handles, each in the low bytes of a 128-bit slot.
//!
//! The traits are sealed: other crates can neither name them nor get the `Vm` that they take.

use super::vm::Vm;
use crate::error::{Error, Result};
use crate::handle::{ExternRef, Func};
use crate::secret::Secret;
use crate::value::Val;
use ctwasm_validate::ValType;
use zeroize::Zeroize;

/// A Rust type that stands for one CT-Wasm type.
pub trait Slot: Copy + 'static {
    /// The CT-Wasm type.
    const TYPE: ValType;

    /// The bits of a value of [`TYPE`](Self::TYPE) that belongs to `vm`.
    fn to_bits(self, vm: &Vm) -> Result<u128>;

    /// The value of `bits`, of which those above the type's width are ignored.
    fn from_bits(vm: &Vm, bits: u128) -> Self;
}

macro_rules! numbers {
    ($($rust:ty: $ty:ident, $to:expr, $from:expr;)*) => {$(
        impl Slot for $rust {
            const TYPE: ValType = ValType::$ty;

            #[inline]
            fn to_bits(self, _: &Vm) -> Result<u128> {
                Ok(u128::from($to(self)))
            }

            #[inline]
            fn from_bits(_: &Vm, bits: u128) -> Self {
                $from(bits as _)
            }
        }
    )*};
}
numbers! {
    u32: I32, u32::from, std::convert::identity::<u32>;
    i32: I32, i32::cast_unsigned, u32::cast_signed;
    u64: I64, u64::from, std::convert::identity::<u64>;
    i64: I64, i64::cast_unsigned, u64::cast_signed;
    f32: F32, f32::to_bits, f32::from_bits;
    f64: F64, f64::to_bits, f64::from_bits;
    u128: V128, u128::from, std::convert::identity::<u128>;
}

macro_rules! secrets {
    ($($rust:ty: $ty:ident),*) => {$(
        impl Slot for Secret<$rust> {
            const TYPE: ValType = ValType::$ty;

            #[inline]
            fn to_bits(self, vm: &Vm) -> Result<u128> {
                self.reveal().to_bits(vm)
            }

            #[inline]
            fn from_bits(_: &Vm, bits: u128) -> Self {
                Secret::new(bits as $rust)
            }
        }
    )*};
}
secrets!(u32: S32, i32: S32, u64: S64, i64: S64, u128: S128);

/// One more than the function's index.
impl Slot for Option<Func> {
    const TYPE: ValType = ValType::FuncRef;

    fn to_bits(self, vm: &Vm) -> Result<u128> {
        self.map_or(Ok(0), |func| Ok(vm.callable(func)? as u128 + 1))
    }

    fn from_bits(vm: &Vm, bits: u128) -> Self {
        Some(Func(vm.id.at((bits as usize).checked_sub(1)?)))
    }
}

/// One more than the index in the store's list.
impl Slot for Option<ExternRef> {
    const TYPE: ValType = ValType::ExternRef;

    fn to_bits(self, vm: &Vm) -> Result<u128> {
        self.map_or(Ok(0), |value| Ok(vm.index_of(value.0)? as u128 + 1))
    }

    fn from_bits(vm: &Vm, bits: u128) -> Self {
        Some(ExternRef(vm.id.at((bits as usize).checked_sub(1)?)))
    }
}

macro_rules! dynamic {
    ($($variant:ident)*) => {
        /// The bits of `value`, if it has type `ty` and belongs to `vm`.
        pub(super) fn val_to_bits(vm: &Vm, ty: ValType, value: &Val) -> Result<u128> {
            if value.ty() != ty {
                return Err(Error::usage(format!("expected {ty}, found {}", value.ty())));
            }
            match *value {
                $(Val::$variant(value) => value.to_bits(vm),)*
            }
        }

        pub(super) fn val_from_bits(vm: &Vm, ty: ValType, bits: u128) -> Val {
            match Val::default_for_ty(ty) {
                $(Val::$variant(_) => Val::$variant(Slot::from_bits(vm, bits)),)*
            }
        }
    };
}
dynamic!(I32 I64 F32 F64 V128 FuncRef ExternRef S32 S64 S128);

/// Overwrites each secret among `values`.
pub(super) fn wipe_vals(values: &mut [Val]) {
    for value in values {
        match value {
            Val::S32(secret) => secret.zeroize(),
            Val::S64(secret) => secret.zeroize(),
            Val::S128(secret) => secret.zeroize(),
            _ => {}
        }
    }
}

/// A Rust type that stands for a list of CT-Wasm types.
pub trait Slots: Copy + 'static {
    /// The CT-Wasm types.
    const TYPES: &'static [ValType];

    /// `[u128; TYPES.len()]`.
    type Array: Default + AsMut<[u128]>;

    /// Writes the values to the first slots.
    fn store(self, vm: &Vm, slots: &mut [u128]) -> Result<()>;

    /// Reads the values from the first slots.
    fn load(vm: &Vm, slots: &[u128]) -> Self;
}

impl<A: Slot> Slots for A {
    const TYPES: &'static [ValType] = &[A::TYPE];
    type Array = [u128; 1];

    #[inline]
    fn store(self, vm: &Vm, slots: &mut [u128]) -> Result<()> {
        (self,).store(vm, slots)
    }

    #[inline]
    fn load(vm: &Vm, slots: &[u128]) -> Self {
        A::from_bits(vm, slots[0])
    }
}

/// Invokes a macro with from 16 down to no pairs of a variable's and a type's name.
macro_rules! for_each_arity {
    ($each:ident) => {
        $crate::runtime::for_each_arity!(
            $each: p A16 o A15 n A14 m A13 l A12 k A11 j A10 i A9
                   h A8 g A7 f A6 e A5 d A4 c A3 b A2 a A1
        );
    };
    ($each:ident:) => { $each!(); };
    ($each:ident: $arg:ident $ty:ident $($rest:ident)*) => {
        $each!($arg $ty $($rest)*);
        $crate::runtime::for_each_arity!($each: $($rest)*);
    };
}
pub(crate) use for_each_arity;

macro_rules! tuples {
    ($($arg:ident $ty:ident)*) => {
        #[allow(unused_variables, unused_mut, clippy::unused_unit, reason = "the empty tuple")]
        impl<$($ty: Slot),*> Slots for ($($ty,)*) {
            const TYPES: &'static [ValType] = &[$($ty::TYPE),*];
            type Array = [u128; <[&str]>::len(&[$(stringify!($ty)),*])];

            #[inline]
            fn store(self, vm: &Vm, slots: &mut [u128]) -> Result<()> {
                let ($($arg,)*) = self;
                let mut indexes = 0..;
                $(slots[indexes.next().unwrap_or_default()] = $arg.to_bits(vm)?;)*
                Ok(())
            }

            #[inline]
            fn load(vm: &Vm, slots: &[u128]) -> Self {
                let mut indexes = 0..;
                ($($ty::from_bits(vm, slots[indexes.next().unwrap_or_default()]),)*)
            }
        }
    };
}
for_each_arity!(tuples);
