//! What the tests of the whole product share.

#![forbid(unsafe_code)]

#[cfg(doctest)]
mod doctests;
pub mod generate;
pub mod libraries;
pub mod relabel;
pub mod smith;
