//! A module's machine code, linked and ready to map.

use crate::context::Bounds;
use crate::position::Positions;
use std::ops::Range;

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arch {
    /// x86-64 with at least SSE4.2.
    X86_64,
    /// 64-bit Arm.
    Aarch64,
}

/// A module's code. It is position-independent and needs no relocation, so the bytes that the
/// verifier reads are the bytes that run.
#[derive(Clone, Debug)]
pub struct Image {
    /// The instruction set.
    pub arch: Arch,
    /// How the code keeps inside its memories.
    pub bounds: Bounds,
    /// The code, to be mapped at a multiple of 64 bytes.
    pub code: Vec<u8>,
    /// The functions in `code`, by ascending offset. A function that is inlined wherever it is
    /// called, and that has no reference in the instance context, is absent.
    pub functions: Vec<Function>,
    /// By type index, the offset of `extern "C" fn(context, code, values)`, which calls a function
    /// of that type. Present for the type of each function that the module defines and that has a
    /// reference in the instance context.
    pub entries: Vec<Option<u32>>,
    /// The instructions that may fault, by ascending offset.
    pub traps: Vec<(u32, TrapKind)>,
    /// What the traps and the calls stand for.
    pub positions: Positions,
}

/// A function in an [`Image`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    /// What it implements.
    pub role: Role,
    /// Its instructions, jump tables and constants. It is entered at the start.
    pub range: Range<u32>,
}

/// What a function in an [`Image`] implements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The module's function of this index.
    Wasm(u32),
    /// The marker for `declassify` at this secret type: `(context, value) -> value`.
    Declassify(ctwasm_validate::ValType),
}

/// Why an instruction faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrapKind {
    /// `unreachable`.
    Unreachable,
    /// A load or store past the end of its memory.
    MemoryOutOfBounds,
    /// `table.get` or `table.set` past the end of its table.
    TableOutOfBounds,
    /// An indirect call past the end of its table.
    UndefinedElement,
    /// An indirect call through a null element.
    UninitializedElement,
    /// An indirect call to a function of another type, labels and trust included.
    BadSignature,
    /// A quotient or a converted float that does not fit.
    IntegerOverflow,
    /// A division or a remainder by zero.
    DivisionByZero,
    /// A NaN converted to an integer.
    BadConversion,
    /// A frame below the stack limit.
    StackOverflow,
    /// The store's interrupt flag was set.
    Interrupt,
}
