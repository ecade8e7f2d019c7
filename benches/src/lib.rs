//! The work that the benchmarks time, and the contenders that do it: this engine, Wasmtime, Rust
//! crates, libsodium and other native libraries. The programs in `benches/` share all of it.

mod contender;
mod engines;
#[path = "../../tests/src/libraries.rs"]
pub mod entries;
mod input;
pub mod libraries;
mod measure;
mod native;
pub mod overhead;
#[cfg(feature = "peers")]
mod peers;
pub mod programs;
#[cfg(feature = "libsodium")]
#[allow(unsafe_code)]
mod sodium;
pub mod work;

pub use contender::{Contender, Who};
pub use measure::{MIN_ROUNDS, Times};
