//! Which of the module's functions call which.

use crate::code::{Code, Instr};
use wasmparser::Operator;

/// The positions, among the module's own functions, of those that `code` calls directly.
pub(super) fn callees(first: u32, code: &Code) -> impl Iterator<Item = usize> {
    code.instrs.iter().filter_map(move |instr| match *instr {
        Instr::Call(func, _)
        | Instr::Op(
            Operator::ReturnCall {
                function_index: func,
            },
            _,
        ) => Some(func.checked_sub(first)? as usize),
        _ => None,
    })
}

/// How many calls and references each function has.
pub(super) fn uses(first: u32, referenced: &[u32], functions: &[Code]) -> Vec<usize> {
    let mut uses = vec![0; functions.len()];
    let references = referenced
        .iter()
        .filter_map(|func| Some(func.checked_sub(first)? as usize));
    for index in references.chain(functions.iter().flat_map(|code| callees(first, code))) {
        uses[index] += 1;
    }
    uses
}

/// Every function after those that it calls, as far as recursion allows.
pub(super) fn callees_first(first: u32, functions: &[Code]) -> Vec<usize> {
    let mut seen = vec![false; functions.len()];
    let mut order = Vec::with_capacity(functions.len());
    let mut path = Vec::new();
    for root in 0..functions.len() {
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, callees(first, &functions[root])));
        }
        while let Some((index, rest)) = path.last_mut() {
            match rest.find(|&callee| !std::mem::replace(&mut seen[callee], true)) {
                Some(callee) => path.push((callee, callees(first, &functions[callee]))),
                None => {
                    order.push(*index);
                    path.pop();
                }
            }
        }
    }
    order
}
