//! Puts first the operand that is not needed again.
//!
//! Most of x86-64's instructions overwrite their first operand, and Cranelift copies that one if it
//! lives on, even where the second would do.

use super::inspect::{definition, home, shared_values};
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{DataFlowGraph, Function, Opcode, Value};
use rustc_hash::FxHashSet;

pub(super) fn run(function: &mut Function) {
    let shared = shared_values(function);
    let mut live = FxHashSet::default();
    for block in function.layout.blocks().collect::<Vec<_>>() {
        live.clear();
        for inst in function.layout.block_insts(block).rev().collect::<Vec<_>>() {
            let dfg = &function.dfg;
            let dies = |value| {
                let value = register(dfg, value);
                !live.contains(&value)
                    && !shared.contains(&value)
                    && home(function, value) == Some(block)
                    && !matches!(definition(dfg, value), Some((Opcode::Iconst, _)))
            };
            let swaps = match (dfg.insts[inst].opcode(), dfg.inst_args(inst)) {
                (Opcode::Band | Opcode::Bor | Opcode::Bxor | Opcode::Imul, &[a, b]) => {
                    dfg.value_type(a).is_int() && !dies(a) && dies(b)
                }
                _ => false,
            };
            // What only renames a register keeps it alive if its own result is.
            let renames =
                matches!(*dfg.inst_results(inst), [result] if register(dfg, result) != result);
            if !renames {
                live.extend(dfg.inst_values(inst).map(|value| register(dfg, value)));
            }
            if swaps {
                function.dfg.inst_args_mut(inst).swap(0, 1);
            }
        }
    }
}

/// The value whose register `value` is in.
fn register(dfg: &DataFlowGraph, value: Value) -> Value {
    match definition(dfg, value) {
        Some((Opcode::Ireduce, &[whole])) if dfg.value_type(whole) == I64 => whole,
        Some((Opcode::Uextend, &[low])) if dfg.value_type(value) == I128 => low,
        _ => value,
    }
}
