//! Internal to `ctwasm`, with no stable API: the contract between generated code, the runtime
//! that runs it and the verifier that checks it. It holds layouts and encodings, and no analysis.
//!
//! # Calls
//!
//! A WebAssembly function uses Cranelift's `tail` convention. Its first argument is its
//! [instance context](Layout), and its parameters follow. References are 64-bit words, and null is
//! zero. Results that do not fit the registers go through Cranelift's implicit return area.
//!
//! - A call within the module is a direct call.
//! - An imported or indirect call goes through a [function reference](func_ref), after the caller
//!   has written its own context to [`store::CALLER`]. An indirect call first compares
//!   [`func_ref::SIGNATURE`] with the [identity of the type](Layout::signature) that it expects, and
//!   selects null for the reference if they differ. Loading through null traps.
//! - `declassify` is a direct call to an identity function, [`Role::Declassify`], so that it stays
//!   visible in machine code. That function starts with a barrier against speculation.
//! - Everything else leaves generated code through the one function at [`store::EXIT`].
//!
//! The host enters through an [entry trampoline](Image::entries). Host and trampolines pass values
//! in an array of [`VALUE_SIZE`]-byte slots: the arguments, and after the call the results, each in
//! the low bytes of its slot. The other bytes of a slot are unspecified.
//!
//! # The stack
//!
//! Once its frame is set up, each function compares the stack pointer with [`store::STACK_MARK`].
//! If it is lower, the function traps when it is below [`store::STACK_LIMIT`] as well, and
//! otherwise lowers the mark. So one comparison both bounds the stack and tells the runtime how
//! much of it to wipe. A frame larger than [`UNCHECKED_FRAME`] is also checked against the limit
//! before it is allocated.

#![forbid(unsafe_code)]

mod context;
mod image;
mod position;
mod request;

pub use context::*;
pub use image::*;
pub use position::*;
pub use request::*;
