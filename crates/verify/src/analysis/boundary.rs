//! How values and registers pass between a caller and its callee.

use super::frame::Tracked;
use super::machine::{Machine, Step, require, require_public, require_type};
use super::words::STALE;
use crate::convention::{Place, size_of};
use crate::kind::{Kind, Object};
use crate::op::{Reg, low};
use crate::value::{Name, Trail, Value};
use crate::violation::Violation;
use ctwasm_abi::VALUE_SIZE;
use ctwasm_validate::{FuncType, ValType};

/// Where in tracked memory a list of values starts.
pub(super) type Base = (Tracked, i32);

/// The places of values in a trampoline's array.
pub(super) fn slots(types: &[ValType]) -> impl Iterator<Item = (Place, ValType)> {
    (0..)
        .step_by(VALUE_SIZE as usize)
        .map(Place::Memory)
        .zip(types.iter().copied())
}

/// The number of slots in the array of a trampoline for this type.
pub(super) fn slot_count(ty: &FuncType) -> usize {
    ty.params().len().max(ty.results().len())
}

impl Machine<'_> {
    /// Checks that a register holds what the convention puts there.
    pub(super) fn expect(&mut self, reg: Reg, kind: Kind) -> Step {
        require(self.get(reg).kind == kind, Violation::Convention)
    }

    /// Puts a value of type `ty` in its place. The rest of a register or a slot is stale.
    pub(super) fn receive(
        &mut self,
        (place, ty): (Place, ValType),
        (part, base): Base,
        trail: Trail,
    ) -> Step {
        let size = size_of(ty);
        let mut value = self.stale(!low(size));
        value.kind = Kind::of(ty);
        if ty.is_secret() {
            value = Value::unknown(value.secret | low(size), trail);
        }
        match place {
            Place::Register(reg) => self.cells.set(reg, value),
            Place::Memory(offset) => self.poke(part, base + offset, size.max(8), value)?,
        }
        Ok(())
    }

    /// Checks that each value has its type.
    pub(super) fn hand_over(
        &mut self,
        places: impl Iterator<Item = (Place, ValType)>,
        (part, base): Base,
        leak: Violation,
    ) -> Step {
        for (place, ty) in places {
            self.cells.work += 1;
            let value = match place {
                Place::Register(reg) => self.read(reg, low(size_of(ty))),
                Place::Memory(offset) => self.peek(part, base + offset, size_of(ty))?,
            };
            require_type(value, ty, leak)?;
        }
        Ok(())
    }

    /// The start of the `size` bytes of the stack that a register points to, for a callee to fill.
    pub(super) fn lent(&mut self, reg: Reg, size: i32) -> Step<i32> {
        match self.get(reg).kind {
            Kind::Pointer(Object::Stack, at) if at <= self.top - size && at % 8 == 0 => Ok(at),
            _ => Err(Violation::Convention.into()),
        }
    }

    /// The callee may have written anything to these bytes, their padding too.
    pub(super) fn take_back(&mut self, at: i32, size: i32) -> Step {
        self.cells.work += size as usize / 8;
        let mut offsets = (at..at + size).step_by(8);
        offsets.try_for_each(|offset| self.poke(Tracked::Stack, offset, 8, self.stale(low(8))))
    }

    /// The registers that a function must leave as it found them.
    pub(super) fn preserved(&self) -> impl Iterator<Item = Reg> + use<> {
        let convention = self.convention;
        let all = convention.preserved.iter().chain(convention.half_preserved);
        all.copied()
    }

    /// Checks that the caller gets back its registers and its stack, and is returned to.
    pub(super) fn check_restored(&mut self, return_address: Value, stack_pointer: i32) -> Step {
        self.preserved()
            .try_for_each(|reg| self.expect(reg, Kind::Saved(reg)))?;
        require(
            self.stack_pointer()? == stack_pointer,
            Violation::Convention,
        )?;
        require_public(return_address, Violation::SecretTarget)?;
        require(
            return_address.kind == Kind::ReturnAddress,
            Violation::Convention,
        )
    }

    /// Forgets all that a callee need not preserve.
    pub(super) fn clobber(&mut self) {
        let convention = self.convention;
        let kept = self.preserved().chain([convention.stack_pointer]);
        self.cells.rearrange(|state| {
            let before = std::mem::replace(&mut state.registers, [STALE; Reg::COUNT]);
            kept.for_each(|reg| state.set(reg.into(), before[usize::from(reg.0)]));
        });
        self.expire();
        for &reg in convention.half_preserved {
            // One without a name has been stale in its upper half since the entry or a call.
            let mut value = self.get(reg);
            if !value.name.is_none() {
                value.secret |= self.stale(!low(8)).secret;
                value.name = Name::NONE;
                if !matches!(value.kind, Kind::Saved(_)) {
                    value.kind = Kind::Unknown;
                }
                self.cells.set_as_is(reg.into(), value);
            }
        }
    }
}
