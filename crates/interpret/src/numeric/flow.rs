//! Which bits of an operator's result depend on a secret.
//!
//! A rule may call a bit secret that is not, and never the other way round: if two sets of operands
//! agree in their public bits, so do the results. It looks only at public bits itself.

use super::operands::{Operands, Rule};
use crate::value::{Value, ones};

/// How secrets pass through an operator.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    /// It moves, copies or drops bits, and so does the same to their secrecy.
    Moves,
    /// It moves the first operand's bits as these bits of the second say.
    Steered {
        control: u128,
        width: u32,
    },
    And,
    AndNot,
    Or,
    /// Each bit of the result needs that bit of each operand.
    Bitwise,
    Bitselect,
    Add,
    Sub,
    /// Each bit of the result needs the bits up to it.
    Upwards {
        width: u32,
    },
    /// It tells whether the operands are equal, or whether the one is zero.
    Equality,
    /// It compares, with these bits as signs.
    Order {
        signs: u128,
    },
    /// Each lane of the result needs that lane of each operand.
    Lanewise {
        lane: u32,
    },
    /// Each bit of the result needs every bit of the operands.
    Whole {
        width: u32,
    },
}

impl Flow {
    /// The flow of the operator that the text format calls `name`.
    pub(super) fn of(name: &str) -> Self {
        let (shape, operation) = name.split_once('.').unwrap_or_default();
        let (is_float, is_vector) = (shape.starts_with('f'), shape.contains(['x', 'v']));
        let lane = shape.split(['i', 'f', 'v', 'x']).nth(1);
        let lane = lane.and_then(|bits| bits.parse().ok()).unwrap_or(128);
        let width = if is_vector { 128 } else { lane };
        let verb = operation.split('_').next().unwrap_or_default();
        let saturates = operation.contains("_sat");
        match verb {
            "wrap" | "reinterpret" | "splat" | "extract" | "replace" | "shuffle" | "bitmask" => {
                Self::Moves
            }
            "extend" | "extend8" | "extend16" | "extend32" => Self::Moves,
            "shl" | "shr" | "rotl" | "rotr" => Self::Steered {
                control: (lane - 1).into(),
                width,
            },
            "swizzle" => Self::Steered {
                control: u128::MAX,
                width,
            },
            "and" => Self::And,
            "andnot" => Self::AndNot,
            "or" => Self::Or,
            "xor" | "not" => Self::Bitwise,
            "bitselect" => Self::Bitselect,
            "add" if !is_float && !saturates => Self::Add,
            "sub" if !is_float && !saturates => Self::Sub,
            "add128" | "sub128" => Self::Whole { width: 128 },
            "mul" if operation.contains("_wide") => Self::Whole { width: 128 },
            "mul" if !is_float && !is_vector => Self::Upwards { width },
            "eqz" | "any" => Self::Equality,
            "eq" | "ne" if !is_float && !is_vector => Self::Equality,
            "lt" | "gt" | "le" | "ge" if !is_float => Self::Order {
                signs: match operation.ends_with("_s") {
                    true => (ones(width) / ones(lane)) << (lane - 1),
                    false => 0,
                },
            },
            "eq" | "ne" | "lt" | "gt" | "le" | "ge" if !is_vector => Self::Whole { width: 1 },
            "all" => Self::Whole { width: 1 },
            "narrow" | "extmul" => Self::Whole { width },
            _ if operation.contains("_low") || operation.ends_with("_zero") => {
                Self::Whole { width }
            }
            _ if is_vector => Self::Lanewise { lane },
            _ => Self::Whole { width },
        }
    }

    /// The secret bits of what `rule` makes of `operands`, of which at least one has a secret bit.
    pub(super) fn secret(self, rule: Rule, immediate: u128, operands: &[Value]) -> u128 {
        let [a, b, c] = [0, 1, 2].map(|i| operands.get(i).copied().unwrap_or_default());
        let any = operands.iter().fold(0, |any, operand| any | operand.secret);
        let apply = |a, b| {
            let args = [a, b, 0, 0];
            rule(&Operands { args, immediate }).unwrap_or(u128::MAX)
        };
        // The bits that may be 1, and those that may be 0.
        let (set, clear) = (|v: Value| v.bits | v.secret, |v: Value| !v.bits | v.secret);
        // The extremes that the secret bits allow.
        let least = |v: Value, signs: u128| v.bits & !v.secret | v.secret & signs;
        let most = |v: Value, signs: u128| v.bits & !v.secret | v.secret & !signs;
        let spread =
            |signs| apply(least(a, signs), most(b, signs)) ^ apply(most(a, signs), least(b, signs));
        match self {
            Self::Moves => apply(a.secret, b.secret),
            Self::Steered { control, .. } if b.secret & control == 0 => apply(a.secret, b.bits),
            Self::And => any & set(a) & set(b),
            Self::AndNot => any & set(a) & clear(b),
            Self::Or => any & clear(a) & clear(b),
            Self::Bitwise => any,
            Self::Bitselect => {
                a.secret & set(c) | b.secret & clear(c) | c.secret & (a.bits ^ b.bits)
            }
            // A carry that is the same at both extremes is the same between them.
            Self::Add => any | apply(least(a, 0), least(b, 0)) ^ apply(most(a, 0), most(b, 0)),
            Self::Sub => any | spread(0),
            Self::Upwards { width } => (any | any.wrapping_neg()) & ones(width),
            Self::Equality => ((a.bits ^ b.bits) & !any == 0).into(),
            Self::Order { signs } => spread(signs),
            Self::Lanewise { lane } => (0..128)
                .step_by(lane as usize)
                .map(|shift| ones(lane) << shift)
                .filter(|lane| any & lane != 0)
                .sum(),
            Self::Steered { width, .. } | Self::Whole { width } => ones(width),
        }
    }
}
