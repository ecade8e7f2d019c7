//! The operands of a numeric operator as bits, and the ways to apply a function on numbers to them.

use crate::stop::Trap;
use crate::value::ones;

pub(crate) type Outcome = Result<u128, Trap>;

/// What an operator computes. Two results are the halves of the one outcome.
pub(crate) type Rule = fn(&Operands) -> Outcome;

#[derive(Clone, Copy, Default)]
pub(crate) struct Operands {
    /// The deepest first, and zero past the operator's own.
    pub(crate) args: [u128; 4],
    /// The lane, or the lanes of a shuffle.
    pub(crate) immediate: u128,
}

/// A number as a value or as a lane of one.
pub(super) trait Number: Copy {
    const WIDTH: u32;
    /// How many fit in a vector.
    const LANES: u32 = 128 / Self::WIDTH;

    /// The number in the lowest of `bits`.
    fn of(bits: u128) -> Self;
    fn bits(self) -> u128;
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Number for $ty {
            const WIDTH: u32 = Self::BITS;

            fn of(bits: u128) -> Self {
                bits as Self
            }

            fn bits(self) -> u128 {
                self as u128 & ones(Self::BITS)
            }
        }
    )*};
}

integers!(u8 i8 u16 i16 u32 i32 u64 i64 u128 i128);

macro_rules! floats {
    ($($ty:ty: $bits:ty, $nan:literal;)*) => {$(
        impl Number for $ty {
            const WIDTH: u32 = <$bits>::BITS;

            fn of(bits: u128) -> Self {
                Self::from_bits(bits as $bits)
            }

            /// Of the NaNs that the standard allows as a result, always the positive canonical one.
            fn bits(self) -> u128 {
                if self.is_nan() { $nan } else { self.to_bits().into() }
            }
        }
    )*};
}

floats! {
    f32: u32, 0x7fc0_0000;
    f64: u64, 0x7ff8_0000_0000_0000;
}

impl Operands {
    pub(super) fn arg<T: Number>(&self, arg: usize) -> T {
        T::of(self.args[arg])
    }

    /// A lane of an operand, and zero past its last.
    pub(super) fn lane<T: Number>(&self, arg: usize, lane: u32) -> T {
        T::of(self.args[arg].unbounded_shr(lane * T::WIDTH))
    }

    pub(super) fn unary<T: Number, R: Number>(&self, f: impl Fn(T) -> R) -> Outcome {
        Ok(f(self.arg(0)).bits())
    }

    pub(super) fn binary<T: Number, R: Number>(&self, f: impl Fn(T, T) -> R) -> Outcome {
        Ok(f(self.arg(0), self.arg(1)).bits())
    }

    /// 1 if the operands stand in the relation `f`, and else 0.
    pub(super) fn compare<T: Number>(&self, f: impl Fn(&T, &T) -> bool) -> Outcome {
        Ok(f(&self.arg(0), &self.arg(1)).into())
    }

    /// Each lane of the result from the same lane of the operand.
    pub(super) fn map<T: Number, R: Number>(&self, f: impl Fn(T) -> R) -> Outcome {
        vector(|i| f(self.lane(0, i)))
    }

    /// Each lane of the result from the same lane of both operands.
    pub(super) fn zip<T: Number>(&self, f: impl Fn(T, T) -> T) -> Outcome {
        vector(|i| f(self.lane(0, i), self.lane(1, i)))
    }

    /// All ones in each lane where the operands stand in the relation `f`.
    pub(super) fn mask<T: Number>(&self, f: impl Fn(&T, &T) -> bool) -> Outcome {
        let holds = (0..T::LANES).filter(|&i| f(&self.lane(0, i), &self.lane(1, i)));
        Ok(holds.fold(0, |bits, i| bits | ones(T::WIDTH) << (i * T::WIDTH)))
    }
}

/// The vector whose lane `i` is `lane(i)`.
pub(super) fn vector<R: Number>(lane: impl Fn(u32) -> R) -> Outcome {
    Ok((0..R::LANES).fold(0, |bits, i| bits | lane(i).bits() << (i * R::WIDTH)))
}
