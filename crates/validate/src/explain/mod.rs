//! Puts a rejection into words. Nothing here decides whether a module is valid.

mod builtins;
mod declarations;
mod fault;
mod wasm;

pub(crate) use builtins::*;
pub(crate) use declarations::*;
pub(crate) use fault::{Fault, Place};
pub(crate) use wasm::*;
