//! The transfer rules of loads and stores: what lies at each kind of address.

use super::frame::Tracked;
use super::machine::{Machine, Step, require, require_public, require_type};
use crate::convention::size_of;
use crate::kind::{Array, Function, Kind, MAX_INDEX, Object};
use crate::op::{Address, Reg, low};
use crate::subject::Unit;
use crate::value::Value;
use crate::violation::{Origin, Violation};
use ctwasm_abi::{Bounds, Field, PAGE_SIZE, SPARE_ELEMENTS, func_ref, region, store};
use ctwasm_validate::{Label, Mutability, ValType};

/// The function's own context.
pub(super) const CONTEXT: Kind = Kind::Pointer(Object::Context, 0);

// An index that is clamped to a table's length reaches one element past the last.
const _: () = assert!(SPARE_ELEMENTS >= 1);

/// What an access has been shown to lie in.
enum Target {
    Tracked(Tracked, i32),
    Memory(Label),
    Constants,
    /// An element of a table of this type.
    Element(ValType),
    /// The global with this index.
    Global(u32),
    /// Perhaps a field of one of the runtime's structures.
    Field(Object, u32),
}

impl Machine<'_> {
    pub(super) fn load(&mut self, dst: Reg, address: Address, len: u8) -> Step {
        let mut value = match self.resolve(address, len)? {
            Target::Tracked(part, offset) => self.peek(part, offset, len)?,
            Target::Memory(Label::Secret) => {
                Value::unknown(low(len), self.trails.start(Origin::Memory))
            }
            Target::Memory(Label::Public) | Target::Constants => Value::PUBLIC,
            Target::Element(ValType::FuncRef) => {
                Value::public(Kind::Pointer(Object::Loaded(self.site), 0))
            }
            Target::Element(ty) => Value::public(Kind::of(ty)),
            Target::Global(global) => match self.subject.info.globals[global as usize].content() {
                ty if ty.is_secret() => {
                    Value::unknown(low(len), self.trails.start(Origin::Global(global)))
                }
                ty => Value::public(Kind::of(ty)),
            },
            Target::Field(object, offset) => {
                let kind = self.field(object, offset, len);
                let kind = kind.ok_or(Violation::UnknownAddress)?;
                if let Object::Loaded(_) | Object::Checked(..) = object {
                    // It may be null, and no system that we support maps the first page.
                    self.may_trap()?;
                }
                Value::public(kind)
            }
        };
        value.kind = value.kind.narrowed(len);
        self.mark(Reg::LOADED, &value);
        self.write(dst, value)
    }

    pub(super) fn store(&mut self, src: Reg, address: Address, len: u8) -> Step {
        let target = self.resolve(address, len)?;
        let value = self.read_copy(src, len);
        self.mark(Reg::LOADED, &value);
        match target {
            Target::Tracked(part, offset) => {
                let value = self.carried(value);
                self.poke(part, offset, len, value)
            }
            Target::Memory(Label::Secret) => Ok(()),
            Target::Memory(Label::Public) => require_public(value, Violation::SecretStored),
            Target::Element(ty) => require_type(value, ty, Violation::SecretStored),
            Target::Global(global) => {
                let ty = self.subject.info.globals[global as usize];
                require(
                    ty.mutability() == Mutability::Var,
                    Violation::UnknownAddress,
                )?;
                require_type(value, ty.content(), Violation::SecretStored)
            }
            Target::Field(Object::Store, store::STACK_MARK) if len == 8 => self.store_mark(value),
            Target::Field(Object::Store, store::CALLER) if len == 8 && value.kind == CONTEXT => {
                self.write(Reg::CALLER, value)
            }
            Target::Field(..) | Target::Constants => Err(Violation::UnknownAddress.into()),
        }
    }

    /// What the `len` bytes at an address lie in. The address must be public.
    #[inline]
    fn resolve(&mut self, address: Address, len: u8) -> Step<Target> {
        let mut kind = self.read_public(address.base, low(8), Violation::SecretAddress)?;
        let base = kind;
        if address.index != Reg::ZERO {
            let index = self.read_public(address.index, low(8), Violation::SecretAddress)?;
            kind = kind.plus(index.shifted(address.shift));
        }
        let end = |offset: u64| offset.saturating_add(len.into());
        match kind.plus(Kind::Const(address.offset as u64)) {
            Kind::Pointer(object, offset) => self.within(object, offset, len),
            Kind::Near(Array::Memory(memory), offset) => self.in_memory(memory, false, end(offset)),
            Kind::Within(Array::Memory(memory), over) => {
                self.in_memory(memory, true, end(over.into()))
            }
            Kind::Near(Array::Image, offset) => {
                let size = self.subject.image.code.len() as u64;
                require(end(offset) <= size, Violation::OutOfBounds).map(|()| Target::Constants)
            }
            _ if is_array(base) => Err(Violation::OutOfBounds.into()),
            _ => Err(Violation::UnknownAddress.into()),
        }
    }

    /// An access that ends at most `end` bytes past a memory's base, or `past_length` that many
    /// past its length. All from the length to the end of the guard faults.
    #[inline]
    fn in_memory(&self, memory: u32, past_length: bool, end: u64) -> Step<Target> {
        let (ty, bounds) = (
            self.subject.info.memories[memory as usize],
            self.subject.image.bounds,
        );
        let always_there = if past_length {
            0
        } else {
            ty.minimum() * PAGE_SIZE
        };
        let guard_start = match bounds {
            Bounds::Guard if !past_length => MAX_INDEX + 1,
            _ => always_there,
        };
        require(
            end <= guard_start + bounds.guard_size(),
            Violation::OutOfBounds,
        )?;
        if end > always_there {
            self.may_trap()?;
        }
        Ok(Target::Memory(ty.label()))
    }

    #[inline]
    fn within(&self, object: Object, offset: i32, len: u8) -> Step<Target> {
        let info = self.subject.info;
        let (global, at) = match (object, u32::try_from(offset)) {
            (Object::Stack, _) => return Ok(Target::Tracked(Tracked::Stack, offset)),
            (Object::Area, _) => return Ok(Target::Tracked(Tracked::Area, offset)),
            (Object::Elements(table) | Object::Element(table), at) => {
                let ty = info.tables[table as usize];
                let last = if object == Object::Elements(table) {
                    ty.minimum()
                } else {
                    0
                };
                let fits = |at: u32| len == 8 && at.is_multiple_of(8) && u64::from(at / 8) <= last;
                require(at.is_ok_and(fits), Violation::OutOfBounds)?;
                return Ok(Target::Element(ty.element()));
            }
            (_, Err(_)) => return Err(Violation::UnknownAddress.into()),
            (Object::Global(global), Ok(at)) => (global, at),
            (Object::Context, Ok(at)) => match self.subject.layout.field_at(at) {
                Some((Field::Global(global), at)) => (global, at),
                _ => return Ok(Target::Field(object, at)),
            },
            (_, Ok(at)) => return Ok(Target::Field(object, at)),
        };
        let ty = info.globals[global as usize].content();
        let fits = match Kind::of(ty) {
            Kind::Unknown => at + u32::from(len) <= size_of(ty).into(),
            // A part of a reference is none.
            _ => (at, len) == (0, 8),
        };
        require(fits, Violation::UnknownAddress).map(|()| Target::Global(global))
    }

    /// What a load finds in one of the runtime's structures, all of which are public.
    fn field(&self, object: Object, offset: u32, len: u8) -> Option<Kind> {
        let pointer = |object| Kind::Pointer(object, 0);
        let length = |array| Kind::Clamped(array, 0);
        Some(match (object, offset, len) {
            (Object::Context, offset, 8) => self.context_field(offset)?,
            (Object::Store, store::STACK_LIMIT, 8) => Kind::StackLimit(0),
            (Object::Store, store::STACK_MARK, 8) => Kind::StackMark,
            (Object::Store, store::INTERRUPT, 8) => pointer(Object::Interrupt),
            (Object::Store, store::EXIT, 8) => Kind::Exit,
            (Object::Interrupt, 0, 4) => Kind::Unknown,
            (Object::MemoryRegion(at), region::BASE, 8) => Kind::Near(Array::Memory(at), 0),
            (Object::MemoryRegion(at), region::LENGTH, 4 | 8) => length(Array::Memory(at)),
            (Object::TableRegion(at), region::BASE, 8) => pointer(Object::Elements(at)),
            (Object::TableRegion(at), region::LENGTH, 4 | 8) => length(Array::Table(at)),
            (Object::Loaded(site), func_ref::SIGNATURE, 8) => Kind::SignatureOf(site),
            (Object::Loaded(_), offset, 8) => function_field(Function::Unchecked, offset)?,
            (Object::Checked(site, ty), offset, 8) => {
                function_field(Function::Checked(site, ty), offset)?
            }
            _ => return None,
        })
    }

    fn context_field(&self, offset: u32) -> Option<Kind> {
        let (info, bounds) = (self.subject.info, self.subject.image.bounds);
        let object = match self.subject.layout.field_at(offset)? {
            (Field::Store, 0) => Object::Store,
            // A host function's context has no other field in common with an instance's.
            _ if matches!(self.unit, Unit::Host(_)) => return None,
            (Field::FuncRef(func), func_ref::SIGNATURE) => {
                return Some(Kind::Signature(info.funcs[func as usize]));
            }
            (Field::FuncRef(func), within) => return function_field(Function::Index(func), within),
            (Field::Signature(ty), 0) => return Some(Kind::Signature(ty)),
            (Field::MemoryBase(memory), 0) if bounds == Bounds::Guard => {
                return Some(Kind::Near(Array::Memory(memory), 0));
            }
            (Field::Memory(memory), 0) => Object::MemoryRegion(memory),
            (Field::ImportedGlobal(global), 0) => Object::Global(global),
            (Field::Table(table), 0) => Object::TableRegion(table),
            _ => return None,
        };
        Some(Kind::Pointer(object, 0))
    }
}

fn is_array(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Near(..)
            | Kind::Within(..)
            | Kind::Pointer(Object::Elements(_) | Object::Element(_), _)
    )
}

fn function_field(function: Function, offset: u32) -> Option<Kind> {
    match offset {
        func_ref::CODE => Some(Kind::Code(function)),
        func_ref::CONTEXT => Some(Kind::ContextOf(function)),
        _ => None,
    }
}
