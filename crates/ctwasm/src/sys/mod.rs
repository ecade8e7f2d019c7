//! Everything that is `unsafe`, and the state whose invariants it relies on. It imports only the
//! crate's leaves, and no pointer leaves it: the rest of the crate names things by index, and a
//! wrong index is a panic. Each part uses only those above it.
//!
//! | part | job |
//! | --- | --- |
//! | `owned`, `layout` | the structures that generated code points to |
//! | `linux/` | all that differs between systems: assembly, mappings, signals, stacks and `fork` |
//! | `os` | takes its place on any other system, and refuses to make an engine |
//! | `signature`, `code` | machine code, verified and mapped |
//! | `memory`, `table`, `context` | the items of a store |
//! | `machine`, `link`, `bulk` | a store's items together, and what is done to them |
//! | `trace`, `call` | the way into generated code, and the ways out |
//!
//! Soundness rests on generated code keeping the contract of `ctwasm_abi`, and on three invariants:
//!
//! 1. A machine frees and moves nothing that generated code points to until it is retired.
//! 2. Each item of an instance has the type that the instance's code declares for it.
//! 3. A `funcref` that generated code can read is null, or points to a reference of that machine
//!    that has code. Any bits are a value of any other type.
//!
//! It asks one thing of the rest of the crate: a [`Host`] never replaces its [`Machine`].

mod bulk;
mod call;
mod code;
mod context;
mod layout;
mod link;
mod machine;
mod memory;
#[cfg_attr(
    all(
        target_os = "linux",
        target_endian = "little",
        target_pointer_width = "64",
        any(target_arch = "x86_64", target_arch = "aarch64"),
    ),
    path = "linux/mod.rs"
)]
mod os;
mod owned;
mod signature;
mod table;
mod trace;

pub(crate) use bulk::Span;
pub(crate) use call::{Host, call, prepare_process};
pub(crate) use code::Code;
pub(crate) use context::Items;
pub(crate) use machine::Machine;
pub(crate) use memory::{LinearMemory, RESERVATION};
pub(crate) use os::{Mapping, Process, address_space_limit, has_stack, with_standard_floats};
pub use os::{RUNS_CODE, cycles};
pub(crate) use signature::{Signature, Signatures};
pub(crate) use table::Elements;
pub(crate) use trace::Place;
