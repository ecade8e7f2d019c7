//! Writes a straight line of secret instructions from nested expressions.

use crate::encoding::{SECRET_PREFIX, encode_locals};
use crate::{Label, Mnemonic, Opcode, ValType};
use std::borrow::Borrow;
use wasm_encoder::InstructionSink;
use wasmparser::Operator;

/// Instructions that leave one value, without their labels and with them.
#[derive(Clone, Default)]
pub(super) struct Expr {
    plain: Vec<u8>,
    labelled: Vec<u8>,
}

impl Expr {
    fn append(&mut self, other: &Self) {
        self.plain.extend(&other.plain);
        self.labelled.extend(&other.labelled);
    }
}

/// The operators that the definitions use. A table of all would be a twentieth of what a page
/// downloads of the npm package.
fn encode(operator: &Operator<'_>) -> Vec<u8> {
    use Operator::*;
    let mut code = Vec::new();
    let sink = &mut InstructionSink::new(&mut code);
    match *operator {
        LocalGet { local_index } => sink.local_get(local_index),
        LocalSet { local_index } => sink.local_set(local_index),
        I32Const { value } => sink.i32_const(value),
        I32Add => sink.i32_add(),
        I32And => sink.i32_and(),
        I32Xor => sink.i32_xor(),
        I32Rotr => sink.i32_rotr(),
        V128And => sink.v128_and(),
        V128Or => sink.v128_or(),
        V128Xor => sink.v128_xor(),
        I8x16Add => sink.i8x16_add(),
        I8x16LtS => sink.i8x16_lt_s(),
        I8x16Shuffle { lanes } => sink.i8x16_shuffle(lanes),
        I8x16Swizzle => sink.i8x16_swizzle(),
        I16x8ShrU => sink.i16x8_shr_u(),
        I32x4Add => sink.i32x4_add(),
        I32x4ExtractLane { lane } => sink.i32x4_extract_lane(lane),
        I32x4ReplaceLane { lane } => sink.i32x4_replace_lane(lane),
        I32x4Shl => sink.i32x4_shl(),
        I32x4ShrU => sink.i32x4_shr_u(),
        I32x4Splat => sink.i32x4_splat(),
        I64x2ExtMulHighI32x4U => sink.i64x2_extmul_high_i32x4_u(),
        I64x2ExtMulLowI32x4U => sink.i64x2_extmul_low_i32x4_u(),
        I64x2ShrU => sink.i64x2_shr_u(),
        _ => unreachable!("a definition uses an operator that is not listed here"),
    };
    code
}

/// The secret twin of `operator`, on `operands`.
pub(super) fn op<'a, const N: usize>(
    operator: impl Borrow<Operator<'a>>,
    operands: [&Expr; N],
) -> Expr {
    let (operator, mut expr) = (operator.borrow(), Expr::default());
    operands
        .into_iter()
        .for_each(|operand| expr.append(operand));
    let code = encode(operator);
    Mnemonic::Secret(Opcode::of(operator)).encode(&code, &mut expr.labelled);
    expr.plain.extend(code);
    expr
}

/// A shift of the lanes of `vector`.
pub(super) fn shift(operator: Operator<'_>, vector: &Expr, count: i32) -> Expr {
    op(
        operator,
        [vector, &public(Operator::I32Const { value: count })],
    )
}

/// The vector whose byte `i` is `byte(i)`.
pub(super) fn bytes(byte: impl Fn(u8) -> u8) -> Expr {
    let bytes = std::array::from_fn(|i| byte(i as u8));
    let mut plain = Vec::new();
    InstructionSink::new(&mut plain).v128_const(i128::from_le_bytes(bytes));
    let labelled = [&[SECRET_PREFIX], &plain[..]].concat();
    Expr { plain, labelled }
}

/// The vector whose byte `i` is byte `source(i)` of `a` and then `b`.
pub(super) fn shuffle(a: &Expr, b: &Expr, source: impl Fn(u8) -> u8) -> Expr {
    let lanes = std::array::from_fn(|i| source(i as u8));
    op(Operator::I8x16Shuffle { lanes }, [a, b])
}

pub(super) fn xor(a: &Expr, b: &Expr) -> Expr {
    op(Operator::V128Xor, [a, b])
}

pub(super) fn and(a: &Expr, b: &Expr) -> Expr {
    op(Operator::V128And, [a, b])
}

fn public(operator: Operator<'_>) -> Expr {
    let plain = encode(&operator);
    let labelled = plain.clone();
    Expr { plain, labelled }
}

/// A function's body in the making.
pub(super) struct Writer {
    params: usize,
    locals: Vec<ValType>,
    code: Expr,
}

impl Writer {
    pub(super) fn new(params: usize) -> Self {
        Self {
            params,
            locals: Vec::new(),
            code: Expr::default(),
        }
    }

    /// The first parameters.
    pub(super) fn params<const N: usize>(&self) -> [Expr; N] {
        std::array::from_fn(|i| {
            public(Operator::LocalGet {
                local_index: i as u32,
            })
        })
    }

    /// Computes an `s128` now, and gives an expression that only reads it.
    pub(super) fn vector(&mut self, value: Expr) -> Expr {
        self.keep(ValType::S128, value)
    }

    /// Computes an `s32` now, and gives an expression that only reads it.
    pub(super) fn word(&mut self, value: Expr) -> Expr {
        self.keep(ValType::S32, value)
    }

    fn keep(&mut self, ty: ValType, value: Expr) -> Expr {
        let local_index = (self.params + self.locals.len()) as u32;
        self.locals.push(ty);
        self.code.append(&value);
        self.code
            .append(&public(Operator::LocalSet { local_index }));
        public(Operator::LocalGet { local_index })
    }

    /// The function that gives `results`, with its labels or without.
    pub(super) fn body(&self, results: &[Expr], label: Label) -> Vec<u8> {
        let is_plain = label == Label::Public;
        let run = |run: &[ValType]| match is_plain {
            true => (run.len() as u32, run[0].to_public()),
            false => (run.len() as u32, run[0]),
        };
        let runs: Vec<_> = self.locals.chunk_by(|a, b| a == b).map(run).collect();
        let mut body = Vec::new();
        encode_locals(&runs, &mut body);
        for code in [&self.code].into_iter().chain(results) {
            body.extend(if is_plain {
                &code.plain
            } else {
                &code.labelled
            });
        }
        InstructionSink::new(&mut body).end();
        body
    }
}
