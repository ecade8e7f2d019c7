//! Runs a module in the reference interpreter, and follows its secrets to where timing shows them.
//!
//! The interpreter does not run in constant time, nor wipe anything: give it test keys.
//!
//! ```
//! use ctwasm_tools::trace::{ObservationKind, TraceOptions, Tracer};
//!
//! // (memory 1) (func (export "f") (result i32) (i32.load8_u (i32.load8_u (i32.const 0))))
//! let lookup = b"\0asm\x01\0\0\0\x01\x05\x01\x60\0\x01\x7f\x03\x02\x01\0\x05\x03\x01\0\x01\
//!                \x07\x05\x01\x01f\0\0\x0a\x0c\x01\x0a\0\x41\0\x2d\0\0\x2d\0\0\x0b";
//! let mut tracer = Tracer::new(lookup, &TraceOptions::new())?;
//! tracer.write(0, &[7])?;
//!
//! let mut addresses = Vec::new();
//! tracer.call_observed("f", &[], |seen| addresses.push(seen.value()))?;
//! assert_eq!(addresses, [0, 7]);
//!
//! let leak = &tracer.leaks()[0];
//! assert_eq!(leak.kind(), ObservationKind::Address);
//! assert_eq!(leak.calls()[0].function(), "f");
//! assert_eq!(leak.origin(), "the write of bytes 0..1");
//! # Ok::<(), ctwasm_tools::trace::TraceError>(())
//! ```

mod error;
mod options;
mod report;
mod tracer;

pub use ctwasm_interpret::ObservationKind;
pub use error::{TraceError, TraceErrorKind};
pub use options::TraceOptions;
pub use report::{Leak, Observation, Site};
pub use tracer::Tracer;
