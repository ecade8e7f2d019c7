//! What code to generate.

use crate::feature::CpuFeature;
use crate::pass::Pass;
use ctwasm_abi::{Arch, Bounds};

/// What code to generate.
#[derive(Clone, Debug)]
pub struct Options {
    /// A target to assume every feature of, in place of the host and its features.
    pub cross: Option<Arch>,
    /// Features not to use.
    pub disabled: Vec<CpuFeature>,
    /// How the code keeps inside its memories.
    pub bounds: Bounds,
    /// Whether functions and loops poll the store's interrupt flag.
    pub interruptible: bool,
    /// Whether our own passes run. Cranelift's always do.
    pub optimize: bool,
    /// Passes to leave out although `optimize` is set, to test or to measure the others.
    pub skipped: Vec<Pass>,
    /// Whether functions compile on several threads.
    pub parallel: bool,
    /// Whether Cranelift's verifier reads the IR after the lowering and after each pass. It is slow,
    /// and for tests: `CTWASM_CHECK_IR` in the environment turns it on in a debug build.
    pub check_ir: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            cross: None,
            disabled: Vec::new(),
            bounds: Bounds::Guard,
            interruptible: false,
            optimize: true,
            skipped: Vec::new(),
            parallel: true,
            check_ir: cfg!(debug_assertions) && std::env::var_os("CTWASM_CHECK_IR").is_some(),
        }
    }
}

impl Options {
    /// Whether `feature` is turned off, or one that it builds on.
    pub(crate) fn disables(&self, feature: CpuFeature) -> bool {
        use CpuFeature::*;
        let needs_avx = matches!(feature, Avx2 | Fma | Avx512);
        self.disabled.contains(&feature) || needs_avx && self.disabled.contains(&Avx)
    }
}
