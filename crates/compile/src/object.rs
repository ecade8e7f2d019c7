//! The machine code of one function, before it is linked.

use cranelift_codegen::binemit::Reloc;
use ctwasm_abi::{Origin, Role, TrapKind};

/// One function's code, with offsets from its start.
#[derive(Default)]
pub(crate) struct Object {
    pub(crate) code: Vec<u8>,
    pub(crate) calls: Vec<Call>,
    pub(crate) traps: Vec<(u32, TrapKind)>,
    /// As `Positions::sites`. Each offset is the start of an instruction.
    pub(crate) origins: Vec<(u32, Origin)>,
}

/// A direct call whose displacement is still to be filled in.
pub(crate) struct Call {
    pub(crate) offset: u32,
    pub(crate) kind: Reloc,
    pub(crate) addend: i64,
    pub(crate) callee: Role,
}
