//! Internal to `ctwasm`, with no stable API: the reference interpreter, which defines what a program
//! computes and what it shows to an attacker who can measure time.
//!
//! A body is read into `instruction`s, which the `machine` steps through with the rules of `numeric`,
//! on the `store`. It hands each [`Observation`] to an [`Observer`]. Beside each value it follows
//! which bits depend on a secret, so that [`Findings`] can tell the leaks of a module without labels.
//!
//! It uses no clock, file or thread, and never recurses on the program's depth. It does not run in
//! constant time, nor wipe anything: it is for test keys.
//!
//! ```
//! use ctwasm_interpret::{Findings, Pin, Tracer};
//! use ctwasm_validate::{Features, validate};
//!
//! let source = r#"(func (export "f") (param i32) (result i32)
//!     (i32.div_u (local.get 0) (i32.const 9)))"#;
//! let module = validate(&ctwasm_text::assemble(source)?.bytes, Features::ALL)?;
//! let key = Pin::new(module.info(), "f", 0)?;
//!
//! let (mut tracer, mut findings) = (Tracer::default(), Findings::default());
//! let instance = tracer.instantiate(&module.into(), &[key], &mut findings)?;
//! assert_eq!(tracer.call(instance, "f", &[81], &mut findings)?, [9]);
//! assert_eq!(findings.leaks[0].to_string(), "a secret reaches an operand of `i32.div_u`");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod cells;
mod code;
mod findings;
mod host;
mod instantiate;
mod instruction;
pub mod limits;
mod machine;
mod numeric;
mod observation;
mod selects;
mod stop;
mod store;
mod tracer;
mod twin;
mod value;

pub use findings::{Findings, Leak};
pub use host::Pin;
pub use observation::{Calls, InstanceId, Observation, ObservationKind, Observer, Origin, Place};
pub use stop::{Stop, Trap};
pub use store::{Extern, Host, Store};
pub use tracer::Tracer;
pub use value::{Source, Value};
