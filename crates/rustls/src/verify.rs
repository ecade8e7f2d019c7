//! Checking signatures, which handles no secret, and is left to Graviola.

use rustls::crypto::WebPkiSupportedAlgorithms;

/// None on a CPU where Graviola would panic: every signature is then refused.
pub(crate) fn algorithms() -> WebPkiSupportedAlgorithms {
    match cpu_is_supported() {
        true => rustls_graviola::default_provider().signature_verification_algorithms,
        false => WebPkiSupportedAlgorithms {
            all: &[],
            mapping: &[],
        },
    }
}

#[cfg(target_arch = "x86_64")]
fn cpu_is_supported() -> bool {
    use std::arch::is_x86_feature_detected as has;
    has!("adx")
        && has!("aes")
        && has!("avx")
        && has!("avx2")
        && has!("bmi1")
        && has!("bmi2")
        && has!("pclmulqdq")
}

#[cfg(target_arch = "aarch64")]
fn cpu_is_supported() -> bool {
    use std::arch::is_aarch64_feature_detected as has;
    has!("aes") && has!("neon") && has!("pmull") && has!("sha2")
}
