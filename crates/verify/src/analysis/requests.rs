//! The rules of calls to the runtime, which believes their operands and handles them in variable time.

use super::boundary::{slot_count, slots};
use super::frame::Tracked;
use super::machine::{Machine, Step, require, require_public, require_type};
use super::memory::CONTEXT;
use crate::kind::{Kind, MAX_INDEX};
use crate::op::{Reg, low};
use crate::subject::Unit;
use crate::value::Value;
use crate::violation::{Origin, Violation};
use ctwasm_abi::{Request, VALUE_SIZE};
use ctwasm_validate::{ModuleInfo, ValType};

impl Machine<'_> {
    pub(super) fn request(&mut self) -> Step {
        let [context, request, operands @ ..] = self.convention.c_arguments;
        self.expect(context, CONTEXT)?;
        let request = match self.read_public(request, low(8), Violation::SecretArgument)? {
            Kind::Const(word) => Request::decode(word),
            _ => None,
        };
        let request = request.ok_or(Violation::UnknownRequest)?;
        let stack_pointer = self.stack_pointer()?;
        if let (Request::HostCall, Unit::Host(_)) = (request, self.unit) {
            self.call_host(operands)?;
        } else {
            self.check_operands(request, operands)?;
            self.check_record(stack_pointer)?;
        }
        self.check_callers_stack(stack_pointer)?;
        self.clobber();
        self.write(self.convention.c_result, Value::PUBLIC)
    }

    fn check_operands(&mut self, request: Request, operands: [Reg; 3]) -> Step {
        let info = self.subject.info;
        let types = operand_types(info, request).ok_or(Violation::UnknownRequest)?;
        if let Request::MemoryCopy { to, from } = request
            && info.memories[from as usize].label() > info.memories[to as usize].label()
        {
            let secret = Value::unknown(1, self.trails.start(Origin::Memory));
            require_public(secret, Violation::SecretCopied)?;
        }
        for (operand, ty) in operands.into_iter().zip(types) {
            let value = self.read(operand, low(8));
            require_type(value, ty, Violation::SecretArgument)?;
            let is_extended = matches!(value.kind.bound(), Some(..=MAX_INDEX));
            require(ty != ValType::I32 || is_extended, Violation::UnknownRequest)?;
        }
        Ok(())
    }

    /// The host function has the trampoline's own type, and takes its values in an array.
    fn call_host(&mut self, [array, unused @ ..]: [Reg; 3]) -> Step {
        for operand in unused {
            self.read_public(operand, low(8), Violation::SecretArgument)?;
        }
        let size = (slot_count(self.ty) as u32 * VALUE_SIZE) as i32;
        let at = self.lent(array, size)?;
        let is_aligned = at.rem_euclid(16) == self.convention.return_address_size();
        require(is_aligned, Violation::Convention)?;
        let base = (Tracked::Stack, at);
        self.hand_over(slots(self.ty.params()), base, Violation::SecretArgument)?;
        self.check_record(at + size)?;
        self.take_back(at, size)?;
        let trail = self.trails.start(Origin::Call);
        slots(self.ty.results()).try_for_each(|result| self.receive(result, base, trail))
    }
}

/// The types of a request's operands, if the module has all that it names and their types agree.
fn operand_types(info: &ModuleInfo, request: Request) -> Option<[ValType; 3]> {
    const I32: ValType = ValType::I32;
    let has_memory = |index: u32| (index as usize) < info.memories.len();
    let has_data = |index: u32| (index as usize) < info.data.len();
    let in_table = |index: u32| Some(info.tables.get(index as usize)?.element());
    let in_segment = |index: u32| info.elements.get(index as usize);
    let exists = match request {
        Request::HostCall => false,
        Request::MemoryGrow { memory } | Request::MemoryFill { memory } => has_memory(memory),
        Request::MemoryCopy { to, from } => has_memory(to) && has_memory(from),
        Request::MemoryInit { memory, segment } => has_memory(memory) && has_data(segment),
        Request::DataDrop { segment } => has_data(segment),
        Request::TableGrow { table } => return Some([in_table(table)?, I32, I32]),
        Request::TableFill { table } => return Some([I32, in_table(table)?, I32]),
        Request::TableCopy { to, from } => in_table(to)? == in_table(from)?,
        Request::TableInit { table, segment } => in_table(table)? == in_segment(segment)?.ty,
        Request::ElemDrop { segment } => in_segment(segment).is_some(),
    };
    exists.then_some([I32; 3])
}
