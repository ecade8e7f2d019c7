//! Writes a straight line of secret instructions from nested expressions.

use crate::encoding::encode_locals;
use crate::{Label, Op, OpReader, ValType};
use wasm_encoder::{Encode, Instruction};
use wasmparser::Operator;

/// Instructions that leave one value.
#[derive(Clone)]
pub(super) struct Expr(Vec<u8>);

/// The secret twin of `operator`, on `operands`.
pub(super) fn op<const N: usize>(operator: Operator<'_>, operands: [&Expr; N]) -> Expr {
    let mut code = operands.map(|operand| operand.0.as_slice()).concat();
    Op::Secret(operator).encode(&mut code);
    Expr(code)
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
    let mut code = vec![crate::encoding::SECRET_PREFIX];
    Instruction::V128Const(i128::from_le_bytes(bytes)).encode(&mut code);
    Expr(code)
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
    let mut code = Vec::new();
    Op::Public(operator).encode(&mut code);
    Expr(code)
}

/// A function's body in the making.
pub(super) struct Writer {
    params: usize,
    locals: Vec<ValType>,
    code: Vec<u8>,
}

impl Writer {
    pub(super) fn new(params: usize) -> Self {
        Self {
            params,
            locals: Vec::new(),
            code: Vec::new(),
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
        self.code.extend(value.0);
        Op::Public(Operator::LocalSet { local_index }).encode(&mut self.code);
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
        for code in [&self.code].into_iter().chain(results.iter().map(|r| &r.0)) {
            let mut ops = OpReader::new(code, 0);
            while !ops.is_empty() {
                match ops.read().expect("written here") {
                    Op::Secret(operator) if is_plain => Op::Public(operator).encode(&mut body),
                    op => op.encode(&mut body),
                }
            }
        }
        Op::Public(Operator::End).encode(&mut body);
        body
    }
}
