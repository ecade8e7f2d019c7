//! The cipher suites.

use ctwasm_samples::Sha2Hash;
use rustls::crypto::CipherSuiteCommon;
use rustls::crypto::hash::HashAlgorithm;
use rustls::{CipherSuite, SupportedCipherSuite, Tls13CipherSuite};

use crate::aead::Aead;
use crate::hash::Hash;
use crate::hkdf::Hkdf;

/// The records after which rustls updates an AES-GCM key: RFC 8446, section 5.5, allows 2^24.5.
const AES_GCM_RECORDS: u64 = 1 << 24;

const SHA256: (&Hash, &Hkdf) = (
    &Hash(Sha2Hash::Sha256, HashAlgorithm::SHA256),
    &Hkdf(Sha2Hash::Sha256),
);
const SHA384: (&Hash, &Hkdf) = (
    &Hash(Sha2Hash::Sha384, HashAlgorithm::SHA384),
    &Hkdf(Sha2Hash::Sha384),
);

pub(crate) static ALL: [SupportedCipherSuite; 3] = [
    SupportedCipherSuite::Tls13(&suite(
        CipherSuite::TLS13_AES_128_GCM_SHA256,
        &Aead::Aes128Gcm,
        SHA256,
        AES_GCM_RECORDS,
    )),
    SupportedCipherSuite::Tls13(&suite(
        CipherSuite::TLS13_AES_256_GCM_SHA384,
        &Aead::Aes256Gcm,
        SHA384,
        AES_GCM_RECORDS,
    )),
    SupportedCipherSuite::Tls13(&suite(
        CipherSuite::TLS13_CHACHA20_POLY1305_SHA256,
        &Aead::ChaCha20Poly1305,
        SHA256,
        u64::MAX,
    )),
];

const fn suite(
    suite: CipherSuite,
    aead: &'static Aead,
    (hash, hkdf): (&'static Hash, &'static Hkdf),
    confidentiality_limit: u64,
) -> Tls13CipherSuite {
    Tls13CipherSuite {
        common: CipherSuiteCommon {
            suite,
            hash_provider: hash,
            confidentiality_limit,
        },
        hkdf_provider: hkdf,
        aead_alg: aead,
        quic: None,
    }
}
