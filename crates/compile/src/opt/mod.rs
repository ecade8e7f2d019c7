//! The optimiser for crypto kernels: what Cranelift lacks, as small separate passes.
//!
//! The passes of [`wasm`] copy code, and work on instruction lists. Those of [`ir`] rewrite
//! Cranelift's IR, before and after its own mid-end. None changes a result, a trap, or what memory
//! holds at a trap. None knows about secrets: the verifier checks what comes out.

pub(crate) mod ir;
pub(crate) mod wasm;
