//! The pages whose `rust` blocks run as doctests.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/embedding.md")]
mod embedding {}

#[doc = include_str!("../../docs/samples.md")]
mod samples {}

#[doc = include_str!("../../docs/converting.md")]
mod converting {}

#[doc = include_str!("../../docs/tracing.md")]
mod tracing {}
