//! The extensions of the instruction sets that generated code can do without.

/// A feature of x86-64 CPUs. Code for aarch64 uses the base instruction set, and the counterparts of
/// `Aes`, `Clmul` and `Sha`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CpuFeature {
    /// SSE4.2 and all before it, which is required.
    Sse42,
    /// `popcnt`.
    Popcnt,
    /// `lzcnt`.
    Lzcnt,
    /// BMI1: `andn`, `tzcnt` and others.
    Bmi1,
    /// BMI2: `mulx`, `rorx` and others.
    Bmi2,
    /// AVX. The other vector extensions are used only with it.
    Avx,
    /// AVX2.
    Avx2,
    /// Fused multiply-add.
    Fma,
    /// AVX-512, on 128-bit vectors.
    Avx512,
    /// The rounds of AES, for the builtins.
    Aes,
    /// Carry-less multiplication, for the builtins.
    Clmul,
    /// The rounds of SHA-256, for the builtins.
    Sha,
    /// AES and carry-less multiplication on 256 bits: VAES and VPCLMULQDQ.
    Vaes,
}

impl CpuFeature {
    /// Every feature that can be turned off.
    pub const OPTIONAL: &[Self] = &[
        Self::Popcnt,
        Self::Lzcnt,
        Self::Bmi1,
        Self::Bmi2,
        Self::Avx,
        Self::Avx2,
        Self::Fma,
        Self::Avx512,
        Self::Aes,
        Self::Clmul,
        Self::Sha,
        Self::Vaes,
    ];

    /// Cranelift's names for it.
    pub(crate) fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Sse42 => &["has_sse3", "has_ssse3", "has_sse41", "has_sse42"],
            Self::Popcnt => &["has_popcnt"],
            Self::Lzcnt => &["has_lzcnt"],
            Self::Bmi1 => &["has_bmi1"],
            Self::Bmi2 => &["has_bmi2"],
            Self::Avx => &["has_avx"],
            Self::Avx2 => &["has_avx2"],
            // Cranelift does not know these.
            Self::Aes | Self::Clmul | Self::Sha | Self::Vaes => &[],
            Self::Fma => &["has_fma"],
            // Not BITALG or VBMI: Intel does not promise that `vpopcntb` or `vpermi2b` takes fixed time.
            Self::Avx512 => &["has_avx512f", "has_avx512vl", "has_avx512dq"],
        }
    }
}
