//! What `run`, `trace`, `bench` and `timing` share: a module, its imports, and the steps to carry out
//! on it. Nothing here knows an engine.
//!
//! Steps go from text ([`syntax`]) to a [`plan`] that is checked against the module's types, so
//! that a wrong one is refused before any code runs, and are then carried out on an [`Instance`].

mod flags;
mod imports;
mod instance;
mod literal;
mod plan;
mod program;
mod syntax;
mod value;

pub(crate) use instance::Instance;
pub(crate) use plan::{Call, Split};
pub(crate) use program::{Loaded, Program, Unit, seconds};
pub(crate) use syntax::{Range, parameter, range};
