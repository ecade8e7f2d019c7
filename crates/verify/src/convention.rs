//! Where arguments and results are passed: Cranelift's `tail` convention, restated.

use crate::op::Reg;
use ctwasm_validate::{FuncType, ValType};
use smallvec::SmallVec;

/// The registers that a target's calls use.
pub(crate) struct Convention {
    pub(crate) stack_pointer: Reg,
    /// Points to the caller's frame pointer, above which lies the return address.
    pub(crate) frame_pointer: Reg,
    /// Holds the return address, unless a call pushes that.
    pub(crate) link: Option<Reg>,
    pub(crate) integer_arguments: &'static [Reg],
    pub(crate) integer_results: &'static [Reg],
    /// For floats and vectors, as arguments and as results.
    pub(crate) vectors: &'static [Reg],
    /// Points to the area for results that do not fit. It may be the first argument register, and
    /// then moves the arguments up by one.
    pub(crate) area: Reg,
    /// Left as they were by a callee, in this convention and in C's.
    pub(crate) preserved: &'static [Reg],
    /// Likewise, but only in their low 8 bytes.
    pub(crate) half_preserved: &'static [Reg],
    pub(crate) c_arguments: [Reg; 5],
    pub(crate) c_result: Reg,
}

/// Where one value is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Register(Reg),
    /// At this offset in the stack arguments or in the result area.
    Memory(i32),
}

/// Where a list of values is passed.
#[derive(Default)]
pub(crate) struct Places {
    pub(crate) values: SmallVec<[(Place, ValType); 8]>,
    /// The bytes of memory that they take.
    pub(crate) size: i32,
}

/// Where a function of some type takes and leaves its values.
pub(crate) struct Passing {
    pub(crate) context: Reg,
    pub(crate) params: Places,
    pub(crate) results: Places,
}

/// The size of a value in bytes.
pub(crate) fn size_of(ty: ValType) -> u8 {
    match ty.to_public() {
        ValType::I32 | ValType::F32 => 4,
        ValType::V128 => 16,
        _ => 8,
    }
}

impl Convention {
    /// The bytes between the stack pointer on entry and the stack arguments.
    pub(crate) fn return_address_size(&self) -> i32 {
        if self.link.is_some() { 0 } else { 8 }
    }

    pub(crate) fn passing(&self, ty: &FuncType) -> Passing {
        let results = self.assign(ty.results(), self.integer_results);
        let displaced = results.size > 0 && self.area == self.integer_arguments[0];
        let integers = &self.integer_arguments[usize::from(displaced)..];
        Passing {
            context: integers[0],
            params: self.assign(ty.params(), &integers[1..]),
            results,
        }
    }

    fn assign(&self, types: &[ValType], integers: &[Reg]) -> Places {
        let (mut integers, mut vectors) = (integers.iter(), self.vectors.iter());
        let mut places = Places::default();
        let mut used = 0u32;
        for &ty in types {
            let register = match ty.to_public() {
                ValType::F32 | ValType::F64 | ValType::V128 => vectors.next(),
                _ => integers.next(),
            };
            let place = register.copied().map(Place::Register).unwrap_or_else(|| {
                let size = u32::from(size_of(ty).max(8));
                used = used.next_multiple_of(size) + size;
                Place::Memory((used - size) as i32)
            });
            places.values.push((place, ty));
        }
        places.size = used.next_multiple_of(16) as i32;
        places
    }
}
