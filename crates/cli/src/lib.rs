//! The inside of the `ctwasm-jit` command, with no stable API.
//!
//! The commands that involve no machine code reach files, streams and the clock only through a
//! [`System`], so the npm package runs them too, by [`hosted::run`]. The others are in `native`,
//! with the system of a process.

#![forbid(unsafe_code)]
#![cfg_attr(
    target_family = "wasm",
    allow(dead_code, unused_imports, reason = "`native` uses the rest")
)]

mod arguments;
mod commands;
mod deadline;
mod diagnostic;
mod failure;
pub mod hosted;
mod input;
mod interface;
mod leaks;
#[cfg(not(target_family = "wasm"))]
pub mod native;
mod output;
mod policy;
mod source;
mod steps;
mod system;
mod tracing;

pub use system::{Audience, System};
