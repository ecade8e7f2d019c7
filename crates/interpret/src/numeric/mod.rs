//! The operators that compute numbers and vectors from others. A twin has its public operator's rule.

mod float;
mod flow;
mod integer;
mod operands;
#[cfg(test)]
mod tests;
mod vector;

use crate::stop::Trap;
use crate::value::{Value, ones};
use ctwasm_validate::{Features, Opcode};
use flow::Flow;
use operands::{Operands, Rule};
use std::sync::LazyLock;

/// All that there is to know of a numeric operator.
pub(crate) struct Numeric {
    pub(crate) params: usize,
    results: usize,
    /// The first of the operands that are observed. All after it are too.
    pub(crate) first_observed: usize,
    rule: Rule,
    flow: Flow,
}

static OPERATORS: LazyLock<Vec<Option<Numeric>>> =
    LazyLock::new(|| Opcode::ALL.iter().copied().map(Numeric::new).collect());

impl Numeric {
    /// The operator, if it is a numeric one of the language.
    pub(crate) fn of(opcode: Opcode) -> Option<&'static Self> {
        OPERATORS[opcode as usize].as_ref()
    }

    fn new(opcode: Opcode) -> Option<Self> {
        let (params, results) = opcode.arity().filter(|_| Features::ALL.has(opcode))?;
        let rules = [integer::rule, float::rule, vector::rule];
        let rule = rules.iter().find_map(|rule| rule(opcode))?;
        let flow = Flow::of(&opcode.name());
        // An operand is observed unless a twin may take it as a secret. To move a float's bits is no
        // operation on the float.
        let first_observed = match opcode.twin() {
            Some(twin) => twin.params.iter().filter(|ty| ty.is_secret()).count(),
            None if flow == Flow::Moves => params,
            None => 0,
        };
        Some(Self {
            params,
            results,
            first_observed,
            rule,
            flow,
        })
    }

    /// Replaces the operands on top of `stack` with the results.
    pub(crate) fn apply(&self, immediate: u128, stack: &mut Vec<Value>) -> Result<(), Trap> {
        let height = stack.len() - self.params;
        let operands = &stack[height..];
        let mut args = [0; 4];
        for (arg, operand) in args.iter_mut().zip(operands) {
            *arg = operand.bits;
        }
        let bits = (self.rule)(&Operands { args, immediate })?;
        let secret = match operands.iter().any(|operand| operand.secret != 0) {
            true => self.flow.secret(self.rule, immediate, operands),
            false => 0,
        };
        let result = Value::derived(bits, secret, operands);
        stack.truncate(height);
        if self.results == 1 {
            stack.push(result);
        } else {
            let half =
                |n: u32| Value::derived(bits >> n & ones(64), secret >> n & ones(64), &[result]);
            stack.extend([half(0), half(64)]);
        }
        Ok(())
    }
}
