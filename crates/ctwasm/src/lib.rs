//! A JIT runtime for Constant-Time WebAssembly (CT-Wasm) that verifies its machine code.
//!
//! CT-Wasm labels each value public or secret, and its type system keeps secrets away from
//! branches, addresses and operations whose time varies. This crate validates a module, compiles
//! it, checks that the machine code is still constant-time, and runs it. Plain WebAssembly runs too.
//!
//! ```
//! use ctwasm::{Config, Engine, Instance, Module, Secret, Store};
//!
//! # fn main() -> ctwasm::Result<()> {
//! // Refuse any module that could reveal a secret.
//! let engine = Engine::new(Config::new().require_untrusted(true))?;
//! let module = Module::new(
//!     &engine,
//!     r#"(module
//!          (func (export "max") untrusted (param $a s32) (param $b s32) (result s32)
//!            (secret_select (local.get $a) (local.get $b)
//!              (s32.gt_u (local.get $a) (local.get $b)))))"#,
//! )?;
//!
//! let mut store = Store::new(&engine, ());
//! let instance = Instance::new(&mut store, &module, &[])?;
//! let max = instance.get_typed_func::<(Secret<u32>, Secret<u32>), Secret<u32>>(&store, "max")?;
//!
//! let larger = max.call(&mut store, (Secret::new(3), Secret::new(7)))?;
//! assert_eq!(format!("{larger:?}"), "<secret>");
//! assert_eq!(larger.reveal(), 7);
//! # Ok(())
//! # }
//! ```
//!
//! # Concepts
//!
//! An [`Engine`] holds a [`Config`] and compiles [`Module`]s; both are cheap to clone and can be
//! shared between threads. A [`Store`] owns [`Instance`]s with their [`Func`]s, [`Memory`]s,
//! [`Table`]s and [`Global`]s, and frees them all when it is dropped. A [`Linker`] supplies imports
//! by name. These follow Wasmtime's API. What CT-Wasm adds is always an explicit call:
//!
//! | to | use |
//! | --- | --- |
//! | pass an `s32`, `s64` or `s128` | [`Secret::new`] and [`Secret::reveal`] |
//! | move secrets through memory | [`Memory::write_secret`] and [`Memory::read_secret`] |
//! | let untrusted code call a host function | [`Linker::func_wrap_vouched`] |
//! | load only modules that cannot declassify | [`Config::require_untrusted`] |
//!
//! # Handles
//!
//! Instances, functions, memories, tables, globals and [`ExternRef`]s are `Copy` handles into one
//! store. Given another store, a method that returns a [`Result`] fails with [`ErrorKind::Usage`],
//! and any other method panics.
//!
//! # Platforms
//!
//! Linux on x86-64 (with SSE4.2) and on aarch64. The first [`Engine`] installs handlers for
//! `SIGSEGV`, `SIGBUS`, `SIGILL` and `SIGFPE`, which pass on each signal that is not a trap.
//! On any other system the crate builds, and [`Engine::new`] fails.

mod backtrace;
mod config;
mod engine;
mod error;
mod externs;
mod func;
mod global;
mod handle;
mod host;
mod instance;
mod intern;
#[doc(hidden)]
pub mod internal;
mod interrupt;
mod limits;
mod linker;
mod load;
mod memory;
mod module;
mod pool;
mod precompiled;
mod runtime;
mod secret;
mod store;
mod stream;
#[expect(unsafe_code, reason = "the one place for it")]
mod sys;
mod table;
mod trap;
mod typed;
mod value;
mod workers;

pub use backtrace::{Backtrace, Frame};
pub use config::{BoundsChecks, Config};
pub use ctwasm_compile::CpuFeature;
pub use ctwasm_validate::{
    ExternType, FuncType, GlobalType, Label, MemoryType, Mutability, TableType, Trust, ValType,
};
pub use engine::Engine;
pub use error::{Error, ErrorKind, Result};
pub use func::TypedFunc;
pub use handle::{Extern, ExternRef, Func, Global, Instance, Memory, Table};
pub use host::{Caller, IntoFunc, WasmRet};
pub use interrupt::InterruptHandle;
pub use limits::StoreLimits;
pub use linker::Linker;
pub use module::{ExportType, ImportType, Module};
pub use secret::Secret;
pub use store::{AsContext, AsContextMut, Store, StoreContext, StoreContextMut};
pub use stream::ModuleStream;
pub use trap::Trap;
pub use typed::{WasmParams, WasmResults, WasmTy};
pub use value::Val;
