//! Internal to `ctwasm`, with no stable API: turns a valid module into machine code, for either
//! target from any host.
//!
//! Each function is decoded into a list of instructions (`code`), lowered to Cranelift's IR
//! (`lower`), optimised (`opt`) and emitted (`emit`); `native` supplies the instructions that
//! Cranelift lacks, and `link` joins the results into an image.
//! Nothing here is trusted for constant time: the verifier checks the bytes that come out.

#![forbid(unsafe_code)]

mod blocks;
mod clamp;
mod code;
mod compiler;
mod depth;
mod detect;
mod emit;
mod error;
mod feature;
mod link;
mod listed;
mod lower;
mod marker;
mod mask;
mod native;
mod object;
mod opt;
mod options;
mod pass;
mod position;
mod probe;
mod region;
mod symbol;
mod target;
mod trap;

pub use compiler::Compiler;
pub use error::Error;
pub use feature::CpuFeature;
pub use options::Options;
pub use pass::Pass;
