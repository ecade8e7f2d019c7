//! Internal to `ctwasm`, with no stable API of its own: `ctwasm-tools` is the interface.
//!
//! [`infer`] labels a plain module, or shows where it leaks. [`strip`] turns a labelled module into
//! one for any engine. Both go from bytes to bytes: nothing here runs code or needs an operating
//! system.

#![forbid(unsafe_code)]

mod adjacency;
mod error;
mod headers;
mod infer;
mod names;
mod references;
mod sections;
mod strip;

pub use error::{ConvertError, ConvertErrorKind};
pub use headers::HEADERS;
pub use infer::{InferOptions, Inferred, Leak, Lines, Step, infer};
pub use strip::{StripOptions, Stripped, Warning, WarningKind, strip};
