//! What a store does, in safe code on top of `sys`. The public types are thin wrappers of this.
//!
//! Each part uses only those before it: `program`, `vm`, `slot`, `items`, `constant`, `request`,
//! `twin`, `instance`, `state`, `host`, `call`.

mod call;
mod constant;
mod host;
mod instance;
mod items;
mod program;
mod request;
mod slot;
mod state;
mod twin;
mod vm;

pub(crate) use call::Typed;
pub(crate) use instance::ImportName;
pub use program::PhaseTimes;
pub(crate) use program::Program;
pub(crate) use slot::{Slot, Slots, for_each_arity};
pub(crate) use state::{HostFunc, State};
pub(crate) use vm::Vm;
