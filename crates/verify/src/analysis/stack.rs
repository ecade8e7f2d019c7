//! The rules of the stack pointer: the limit, and the mark that says how much is to be wiped.
//!
//! Only here is anything learned from a branch, so only these rules can fail on a path that the CPU
//! has guessed. There a frame may lie past the limit, and so on top of other memory, which the other
//! rules take it never to do. `docs/security.md` lists this as outside the guarantee.

use super::machine::{Machine, Step, require, require_public};
use super::state::Depth;
use crate::kind::{Kind, Object};
use crate::op::{Condition, Reg};
use crate::value::Value;
use crate::violation::Violation;
use ctwasm_abi::{STACK_MARK_SLACK, UNCHECKED_FRAME};

impl Machine<'_> {
    /// The stack pointer's distance from where it stood on entry.
    #[inline]
    pub(super) fn stack_pointer(&mut self) -> Step<i32> {
        match self.get(self.convention.stack_pointer).kind {
            Kind::Pointer(Object::Stack, offset) => Ok(offset),
            _ => Err(Violation::Convention.into()),
        }
    }

    /// Sets a register to a value that the current operation has made or moved.
    #[inline]
    pub(super) fn write(&mut self, reg: Reg, value: Value) -> Step {
        if reg == self.convention.stack_pointer {
            self.move_stack_pointer(value)?;
        } else if reg == self.convention.frame_pointer {
            self.record = None;
        }
        self.mark(reg, &value);
        if reg != Reg::DISCARD {
            let value = self.carried(value);
            self.cells.set(reg, value);
        }
        Ok(())
    }

    /// Checks a new stack pointer, and forgets what it leaves behind: a callee or a signal handler
    /// may overwrite that with a secret at any time.
    fn move_stack_pointer(&mut self, value: Value) -> Step {
        require_public(value, Violation::SecretAddress)?;
        let new = match value.kind {
            Kind::Pointer(Object::Stack, new) if new <= self.top && new % 8 == 0 => new,
            _ => return Err(Violation::Convention.into()),
        };
        let (old, depth) = (self.stack_pointer()?, self.cells.state.depth);
        if new <= old {
            let lowest = depth.allowed.saturating_sub_unsigned(UNCHECKED_FRAME);
            return require(lowest <= new, Violation::UncheckedStack);
        }
        // After a trap the runtime wipes down to the stack pointer, and otherwise only to the mark.
        let wiped = depth.marked.saturating_sub_unsigned(STACK_MARK_SLACK);
        require(wiped <= old, Violation::UncheckedStack)?;
        let kept = self.stack_words(new);
        self.cells.rearrange(|state| state.words.truncate(kept));
        self.record = None;
        Ok(())
    }

    /// The number of words in the result area, and in the stack from `offset` up.
    #[inline]
    pub(super) fn stack_words(&self, offset: i32) -> u32 {
        self.area_size as u32 / 8 + self.top.abs_diff(offset).div_ceil(8)
    }

    /// Checks what a callee assumes of the stack pointer that its caller had.
    pub(super) fn check_callers_stack(&self, offset: i32) -> Step {
        let aligned = offset.rem_euclid(16) == self.convention.return_address_size();
        require(aligned, Violation::Convention)?;
        let marked = self.cells.state.depth.marked;
        require(marked <= offset, Violation::UncheckedStack)
    }

    /// What is known of the stack once a comparison is seen to have this outcome.
    pub(super) fn depth_given(&mut self, condition: Condition) -> Step<Depth> {
        let mut depth = self.cells.state.depth;
        let (left, right) = (self.get(Reg::LEFT).kind, self.get(Reg::RIGHT).kind);
        let Some((smaller, larger, _)) = condition.order(left, right) else {
            return Ok(depth);
        };
        // An address further down might have wrapped around.
        let lowest = self.stack_pointer()?;
        match (smaller, larger) {
            (Kind::StackLimit(over), Kind::Pointer(Object::Stack, at)) if at >= lowest => {
                depth.allowed = depth.allowed.min(at.saturating_sub_unsigned(over));
            }
            (Kind::StackMark, Kind::Pointer(Object::Stack, at)) if at >= lowest => {
                depth.allowed = depth.allowed.min(at);
                depth.marked = depth.marked.min(at);
            }
            (Kind::Pointer(Object::Stack, at), Kind::StackMark) => depth.unmarked = Some(at),
            _ => {}
        }
        Ok(depth)
    }

    /// The mark may only be lowered, and not below the limit: the runtime writes zeros down to it.
    pub(super) fn store_mark(&mut self, value: Value) -> Step {
        require_public(value, Violation::SecretStored)?;
        let depth = &mut self.cells.state.depth;
        match value.kind {
            Kind::Pointer(Object::Stack, at)
                if depth.unmarked == Some(at) && depth.allowed <= at =>
            {
                depth.marked = depth.marked.min(at);
            }
            _ => return Err(Violation::UncheckedStack.into()),
        }
        self.expire();
        Ok(())
    }
}
