//! Internal to `ctwasm`, with no stable API: runs `.wast` scripts, today's and those of 2018.
//!
//! [`parse`] turns a script into [`Command`]s, and a [`Runner`] carries them out on a
//! [`Backend`]: machine code, or the interpreter. Parsing and running are apart so that tests can
//! rewrite a script in between.
//!
//! ```
//! use ctwasm_wast::{Features, Runner, Tally, parse};
//!
//! let script = r#"
//!     (module (func (export "one") untrusted (result s32) (s32.const 1)))
//!     (assert_return (invoke "one") (s32.const 1))"#;
//! let mut runner = Runner::new(&ctwasm::Engine::default(), Features::ALL)?;
//! let mut tally = Tally::default();
//! for command in parse(script) {
//!     tally.count(&runner.run(&command.directive));
//! }
//! assert_eq!(tally.to_string(), "1 passed, 0 failed, 0 skipped");
//! # Ok::<(), ctwasm_wast::Stop>(())
//! ```

#![forbid(unsafe_code)]

mod backend;
mod form;
mod interpreted;
mod native;
mod outcome;
mod parse;
mod runner;
mod scope;
mod script;
mod spectest;
mod stop;
mod value;

pub use backend::Backend;
pub use ctwasm_validate::Features;
pub use interpreted::Interpreted;
pub use native::Native;
pub use outcome::{Outcome, Tally};
pub use parse::parse;
pub use runner::Runner;
pub use script::{Action, Command, Directive, Source};
pub use stop::Stop;
pub use value::{Expected, Pattern, Value};
