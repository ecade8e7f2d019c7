//! Signing with Ed25519, and with ECDSA on P-256.

use std::sync::Arc;

use ctwasm_samples::{P256SecretKey, P256Signature};
use pkcs8::der::Encode;
use pkcs8::der::asn1::UintRef;
use rustls::crypto::KeyProvider;
use rustls::pki_types::{PrivateKeyDer, SubjectPublicKeyInfoDer, alg_id};
use rustls::sign::{Signer, SigningKey, public_key_to_spki};
use rustls::{Error, SignatureAlgorithm, SignatureScheme};
use zeroize::Zeroizing;

use crate::key_file::{KeyFile, Secret, unusable};
use crate::pool::{NACL, NIST_P256};
use crate::random::random;

#[derive(Debug)]
pub(crate) struct Keys;

/// Neither kind shows its bytes in `Debug`.
#[derive(Debug)]
enum Private {
    Ed25519(ctwasm_samples::SigningKey),
    P256(P256SecretKey),
}

#[derive(Clone, Debug)]
struct Key {
    private: Arc<Private>,
    public: Arc<[u8]>,
}

impl KeyProvider for Keys {
    /// The public half is derived, and never taken from the file.
    fn load_private_key(&self, der: PrivateKeyDer<'static>) -> Result<Arc<dyn SigningKey>, Error> {
        let der = Zeroizing::new(der);
        let file = KeyFile::parse(&der)?;
        let (private, public): (_, Arc<[u8]>) = match file.secret {
            Secret::Ed25519(seed) => {
                let (public, secret) = NACL.with(|nacl| nacl.sign_seed_keypair(&seed))?;
                (Private::Ed25519(secret), public.as_bytes()[..].into())
            }
            Secret::P256(secret) => {
                let public = NIST_P256.with(|p256| p256.public_key(&secret));
                let public =
                    public.map_err(|failure| failure.or_rejected(unusable("out of range")))?;
                (Private::P256(secret), public.as_bytes()[..].into())
            }
        };
        if file
            .public
            .is_some_and(|stated| !is_same_point(stated, &public))
        {
            return Err(unusable("not that of the public key beside it"));
        }
        let private = Arc::new(private);
        Ok(Arc::new(Key { private, public }))
    }
}

/// A file may state a point of P-256 compressed: the parity of y, and then x.
fn is_same_point(stated: &[u8], derived: &[u8]) -> bool {
    match derived {
        [4, x @ .., y_end] if derived.len() == 65 && stated.len() == 33 => {
            stated[0] == 2 + y_end % 2 && stated[1..] == x[..32]
        }
        _ => stated == derived,
    }
}

impl SigningKey for Key {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        offered
            .contains(&self.scheme())
            .then(|| Box::new(self.clone()) as _)
    }

    fn public_key(&self) -> Option<SubjectPublicKeyInfoDer<'_>> {
        let algorithm = match *self.private {
            Private::Ed25519(_) => alg_id::ED25519,
            Private::P256(_) => alg_id::ECDSA_P256,
        };
        Some(public_key_to_spki(&algorithm, &self.public))
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        match *self.private {
            Private::Ed25519(_) => SignatureAlgorithm::ED25519,
            Private::P256(_) => SignatureAlgorithm::ECDSA,
        }
    }
}

impl Signer for Key {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        match &*self.private {
            Private::Ed25519(key) => Ok(NACL
                .with(|nacl| nacl.sign_detached(message, key))?
                .as_bytes()
                .into()),
            Private::P256(key) => {
                let signature =
                    random(|noise| NIST_P256.with(|p256| p256.sign_hedged(message, key, noise)))??;
                to_der(&signature).map_err(|error| Error::General(error.to_string()))
            }
        }
    }

    fn scheme(&self) -> SignatureScheme {
        match *self.private {
            Private::Ed25519(_) => SignatureScheme::ED25519,
            Private::P256(_) => SignatureScheme::ECDSA_NISTP256_SHA256,
        }
    }
}

/// A sequence of the integers r and s, which are public.
fn to_der(signature: &P256Signature) -> pkcs8::der::Result<Vec<u8>> {
    let (r, s) = signature.as_bytes().split_at(32);
    [UintRef::new(r)?, UintRef::new(s)?].to_der()
}
