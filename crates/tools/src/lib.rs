//! Convert between WebAssembly and CT-Wasm, and test for timing leaks.
//!
//! [`infer`] labels a plain module, or shows where it leaks. [`strip`] turns a labelled module into
//! one for any engine. [`timing`] measures whether a call's time depends on its input.
//!
//! ```
//! use ctwasm_tools::{InferOptions, StripOptions, infer, strip};
//!
//! // (func (export "f") (param i32) (result i32) (i32.div_u (local.get 0) (i32.const 9)))
//! let plain = b"\0asm\x01\0\0\0\x01\x06\x01\x60\x01\x7f\x01\x7f\x03\x02\x01\0\
//!               \x07\x05\x01\x01f\0\0\x0a\x09\x01\x07\0\x20\0\x41\x09\x6e\x0b";
//!
//! // The parameter is divided, so it comes out public...
//! let labelled = infer(plain, &InferOptions::new())?;
//! assert!(strip(labelled.bytes(), &StripOptions::new())?.warnings().is_empty());
//!
//! // ...which is a leak if it is a key.
//! let error = infer(plain, &InferOptions::new().secret_param("f", 0)).unwrap_err();
//! assert!(error.leaks()[0].to_string().starts_with("a secret reaches a division in `f`"));
//! # Ok::<(), ctwasm_tools::ConvertError>(())
//! ```

#![forbid(unsafe_code)]

pub mod timing;
pub mod trace;

#[doc(inline)]
pub use ctwasm_convert::{
    ConvertError, ConvertErrorKind, HEADERS, InferOptions, Inferred, Leak, Step, StripOptions,
    Stripped, Warning, WarningKind, infer, strip,
};
