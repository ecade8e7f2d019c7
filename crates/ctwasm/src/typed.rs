//! The Rust types that stand for CT-Wasm's.

use crate::runtime::{Slot, Slots};

/// A Rust type that stands for a CT-Wasm type in typed calls and host functions. It is sealed.
///
/// | CT-Wasm | Rust |
/// | --- | --- |
/// | `i32`, `i64` | `i32` or `u32`, `i64` or `u64` |
/// | `f32`, `f64`, `v128` | `f32`, `f64`, `u128` |
/// | `s32`, `s64`, `s128` | [`Secret`](crate::Secret) of the public type's Rust type |
/// | `funcref`, `externref` | `Option<Func>`, `Option<ExternRef>` |
pub trait WasmTy: Slot {}
impl<T: Slot> WasmTy for T {}

/// The parameters of a typed call: `()`, one [`WasmTy`], or a tuple of up to 16. It is sealed.
pub trait WasmParams: Slots {}
impl<T: Slots> WasmParams for T {}

/// The results of a typed call: `()`, one [`WasmTy`], or a tuple of up to 16. It is sealed.
pub trait WasmResults: Slots {}
impl<T: Slots> WasmResults for T {}
