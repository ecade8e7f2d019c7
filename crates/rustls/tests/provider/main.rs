//! The provider against itself, and against bad input. `tls-peers` runs it against others.

#[path = "../common/mod.rs"]
mod common;
mod connections;
mod hkdf;
mod keys;
mod portable;
mod refusals;
