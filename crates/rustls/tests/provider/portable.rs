//! The provider with signatures checked by RustCrypto's and dalek's crates, which run on any CPU.

use p256::ecdsa::signature::Verifier;
use rustls::SignatureScheme;
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{
    AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id,
};

/// Takes a key, a message and a signature.
type Verify = fn(&[u8], &[u8], &[u8]) -> Option<()>;

#[derive(Debug)]
struct Algorithm {
    key: AlgorithmIdentifier,
    signature: AlgorithmIdentifier,
    verify: Verify,
}

static ED25519: Algorithm = Algorithm {
    key: alg_id::ED25519,
    signature: alg_id::ED25519,
    verify: |key, message, signature| {
        let key = ed25519_dalek::VerifyingKey::try_from(key).ok()?;
        key.verify(message, &signature.try_into().ok()?).ok()
    },
};

static ECDSA: Algorithm = Algorithm {
    key: alg_id::ECDSA_P256,
    signature: alg_id::ECDSA_SHA256,
    verify: |key, message, signature| {
        let key = p256::ecdsa::VerifyingKey::from_sec1_bytes(key).ok()?;
        key.verify(message, &p256::ecdsa::Signature::from_der(signature).ok()?)
            .ok()
    },
};

impl SignatureVerificationAlgorithm for Algorithm {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        (self.verify)(key, message, signature).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.key
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.signature
    }
}

pub(crate) fn provider() -> CryptoProvider {
    static ALGORITHMS: WebPkiSupportedAlgorithms = WebPkiSupportedAlgorithms {
        all: &[&ED25519, &ECDSA],
        mapping: &[
            (SignatureScheme::ED25519, &[&ED25519]),
            (SignatureScheme::ECDSA_NISTP256_SHA256, &[&ECDSA]),
        ],
    };
    CryptoProvider {
        signature_verification_algorithms: ALGORITHMS,
        ..ctwasm_rustls::provider().unwrap()
    }
}
