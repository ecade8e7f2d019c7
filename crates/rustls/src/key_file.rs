//! Finds the secret in a private key's DER: PKCS #8 (RFC 5958 and 8410) or SEC 1 (RFC 5915).
//!
//! Only tags and lengths steer this. The secret's bytes are copied, and not looked at.

use ctwasm_samples::{P256SecretKey, Seed};
use pkcs8::der::Decode;
use pkcs8::der::asn1::OctetStringRef;
use pkcs8::{ObjectIdentifier, PrivateKeyInfo};
use rustls::Error;
use rustls::pki_types::PrivateKeyDer;
use sec1::EcPrivateKey;
use zeroize::Zeroizing;

const ED25519: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.101.112");
const ELLIPTIC_CURVE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.2.1");
const P256: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.7");
const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");

pub(crate) enum Secret {
    Ed25519(Seed),
    P256(P256SecretKey),
}

/// A key's secret, and its public half if the file has that too.
pub(crate) struct KeyFile<'a> {
    pub(crate) secret: Secret,
    pub(crate) public: Option<&'a [u8]>,
}

/// The error for a key that is `what`.
pub(crate) fn unusable(what: &str) -> Error {
    Error::General(format!(
        "the private key is {what}; the kinds that work are Ed25519 in PKCS #8, and ECDSA on P-256 in PKCS #8 or SEC 1"
    ))
}

/// A parser's own error may quote the file.
fn malformed<E>(_: E) -> Error {
    unusable("malformed")
}

impl<'a> KeyFile<'a> {
    pub(crate) fn parse(der: &'a PrivateKeyDer<'_>) -> Result<Self, Error> {
        match der {
            PrivateKeyDer::Pkcs8(der) => Self::pkcs8(der.secret_pkcs8_der()),
            PrivateKeyDer::Sec1(der) => Self::sec1(der.secret_sec1_der(), None),
            PrivateKeyDer::Pkcs1(_) => Err(unusable("for RSA")),
            _ => Err(unusable("in an unknown format")),
        }
    }

    fn pkcs8(der: &'a [u8]) -> Result<Self, Error> {
        let info = PrivateKeyInfo::from_der(der).map_err(malformed)?;
        match info.algorithm.oid {
            ED25519 => {
                let seed = OctetStringRef::from_der(info.private_key).map_err(malformed)?;
                let seed = Seed::from_bytes(seed.as_bytes().try_into().map_err(malformed)?);
                Ok(Self {
                    secret: Secret::Ed25519(seed),
                    public: info.public_key,
                })
            }
            ELLIPTIC_CURVE => {
                let curve = info
                    .algorithm
                    .parameters_oid()
                    .map_err(|_| unusable("on a curve without a name"))?;
                Self::sec1(info.private_key, Some(curve))
            }
            RSA => Err(unusable("for RSA")),
            other => Err(unusable(&format!("for the algorithm {other}"))),
        }
    }

    /// `outer` is the curve that PKCS #8 has named.
    fn sec1(der: &'a [u8], outer: Option<ObjectIdentifier>) -> Result<Self, Error> {
        let key = EcPrivateKey::from_der(der)
            .map_err(|_| unusable("malformed, or on a curve without a name"))?;
        let curves = [
            outer,
            key.parameters
                .and_then(|parameters| parameters.named_curve()),
        ];
        if let Some(curve) = curves.into_iter().flatten().find(|&curve| curve != P256) {
            return Err(unusable(&format!("on the curve {curve}")));
        }
        if curves == [None, None] {
            return Err(unusable("on a curve without a name"));
        }
        // Some programs leave out leading zeros.
        let mut scalar = Zeroizing::new([0; 32]);
        let start = scalar.len().checked_sub(key.private_key.len());
        scalar[start.ok_or_else(|| unusable("malformed"))?..].copy_from_slice(key.private_key);
        Ok(Self {
            secret: Secret::P256(P256SecretKey::from_bytes(&scalar)),
            public: key.public_key,
        })
    }
}
