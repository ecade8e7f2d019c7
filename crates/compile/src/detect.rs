//! The target and the CPU features that options come to on this machine.

use crate::error::Error;
use crate::feature::CpuFeature;
use crate::options::Options;
use crate::target;
use ctwasm_abi::Arch;

impl Options {
    /// The instruction set.
    pub fn arch(&self) -> Result<Arch, Error> {
        target::arch(self)
    }

    /// The optional features that code may use.
    pub fn features(&self) -> Vec<CpuFeature> {
        let all = CpuFeature::OPTIONAL.iter().copied();
        all.filter(|&feature| self.has(feature)).collect()
    }

    pub(crate) fn has(&self, feature: CpuFeature) -> bool {
        !self.disables(feature)
            && match self.cross {
                Some(Arch::X86_64) => true,
                Some(_) => matches!(
                    feature,
                    CpuFeature::Aes | CpuFeature::Clmul | CpuFeature::Sha
                ),
                None => host_has(feature),
            }
    }
}

#[cfg(target_arch = "x86_64")]
fn host_has(feature: CpuFeature) -> bool {
    use std::arch::is_x86_feature_detected as detected;
    match feature {
        CpuFeature::Sse42 => detected!("sse4.2"),
        CpuFeature::Popcnt => detected!("popcnt"),
        CpuFeature::Lzcnt => detected!("lzcnt"),
        CpuFeature::Bmi1 => detected!("bmi1"),
        CpuFeature::Bmi2 => detected!("bmi2"),
        CpuFeature::Avx => detected!("avx"),
        CpuFeature::Avx2 => detected!("avx2"),
        CpuFeature::Fma => detected!("fma"),
        CpuFeature::Avx512 => detected!("avx512vl"),
        CpuFeature::Aes => detected!("aes"),
        CpuFeature::Clmul => detected!("pclmulqdq"),
        CpuFeature::Sha => detected!("sha"),
        CpuFeature::Vaes => detected!("vaes") && detected!("vpclmulqdq"),
    }
}

#[cfg(target_arch = "aarch64")]
fn host_has(feature: CpuFeature) -> bool {
    use std::arch::is_aarch64_feature_detected as detected;
    match feature {
        CpuFeature::Aes => detected!("aes"),
        CpuFeature::Clmul => detected!("pmull"),
        CpuFeature::Sha => detected!("sha2"),
        _ => false,
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn host_has(_: CpuFeature) -> bool {
    false
}
