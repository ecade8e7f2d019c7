//! What an attacker who can measure time is taken to see.

use crate::value::Value;
use ctwasm_validate::{Escaped, Mnemonic, ModuleInfo};
use std::fmt;

/// What kind of thing an instruction shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObservationKind {
    /// Whether the condition of `if`, `br_if` or `select` holds, or the index of `br_table`.
    Condition,
    /// A place in a memory, a table or a segment, with the instruction's offset added.
    Address,
    /// The length of a bulk operation, or how far a memory or a table is to grow.
    Size,
    /// The index of an indirect call.
    Callee,
    /// An operand of a division, a remainder or a float operator, the count of a vector shift, or
    /// the value of `memory.fill`.
    Operand,
    /// A value that the program reveals on purpose.
    Declassified,
}

impl fmt::Display for ObservationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Condition => "condition",
            Self::Address => "address",
            Self::Size => "size",
            Self::Callee => "callee",
            Self::Operand => "operand",
            Self::Declassified => "declassified",
        })
    }
}

/// An instance in a store. They are numbered from 0, as they are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InstanceId(pub usize);

/// An instruction of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The instance.
    pub instance: InstanceId,
    /// The function, by its index in the module.
    pub func: u32,
    /// The offset of the instruction in the module.
    pub offset: usize,
    /// What the instruction is.
    pub mnemonic: Mnemonic,
}

impl Place {
    /// The name of its function in `info`, or else the index, safe for a terminal.
    pub fn function(&self, info: &ModuleInfo) -> String {
        match info.func_name(self.func) {
            Some(name) => Escaped(name).to_string(),
            None => format!("function {}", self.func),
        }
    }
}

/// One thing that an instruction shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Observation {
    /// What kind of thing it is.
    pub kind: ObservationKind,
    /// What is seen.
    pub value: Value,
    /// The instruction.
    pub place: Place,
}

/// Where a secret came from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The host wrote it to a memory.
    Write {
        /// The first byte of that write.
        address: u64,
        /// The number of its bytes.
        len: u64,
    },
    /// The host passed it to a function.
    Argument {
        /// The export.
        function: String,
        /// The parameter, from 0.
        index: u32,
    },
    /// The program marked it as secret, by this call unless the mark was called from the host.
    Mark(Option<Place>),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Write { address, len } => {
                write!(f, "the write of bytes {address}..{}", address + len)
            }
            Self::Argument { function, index } => {
                write!(f, "parameter {index} of `{}`", Escaped(function))
            }
            Self::Mark(_) => f.write_str("a mark in the program"),
        }
    }
}

/// The instruction that runs, and then each call that waits for it.
pub type Calls<'a> = &'a mut dyn Iterator<Item = Place>;

/// Watches a run. `()` watches nothing.
pub trait Observer {
    /// Takes each observation as it is made, before the instruction has its effect or traps.
    fn observe(&mut self, observation: &Observation, calls: Calls<'_>);

    /// Asked every few thousand instructions, since the interpreter has no clock.
    fn interrupts(&mut self) -> bool {
        false
    }

    /// Told where the run was, if it ends without a result.
    fn stopped(&mut self, _calls: Calls<'_>) {}
}

impl Observer for () {
    fn observe(&mut self, _: &Observation, _: Calls<'_>) {}
}
