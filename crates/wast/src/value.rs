//! A script's constants, and the patterns that it matches results with.

use crate::form::Form;
use ctwasm::{ExternRef, Secret, Store, Val, ValType};
use std::fmt;
use wast::core::{AbstractHeapType, HeapType, NanPattern, V128Pattern, WastRetCore};
use wast::parser::ParseBuffer;
use wast::token::{F32, F64};

/// A value. Whatever its label, it comes from the text of a script, so it may be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// Its type.
    pub ty: ValType,
    /// Its zero-extended bits. A reference is zero, or [`Value::NON_NULL`] plus the host's number.
    pub bits: u128,
}

impl Value {
    /// The bit that is set in each reference but null.
    pub const NON_NULL: u128 = ctwasm_interpret::Value::NON_NULL;

    /// The runtime's form of this value. No script can name a function, so a `funcref` is null.
    pub fn to_val(self, store: &mut Store<()>) -> Val {
        self.to_number().unwrap_or_else(|| match self.ty {
            ValType::ExternRef if self.bits != 0 => {
                Some(ExternRef::new(store, self.bits as u32)).into()
            }
            reference => Val::default_for_ty(reference),
        })
    }

    /// The runtime's form of a number or a vector, from the low ones of its bits.
    pub fn to_number(self) -> Option<Val> {
        let Self { ty, bits } = self;
        Some(match ty {
            ValType::I32 => Val::I32(bits as i32),
            ValType::I64 => Val::I64(bits as i64),
            ValType::F32 => Val::F32(bits as u32),
            ValType::F64 => Val::F64(bits as u64),
            ValType::V128 => Val::V128(bits),
            ValType::S32 => Val::S32(Secret::new(bits as i32)),
            ValType::S64 => Val::S64(Secret::new(bits as i64)),
            ValType::S128 => Val::S128(Secret::new(bits)),
            _ => return None,
        })
    }

    /// The inverse of [`to_val`](Self::to_val), which reveals a secret.
    pub fn from_val(val: Val, store: &Store<()>) -> Self {
        let bits = match val {
            Val::I32(n) => (n as u32).into(),
            Val::I64(n) => (n as u64).into(),
            Val::F32(bits) => bits.into(),
            Val::F64(bits) => bits.into(),
            Val::V128(bits) => bits,
            Val::S32(n) => (n.reveal() as u32).into(),
            Val::S64(n) => (n.reveal() as u64).into(),
            Val::S128(bits) => bits.reveal(),
            Val::FuncRef(Some(_)) => Self::NON_NULL,
            Val::ExternRef(Some(host)) => {
                let number = host.data(store).downcast_ref::<u32>();
                Self::NON_NULL | number.map_or(0, |&n| n.into())
            }
            _ => 0,
        };
        Self { ty: val.ty(), bits }
    }

    /// An argument is a pattern that only one value matches.
    pub(crate) fn parse(form: Form) -> Result<Self, String> {
        match patterns(form)?[..] {
            [Pattern { ty, bits, mask }] if mask == u128::MAX => Ok(Self { ty, bits }),
            _ => Err("an argument must be a constant".to_owned()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ty, bits } = *self;
        let (word, long) = (bits as u32, bits as u64);
        match ty.to_public() {
            ValType::I32 => write!(f, "({ty}.const {})", word as i32),
            ValType::I64 => write!(f, "({ty}.const {})", long as i64),
            ValType::F32 => write!(f, "({ty}.const {} (;{bits:#x};))", f32::from_bits(word)),
            ValType::F64 => write!(f, "({ty}.const {} (;{bits:#x};))", f64::from_bits(long)),
            ValType::V128 => write!(f, "({ty}.const i64x2 {long:#x} {:#x})", bits >> 64),
            ValType::FuncRef if bits == 0 => f.write_str("(ref.null func)"),
            ValType::FuncRef => f.write_str("(ref.func)"),
            _ if bits == 0 => f.write_str("(ref.null extern)"),
            _ => write!(f, "(ref.extern {word})"),
        }
    }
}

/// The values of one type that have `bits` under `mask`. Both kinds of NaN are such sets.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    /// The type, label included.
    pub ty: ValType,
    bits: u128,
    mask: u128,
}

/// What a script accepts as one result.
#[derive(Clone, Debug)]
pub struct Expected {
    /// The result must match one of these.
    pub patterns: Vec<Pattern>,
    text: String,
}

impl Expected {
    pub(crate) fn parse(form: Form) -> Result<Self, String> {
        let patterns = match form.split()? {
            ("either", cases) => cases.map(patterns).collect::<Result<Vec<_>, _>>()?.concat(),
            _ => patterns(form)?,
        };
        let text = form.text().split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Self { patterns, text })
    }

    /// A NaN of the given kind, at either width.
    pub(crate) fn nan(kind: &str) -> Result<Self, String> {
        Ok(Self {
            patterns: [constant("f32.const", kind)?, constant("f64.const", kind)?].concat(),
            text: kind.to_owned(),
        })
    }

    pub(crate) fn matches(&self, value: Value) -> bool {
        let matches = |p: &Pattern| p.ty == value.ty && value.bits & p.mask == p.bits;
        self.patterns.iter().any(matches)
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn patterns(form: Form) -> Result<Vec<Pattern>, String> {
    let (keyword, operands) = form.split()?;
    let (public, ty) = match keyword {
        "s32.const" => ("i32.const", ValType::S32),
        "s64.const" => ("i64.const", ValType::S64),
        "s128.const" => ("v128.const", ValType::S128),
        _ => return constant(keyword, operands.text()),
    };
    let patterns = constant(public, operands.text())?.into_iter();
    Ok(patterns.map(|public| Pattern { ty, ..public }).collect())
}

/// Reads a public constant with the `wast` crate, which knows each way to spell a number.
fn constant(keyword: &str, operands: &str) -> Result<Vec<Pattern>, String> {
    let text = format!("{keyword} {operands}");
    let buffer = ParseBuffer::new(&text).map_err(|error| error.message())?;
    let exact = |ty, bits| Pattern {
        ty,
        bits,
        mask: u128::MAX,
    };
    let non_null = |ty| Pattern {
        ty,
        bits: Value::NON_NULL,
        mask: Value::NON_NULL,
    };
    let pattern = match wast::parser::parse(&buffer).map_err(|error| error.message())? {
        WastRetCore::I32(n) => exact(ValType::I32, (n as u32).into()),
        WastRetCore::I64(n) => exact(ValType::I64, (n as u64).into()),
        WastRetCore::F32(x) => lanes(ValType::F32, 32, [lane32(x)]),
        WastRetCore::F64(x) => lanes(ValType::F64, 64, [lane64(x)]),
        WastRetCore::V128(vector) => match vector {
            V128Pattern::I8x16(ns) => lanes(ValType::V128, 8, ns.map(|n| (n as u64, 0))),
            V128Pattern::I16x8(ns) => lanes(ValType::V128, 16, ns.map(|n| (n as u64, 0))),
            V128Pattern::I32x4(ns) => lanes(ValType::V128, 32, ns.map(|n| (n as u64, 0))),
            V128Pattern::I64x2(ns) => lanes(ValType::V128, 64, ns.map(|n| (n as u64, 0))),
            V128Pattern::F32x4(xs) => lanes(ValType::V128, 32, xs.map(lane32)),
            V128Pattern::F64x2(xs) => lanes(ValType::V128, 64, xs.map(lane64)),
        },
        WastRetCore::RefNull(None) => {
            return Ok(vec![
                exact(ValType::FuncRef, 0),
                exact(ValType::ExternRef, 0),
            ]);
        }
        WastRetCore::RefNull(Some(HeapType::Abstract {
            ty: AbstractHeapType::Func,
            shared: false,
        })) => exact(ValType::FuncRef, 0),
        WastRetCore::RefNull(Some(HeapType::Abstract {
            ty: AbstractHeapType::Extern,
            shared: false,
        })) => exact(ValType::ExternRef, 0),
        WastRetCore::RefExtern(Some(n)) => {
            exact(ValType::ExternRef, Value::NON_NULL | u128::from(n))
        }
        WastRetCore::RefExtern(None) => non_null(ValType::ExternRef),
        WastRetCore::RefFunc(None) => non_null(ValType::FuncRef),
        _ => return Err(format!("this form of `{keyword}` is not supported")),
    };
    Ok(vec![pattern])
}

/// A lane's bits, and those of them that may have any value.
type Lane = (u64, u64);

fn lanes<const N: usize>(ty: ValType, width: usize, lanes: [Lane; N]) -> Pattern {
    let (mut bits, mut free) = (0, 0);
    for (lane_bits, lane_free) in lanes.into_iter().rev() {
        bits = bits << width | u128::from(lane_bits & u64::MAX >> (64 - width));
        free = free << width | u128::from(lane_free);
    }
    let mask = !free;
    Pattern { ty, bits, mask }
}

fn lane32(pattern: NanPattern<F32>) -> Lane {
    float_lane(pattern, |x| x.bits.into(), 0x7fc0_0000, 1 << 31)
}

fn lane64(pattern: NanPattern<F64>) -> Lane {
    float_lane(pattern, |x| x.bits, 0x7ff8 << 48, 1 << 63)
}

/// A canonical NaN is `quiet` with either sign; an arithmetic one may set any other bit too.
fn float_lane<T>(pattern: NanPattern<T>, bits: fn(T) -> u64, quiet: u64, sign: u64) -> Lane {
    match pattern {
        NanPattern::Value(x) => (bits(x), 0),
        NanPattern::CanonicalNan => (quiet, sign),
        NanPattern::ArithmeticNan => (quiet, sign | (sign - 1) & !quiet),
    }
}
