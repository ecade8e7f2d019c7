//! Stage 6, if there is no labelling: says how each secret gets to a place that needs it public.

mod advice;
mod leak;
mod trace;

pub(crate) use advice::Remedy;
pub use leak::{Leak, Step};
pub(crate) use leak::{by_source, write_report};
pub(crate) use trace::{leaks, reached};
