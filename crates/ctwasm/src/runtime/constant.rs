//! The values of constant expressions.

use crate::sys::Machine;
use ctwasm_validate::ConstOp;
use zeroize::Zeroizing;

/// The bits of a constant expression of this instance.
pub(super) fn evaluate(machine: &Machine, instance: usize, ops: &[ConstOp]) -> u128 {
    if let [only] = ops {
        return step(machine, instance, *only, &mut Vec::new());
    }
    // The stack never outgrows this, so no copy of a secret global stays on the heap.
    let mut stack = Zeroizing::new(Vec::with_capacity(ops.len()));
    for &op in ops {
        let bits = step(machine, instance, op, &mut stack);
        stack.push(bits);
    }
    stack.pop().unwrap_or_default()
}

fn step(machine: &Machine, instance: usize, op: ConstOp, stack: &mut Vec<u128>) -> u128 {
    let context = machine.instance(instance);
    let (operation, mask): (fn(u64, u64) -> u64, u64) = match op {
        ConstOp::Bits(bits) => return bits,
        ConstOp::RefNull => return 0,
        ConstOp::RefFunc(func) => return context.func(func) as u128 + 1,
        ConstOp::GlobalGet(global) => return machine.global(context.global(global)),
        ConstOp::Add32 => (u64::wrapping_add, u32::MAX.into()),
        ConstOp::Sub32 => (u64::wrapping_sub, u32::MAX.into()),
        ConstOp::Mul32 => (u64::wrapping_mul, u32::MAX.into()),
        ConstOp::Add64 => (u64::wrapping_add, u64::MAX),
        ConstOp::Sub64 => (u64::wrapping_sub, u64::MAX),
        ConstOp::Mul64 => (u64::wrapping_mul, u64::MAX),
    };
    let mut operand = || stack.pop().unwrap_or_default() as u64;
    let (right, left) = (operand(), operand());
    (operation(left, right) & mask).into()
}
