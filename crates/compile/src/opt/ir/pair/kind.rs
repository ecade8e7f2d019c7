//! Which operations have a 256-bit form, and when two of them are alike.

use crate::native::{Mark, Marks, Native};
use crate::opt::ir::inspect::{constant, definition, instructions};
use cranelift_codegen::ir::types::{I8X16, I16X8, I32X4, I64X2};
use cranelift_codegen::ir::{DataFlowGraph, Function, Inst, InstructionData, Opcode, Type, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// All that an operation is but for its vector operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Plain(Opcode, Type),
    Shift(Opcode, Type, u64),
    Shuffle([u8; 16]),
    Native(Native),
}

/// The kind of each operation that has a 256-bit form.
pub(super) struct Kinds(FxHashMap<Inst, Kind>);

impl Kinds {
    pub(super) fn new(function: &Function, marks: &Marks, crypto: bool) -> Self {
        use Native::*;
        let kind = |inst| match marks.get(inst) {
            Some(Mark::Native(
                native @ (AesEnc | AesEncLast | AesDec | AesDecLast | Pclmul(_)),
            )) => crypto.then_some(Kind::Native(native)),
            Some(_) => None,
            None => of(&function.dfg, inst),
        };
        let insts = instructions(function).into_iter();
        Self(insts.filter_map(|inst| Some((inst, kind(inst)?))).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn get(&self, inst: Inst) -> Option<Kind> {
        self.0.get(&inst).copied()
    }
}

/// Only what Cranelift lowers to instructions that treat both halves of a register alike.
fn of(dfg: &DataFlowGraph, inst: Inst) -> Option<Kind> {
    use Opcode::*;
    let ty = dfg.value_type(*dfg.inst_results(inst).first()?);
    if !matches!(ty, I8X16 | I16X8 | I32X4 | I64X2) {
        return None;
    }
    Some(match (dfg.insts[inst].opcode(), ty) {
        (opcode @ (Band | Bor | Bxor | Bnot | Bitselect | Iadd | Isub | Ineg | Swizzle), _)
        | (opcode @ Imul, I16X8 | I32X4) => Kind::Plain(opcode, ty),
        (opcode @ (Ishl | Ushr), I16X8 | I32X4 | I64X2) | (opcode @ Sshr, I16X8 | I32X4) => {
            let count = constant(dfg, dfg.inst_args(inst)[1])?;
            Kind::Shift(opcode, ty, count % u64::from(ty.lane_bits()))
        }
        _ => match dfg.insts[inst] {
            InstructionData::Shuffle { imm, .. } => {
                let bytes = dfg.immediates[imm].as_slice().try_into().ok()?;
                (!becomes_shufps(bytes)).then_some(Kind::Shuffle(bytes))?
            }
            _ => return None,
        },
    })
}

/// Whether Cranelift uses an instruction for floats: for two words of one operand and then two of
/// the other, unless one for integers fits.
fn becomes_shufps(bytes: [u8; 16]) -> bool {
    let words: [u8; 4] = std::array::from_fn(|word| bytes[4 * word] / 4);
    let whole_words = (0..16).all(|at| bytes[at] == 4 * words[at / 4] + at as u8 % 4);
    let for_integers = matches!(
        words,
        [0, 1, 4, 5] | [2, 3, 6, 7] | [0, 1, 6, 7] | [4, 5, 2, 3] | [2, 3, 4, 5]
    );
    whole_words
        && !for_integers
        && matches!(words.map(|word| word / 4), [0, 0, 1, 1] | [1, 1, 0, 0])
}

/// The vector of which `value` is another shape, or else `value`.
pub(super) fn uncast(dfg: &DataFlowGraph, mut value: Value) -> Value {
    while let Some((Opcode::Bitcast, &[original])) = definition(dfg, value)
        && dfg.value_type(original).is_vector()
    {
        value = original;
    }
    value
}

/// Whether `inst` only gives a vector another shape.
pub(super) fn is_cast(dfg: &DataFlowGraph, inst: Inst) -> bool {
    matches!(*dfg.inst_results(inst), [result] if uncast(dfg, result) != result)
}

/// The vectors that an operation takes, which are its first operands.
pub(super) fn operands(dfg: &DataFlowGraph, inst: Inst) -> SmallVec<[Value; 3]> {
    let args = dfg.inst_args(inst).iter();
    args.filter(|&&arg| dfg.value_type(arg).is_vector())
        .map(|&arg| uncast(dfg, arg))
        .collect()
}

/// The instruction, the address and the offset of the load that gives the vector `value`.
pub(super) fn load(dfg: &DataFlowGraph, value: Value) -> Option<(Inst, Value, i64)> {
    let inst = dfg.value_def(value).inst()?;
    match dfg.insts[inst] {
        InstructionData::Load {
            opcode: Opcode::Load,
            arg,
            offset,
            ..
        } if dfg.value_type(value) == I8X16 => Some((inst, arg, offset.into())),
        _ => None,
    }
}

pub(super) fn is_constant(dfg: &DataFlowGraph, value: Value) -> bool {
    matches!(definition(dfg, value), Some((Opcode::Vconst, _)))
}
