//! Decodes constant expressions and checks their labels.

use crate::encoding::position;
use crate::enforcer::Enforcer;
use crate::explain::{self, Initialized};
use crate::op::read_op;
use crate::{ConstOp, Error, ErrorKind, GlobalType, Label, Op};
use wasmparser::{BinaryReader, Operator};

/// Reads the constant expression that `reader` is at, which wasmparser has accepted without its
/// labels, and passes each operator to `emit`.
///
/// Such an expression holds no conversion, and each of its operators gives a value with the label
/// of its operands. So its labels are right exactly if every operator has the label of the result.
pub(crate) fn read(
    reader: &mut BinaryReader<'_>,
    target: Initialized,
    globals: &[GlobalType],
    enforcer: &Enforcer,
    mut emit: impl FnMut(ConstOp),
) -> Result<(), Error> {
    loop {
        let offset = position(reader);
        let op = read_op(reader)?;
        let not_constant =
            || Error::new(ErrorKind::Invalid, offset, "constant expression required");
        let (label, operator) = match &op {
            Op::Public(Operator::End) => return Ok(()),
            Op::Public(operator @ Operator::GlobalGet { global_index }) => {
                (globals[*global_index as usize].content().label(), operator)
            }
            Op::Public(operator) => (Label::Public, operator),
            Op::Secret(operator) => (Label::Secret, operator),
            _ => return Err(not_constant()),
        };
        if label != target.label() {
            enforcer.enforce(|| explain::constant(target, op.mnemonic(), offset))?;
        }
        emit(const_op(operator).ok_or_else(not_constant)?);
    }
}

fn const_op(operator: &Operator<'_>) -> Option<ConstOp> {
    Some(match *operator {
        Operator::I32Const { value } => ConstOp::Bits(value.cast_unsigned().into()),
        Operator::I64Const { value } => ConstOp::Bits(value.cast_unsigned().into()),
        Operator::F32Const { value } => ConstOp::Bits(value.bits().into()),
        Operator::F64Const { value } => ConstOp::Bits(value.bits().into()),
        Operator::V128Const { value } => ConstOp::Bits(value.into()),
        Operator::RefNull { .. } => ConstOp::RefNull,
        Operator::RefFunc { function_index } => ConstOp::RefFunc(function_index),
        Operator::GlobalGet { global_index } => ConstOp::GlobalGet(global_index),
        Operator::I32Add => ConstOp::Add32,
        Operator::I32Sub => ConstOp::Sub32,
        Operator::I32Mul => ConstOp::Mul32,
        Operator::I64Add => ConstOp::Add64,
        Operator::I64Sub => ConstOp::Sub64,
        Operator::I64Mul => ConstOp::Mul64,
        _ => return None,
    })
}
