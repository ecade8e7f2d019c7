//! Operators whose labels follow from the operator table, and `select`.

use super::Walker;
use crate::infer::flow::event::Misuse;
use crate::infer::flow::graph::{Arithmetic, Form, PUBLIC, SECRET};
use crate::infer::flow::operators;
use crate::infer::flow::plan::Action;
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{Opcode, ValType};
use wasmparser::Operator;

/// A mask below this leaves an index. A larger one may align an address, which stays an address.
const LARGEST_INDEX: u32 = 1 << 16;

impl Walker<'_, '_> {
    /// Any operator with a fixed signature. The author has `written` its secret twin, or not.
    pub(super) fn operator(
        &mut self,
        mut operator: Operator<'_>,
        written: bool,
    ) -> Result<Action, ConvertError> {
        let opcode = Opcode::of(&operator);
        if opcode.accesses_memory()
            && let Some(&mut memarg) = operators::memarg(&mut operator)
        {
            return Ok(self.load_or_store(opcode, memarg, written));
        }
        if let Some(twin) = opcode.twin() {
            let node = self.node(self.form(&operator, opcode), written);
            for (index, ty) in twin.params.iter().enumerate().rev() {
                if ty.is_secret() {
                    self.pop_into(node);
                } else {
                    self.pop_public(operators::misuse(opcode, index));
                }
            }
            twin.results.iter().for_each(|&ty| self.push(ty, node));
            return Ok(if written {
                Action::Copy
            } else {
                Action::Twin(opcode, node)
            });
        }
        let Some((params, results @ (0 | 1))) = opcode.arity() else {
            let message = format!("`{}` cannot be labelled", opcode.name());
            return Err(ConvertError::new(ConvertErrorKind::Invalid, message).at(self.site.offset));
        };
        let action = self.bulk_memory(&operator);
        for index in (0..params).rev() {
            self.pop_public(operators::misuse(opcode, index));
        }
        if results == 1 {
            self.push(operators::result_type(self.input.info, &operator), PUBLIC);
        }
        Ok(action)
    }

    /// How `operator` computes its result from the operands on the stack.
    fn form(&self, operator: &Operator<'_>, opcode: Opcode) -> Form {
        let binary = |op| Form::Binary(op, self.peek(1).node, self.peek(0).node);
        let constant = |depth| match self.graph.forms[self.peek(depth).node as usize] {
            Form::Const(value) => Some(value),
            _ => None,
        };
        let bounded = |most: Option<u32>| {
            let most = most.filter(|&most| most < LARGEST_INDEX);
            most.map_or(Form::Opaque, Form::AtMost)
        };
        match *operator {
            Operator::I32Const { value } => Form::Const(value.cast_unsigned()),
            Operator::I32Add => binary(Arithmetic::Add),
            Operator::I32Sub => binary(Arithmetic::Sub),
            Operator::I32Mul => binary(Arithmetic::Mul),
            Operator::I32Shl => binary(Arithmetic::Shl),
            Operator::I32And => match constant(0) {
                Some(mask) if mask >= LARGEST_INDEX => Form::Near(self.peek(1).node, 0),
                mask => bounded(mask.or(constant(1))),
            },
            Operator::I32Or => match constant(0) {
                Some(bits) if bits < LARGEST_INDEX => Form::Near(self.peek(1).node, bits),
                _ => Form::Opaque,
            },
            Operator::I32Eqz => Form::Compare(self.peek(0).node, None),
            _ if (Opcode::I32Eq..=Opcode::I32GeU).contains(&opcode) => {
                Form::Compare(self.peek(1).node, Some(self.peek(0).node))
            }
            Operator::I32ShrU => bounded(constant(0).map(|count| u32::MAX >> (count % 32))),
            _ if (Opcode::I32Eqz..=Opcode::I64GeU).contains(&opcode) => Form::AtMost(1),
            _ => Form::Opaque,
        }
    }

    /// `select`, of which the author may have written the result or the condition secret.
    pub(super) fn select(&mut self, secret_result: bool, secret_condition: bool) -> Action {
        let (a, b, condition) = (self.peek(2), self.peek(1), self.peek(0).node);
        let ty = self.type_of(a);
        if ty.to_secret().is_none() {
            let is_float = matches!(ty, ValType::F32 | ValType::F64);
            self.pop_public(if is_float {
                Misuse::Float
            } else {
                Misuse::Table
            });
            self.stack.truncate(self.stack.len() - 2);
            self.push(ty, PUBLIC);
            return Action::Copy;
        }
        let node = self.node(
            Form::Binary(Arithmetic::Select, a.node, b.node),
            secret_result,
        );
        let wanted = if secret_condition { SECRET } else { condition };
        self.pop_as(wanted);
        self.graph.flow(condition, node);
        self.pop_into(node);
        self.pop_into(node);
        self.push(ty, node);
        Action::Select(wanted)
    }
}
