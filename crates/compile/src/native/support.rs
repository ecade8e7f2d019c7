//! Which of the instructions that Cranelift does not know the target has.

use crate::error::Error;
use crate::feature::CpuFeature;
use crate::options::Options;
use crate::target;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use ctwasm_abi::Arch;
use ctwasm_validate::Builtin;

/// What a target offers.
#[derive(Clone)]
pub(crate) struct Support {
    aes: bool,
    clmul: bool,
    sha: bool,
    /// Whether vector instructions have their VEX forms.
    pub(crate) avx: bool,
    /// Whether there are 256-bit vectors.
    pub(crate) wide: bool,
    /// Whether AES and carry-less multiplication work on those.
    pub(crate) wide_crypto: bool,
    without_avx: Option<OwnedTargetIsa>,
}

impl Support {
    pub(crate) fn new(options: &Options) -> Result<Self, Error> {
        let has = |feature| options.has(feature);
        let x86 = target::arch(options)? == Arch::X86_64;
        let mut legacy = options.clone();
        legacy.disabled.push(CpuFeature::Avx);
        let (sha, wide) = (has(CpuFeature::Sha), has(CpuFeature::Avx2));
        Ok(Self {
            aes: has(CpuFeature::Aes),
            clmul: has(CpuFeature::Clmul),
            sha,
            avx: options.has(CpuFeature::Avx),
            wide,
            wide_crypto: wide && has(CpuFeature::Vaes),
            without_avx: (x86 && sha).then(|| target::isa(&legacy)).transpose()?,
        })
    }

    /// Whether the CPU's instructions compute `builtin`. If not, its definition is compiled.
    pub(crate) fn has(&self, builtin: Builtin) -> bool {
        use Builtin::*;
        match builtin {
            AesEnc | AesEncLast | AesDec | AesDecLast | AesImc => self.aes,
            ClmulLow | ClmulHigh => self.clmul,
            Sha256Block => self.sha,
        }
    }

    /// The back end for a function that uses SHA-256's instructions, if that takes another.
    ///
    /// On x86-64 they have no VEX form, and `sha256rnds2` reads `xmm0`. So does `pblendvb`, but
    /// Cranelift chooses that only without AVX.
    pub(crate) fn isa_for_sha(&self) -> Option<&dyn TargetIsa> {
        self.without_avx.as_deref()
    }
}
