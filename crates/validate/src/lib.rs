//! Internal to `ctwasm`, with no stable API: the types of CT-Wasm, its operator table, the
//! binary decoder and the streaming validator.
//!
//! Validation has two halves that run in one pass. wasmparser checks WebAssembly's rules on the
//! module with its labels erased; this crate checks the labels, on a stack that it keeps in step
//! with wasmparser's stack of types. A value's type is right only if both halves agree.
//!
//! A valid module comes out linked: each [`Builtin`] that it imports is a function that it defines.
//!
//! ```
//! use ctwasm_validate::{Features, validate};
//!
//! let module = validate(b"\0asm\x01\0\0\0\x01\x05\x01\x5f\x01\x7a\x00", Features::ALL)?;
//! assert_eq!(module.info().types[0].to_string(), "(func untrusted (param s32))");
//! # Ok::<(), ctwasm_validate::Error>(())
//! ```

#![forbid(unsafe_code)]

mod body;
mod builtin;
mod constant;
mod declarations;
mod definitions;
pub mod encoding;
mod enforcer;
mod erased;
mod error;
mod escape;
mod explain;
mod extern_type;
mod features;
mod info;
pub mod limits;
mod link;
mod lookup;
mod marks;
mod mnemonic;
mod module;
mod names;
mod op;
mod rewrite;
mod rule;
mod scan;
mod stream;
mod table;
mod types;

pub use builtin::Builtin;
pub use definitions::SHA256_ROUND_CONSTANTS;
pub use error::{Error, ErrorKind, Origin};
pub use escape::Escaped;
pub use extern_type::ExternType;
pub use features::Features;
pub use info::*;
pub use marks::{Mark, PublicTwin};
pub use mnemonic::Mnemonic;
pub use module::{Body, Decoded, ValidModule};
pub use names::FuncNames;
pub use op::{BlockType, Op, OpReader};
pub use rewrite::{erase, erase_site, points_into_code, rewrite, without_debug_info};
pub use rule::Rule;
pub use scan::{Site, SiteKind, scan};
pub use stream::{Validator, decode, validate};
pub use table::{Opcode, Twin};
pub use types::*;
