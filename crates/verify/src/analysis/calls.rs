//! The transfer rules at a function's boundaries: its entry, its calls and its returns.
//!
//! Each rule that a caller assumes here is one that a callee is checked for here.

use super::boundary::{Base, slot_count, slots};
use super::frame::Tracked;
use super::machine::{Machine, Step, require, require_public};
use super::memory::CONTEXT;
use super::state::Depth;
use crate::convention::{Passing, Place};
use crate::kind::{Function, Kind, Object};
use crate::op::{Bytes, Callee, Op, Reg, low};
use crate::subject::Unit;
use crate::value::{Trail, Value};
use crate::violation::{Origin, Violation};
use ctwasm_abi::{Role, VALUE_SIZE, entry_frame};
use ctwasm_validate::{FuncType, Label, Trust, ValType};
use std::borrow::Cow;

const AREA: Kind = Kind::Pointer(Object::Area, 0);

impl<'a> Machine<'a> {
    /// Sets up the state on entry.
    pub(super) fn enter(&mut self) -> Step {
        let (convention, passing) = (self.convention, self.passing);
        let stack_pointer = Value::public(Kind::Pointer(Object::Stack, 0));
        self.cells.set(convention.stack_pointer, stack_pointer);
        for reg in self.preserved() {
            let mut value = self.stale(Bytes::MAX);
            value.kind = Kind::Saved(reg);
            self.cells.set_as_is(reg.into(), value);
        }

        // The caller has checked its own frame, and the runtime has set a trampoline's aside.
        let arguments = convention.return_address_size();
        let mut checked = arguments;
        if let Unit::Entry(_) = self.unit {
            let count = slot_count(self.ty);
            checked -= entry_frame(count) as i32;
            (self.top, self.area_size) = (arguments, (count as u32 * VALUE_SIZE) as i32);
            let kinds = [CONTEXT, Kind::Code(Function::Entered), AREA];
            for (reg, kind) in convention.c_arguments.into_iter().zip(kinds) {
                self.cells.set(reg, Value::public(kind));
            }
            self.receive_parameters(slots(self.ty.params()), (Tracked::Area, 0))?;
        } else {
            (self.top, self.area_size) = (arguments + passing.params.size, passing.results.size);
            self.cells.set(passing.context, Value::public(CONTEXT));
            if self.area_size > 0 {
                self.cells.set(convention.area, Value::public(AREA));
            }
            let places = passing.params.values.iter().copied();
            self.receive_parameters(places, (Tracked::Stack, arguments))?;
        }
        self.cells.state.depth = Depth {
            allowed: checked,
            marked: checked,
            unmarked: None,
        };
        let address = Value::public(Kind::ReturnAddress);
        match convention.link {
            Some(link) => self.write(link, address),
            None => self.poke(Tracked::Stack, 0, 8, address),
        }
    }

    fn receive_parameters(
        &mut self,
        places: impl Iterator<Item = (Place, ValType)>,
        base: Base,
    ) -> Step {
        for (index, parameter @ (_, ty)) in (0..).zip(places) {
            let trail = match ty.label() {
                Label::Secret => self.trails.start(Origin::Parameter(index)),
                Label::Public => Trail::NONE,
            };
            self.receive(parameter, base, trail)?;
        }
        Ok(())
    }

    pub(super) fn leave(&mut self, address: Reg) -> Step {
        let mut address = self.get(address);
        address.secret &= low(8);
        self.check_restored(address, self.top)?;
        let (area, leak) = ((Tracked::Area, 0), Violation::SecretResult);
        if let Unit::Entry(_) = self.unit {
            return self.hand_over(slots(self.ty.results()), area, leak);
        }
        self.hand_over(self.passing.results.values.iter().copied(), area, leak)?;
        let is_marker = matches!(self.unit, Unit::Function(Role::Declassify(_)));
        require(!is_marker || self.is_fenced(), Violation::Unfenced)
    }

    /// Whether every guess is settled before the current operation runs.
    fn is_fenced(&self) -> bool {
        let is_plain = |op: &Op| matches!(op, Op::Copy { .. } | Op::Load { .. } | Op::Compute(_));
        let before = &self.graph.ops[..self.site as usize];
        matches!(before, [Op::Fence, rest @ ..] if rest.iter().all(is_plain))
    }

    /// The type of a callee and the context that it takes, if this function may call it.
    fn callee(&mut self, callee: Callee) -> Step<(Cow<'a, FuncType>, Kind)> {
        let (subject, info) = (self.subject, self.subject.info);
        let untrusted = self.ty.trust() == Trust::Untrusted;
        let (ty, context) = match callee {
            Callee::Direct(offset) => match subject
                .function_at(offset)
                .ok_or(Violation::UnknownTarget)?
            {
                Role::Declassify(_) if untrusted || matches!(self.unit, Unit::Entry(_)) => {
                    return Err(Violation::UntrustedDeclassify.into());
                }
                role => (subject.callee_type(role), CONTEXT),
            },
            Callee::Indirect(reg) => {
                let Kind::Code(function) =
                    self.read_public(reg, low(8), Violation::SecretTarget)?
                else {
                    return Err(Violation::UnknownTarget.into());
                };
                let context = Kind::ContextOf(function);
                let (ty, context) = match function {
                    Function::Entered => (self.ty, CONTEXT),
                    Function::Index(func) => (info.func_type(func), context),
                    Function::Checked(_, ty) => (&info.types[ty as usize], context),
                    Function::Unchecked => return Err(Violation::UncheckedSignature.into()),
                };
                if function != Function::Entered {
                    // It may be a host function, to which the runtime presents this instance.
                    self.expect(Reg::CALLER, CONTEXT)?;
                }
                (Cow::Borrowed(ty), context)
            }
        };
        let is_allowed = !untrusted || ty.trust() == Trust::Untrusted;
        require(is_allowed, Violation::UntrustedCall).map(|()| (ty, context))
    }

    /// Checks the arguments of a call, of which those on the stack start at `arguments`.
    fn pass_arguments(&mut self, callee: Callee, arguments: i32) -> Step<Passing> {
        let (ty, context) = self.callee(callee)?;
        let passing = self.convention.passing(&ty);
        self.cells.work += ty.results().len();
        let fit = arguments + passing.params.size <= self.top;
        require(fit, Violation::Convention)?;
        self.expect(passing.context, context)?;
        let places = passing.params.values.iter().copied();
        self.hand_over(
            places,
            (Tracked::Stack, arguments),
            Violation::SecretArgument,
        )?;
        Ok(passing)
    }

    pub(super) fn call(&mut self, callee: Callee) -> Step {
        if matches!(callee, Callee::Indirect(reg) if self.get(reg).kind == Kind::Exit) {
            return self.request();
        }
        let arguments = self.stack_pointer()?;
        let Passing {
            params, results, ..
        } = self.pass_arguments(callee, arguments)?;
        self.check_callers_stack(arguments)?;
        let popped = arguments + params.size;
        let area = match results.size {
            0 => popped,
            size => self.lent(self.convention.area, size)?,
        };
        self.check_record(popped.max(area + results.size))?;

        self.clobber();
        if params.size > 0 {
            let popped = Value::public(Kind::Pointer(Object::Stack, popped));
            self.write(self.convention.stack_pointer, popped)?;
        }
        self.take_back(area, results.size)?;
        let trail = self.trails.start(Origin::Call);
        let trail = self.trails.extend(trail, self.site);
        let mut results = results.values.into_iter();
        results.try_for_each(|result| self.receive(result, (Tracked::Stack, area), trail))
    }

    pub(super) fn tail_call(&mut self, callee: Callee) -> Step {
        let is_wasm = matches!(self.unit, Unit::Function(Role::Wasm(_)));
        require(is_wasm, Violation::Convention)?;
        let stack_pointer = self.stack_pointer()?;
        let between = self.convention.return_address_size();
        let Passing {
            params, results, ..
        } = self.pass_arguments(callee, stack_pointer + between)?;
        let mut return_address = match self.convention.link {
            Some(link) => self.get(link),
            None => self.peek(Tracked::Stack, stack_pointer, 8)?,
        };
        return_address.secret &= low(8);
        self.check_restored(return_address, self.top - params.size - between)?;
        self.check_callers_stack(stack_pointer + between)?;
        if results.size > 0 {
            self.expect(self.convention.area, AREA)?;
        }

        // The callee's results become ours.
        let (ours, theirs) = (&self.passing.results.values, &results.values);
        let erased = |(_, ty): &(Place, ValType)| ty.to_public();
        let agree = ours.iter().map(erased).eq(theirs.iter().map(erased));
        require(agree, Violation::Convention)?;
        let mut pairs = ours.iter().zip(theirs);
        if pairs.any(|(ours, theirs)| ours.1.label() < theirs.1.label()) {
            let secret = Value::unknown(1, self.trails.start(Origin::Call));
            require_public(secret, Violation::SecretResult)?;
        }
        Ok(())
    }
}
