//! The rule for each operation, and those of jumps within a function.

use super::machine::{Machine, Step, require};
use crate::graph::TRAP;
use crate::kind::{Array, Kind};
use crate::op::{Bytes, Condition, Op, Reg, low};
use crate::value::Value;
use crate::violation::Violation;

impl Machine<'_> {
    #[inline]
    pub(super) fn step(&mut self, op: &Op) -> Step {
        match *op {
            Op::Const { dst, value } => self.write(dst, Value::public(Kind::Const(value))),
            Op::Constants { dst, offset } => {
                self.write(dst, Value::public(Kind::Near(Array::Image, offset.into())))
            }
            Op::Patch {
                dst,
                value,
                shift,
                len,
            } => self.patch(dst, value, shift, len),
            Op::Copy { dst, src, len } => self.copy(dst, src, len),
            Op::Pick {
                dst,
                a,
                b,
                ref bytes,
            } => self.pick(dst, a, b, bytes),
            Op::Compute(ref compute) => self.compute(compute),
            Op::SetUnlessEqual { dst } => self.set_unless_equal(dst),
            Op::Load { dst, address, len } => self.load(dst, address, len),
            Op::Store { src, address, len } => self.store(src, address, len),
            Op::Call(callee) => self.call(callee),
            Op::Branch {
                test,
                bytes,
                condition,
                target,
            } => self.branch(test, bytes, condition, target),
            Op::Jump(target) => {
                self.go_to(target);
                Ok(())
            }
            Op::Table {
                index,
                last,
                ref targets,
            } => self.table(index, last, targets),
            Op::TailCall(callee) => self.tail_call(callee),
            Op::Return { address } => self.leave(address),
            Op::Trap | Op::MayTrap => self.may_trap(),
            Op::Fence => Ok(()),
            Op::Refuse(violation) => Err(violation.into()),
        }
    }

    /// The CPU may guess either way, so both edges get the same values.
    fn branch(&mut self, test: Reg, bytes: Bytes, condition: Condition, target: u32) -> Step {
        let kind = self.read_public(test, bytes, Violation::SecretBranch)?;
        let mut depths = [self.cells.state.depth; 2];
        // What is known of the stack has no cell, so it must be the same all through a loop.
        if kind == Kind::Compared(8) && !self.in_loop {
            depths = [
                self.depth_given(condition)?,
                self.depth_given(condition.negated())?,
            ];
        }
        if target != TRAP {
            self.cells.state.depth = depths[0];
            self.go_to(target);
        }
        self.cells.state.depth = depths[1];
        Ok(())
    }

    fn table(&mut self, index: Reg, last: u32, targets: &[u32]) -> Step {
        let index = self.read_public(index, low(8), Violation::SecretTarget)?;
        let is_clamped = index.bound().is_some_and(|bound| bound <= last.into());
        require(is_clamped, Violation::UnknownTarget)?;
        targets.iter().for_each(|target| self.go_to(*target));
        Ok(())
    }
}
