//! Private keys, in each form and broken.

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{PrivateKeyDer, PrivatePkcs1KeyDer, PrivatePkcs8KeyDer, PrivateSec1KeyDer};
use rustls::sign::CertifiedKey;
use rustls::{Error, InconsistentKeys, SignatureScheme};

use crate::common::{ED25519, Identity, P256, P384, RSA};
use crate::portable::provider;

const SEC1: &[u8] = include_bytes!("../keys/p256-sec1.key");
const BARE: &[u8] = include_bytes!("../keys/p256-bare.key");

/// The second example of RFC 8410, section 10.3: version 2, with an attribute and the public key.
const ED25519_V2: &str = "3072020101300506032b657004220420d4ee72dbf913584ad5b6d8f1f769f8ad3afe7c28cbf1d4fbe097a88f44755842\
    a01f301d060a2a864886f70d01090914310f0c0d437572646c652043686169727381210019bf44096984cdfe8541bac167dc3b96c85086aa30b6b6cb0c5c38ad703166e1";

fn pem(text: &[u8]) -> PrivateKeyDer<'static> {
    PrivateKeyDer::from_pem_slice(text).unwrap()
}

fn certify(identity: Identity, key: PrivateKeyDer<'static>) -> Result<CertifiedKey, Error> {
    CertifiedKey::from_der(identity.chain(), key, &provider())
}

fn refusal(key: impl Into<PrivateKeyDer<'static>>) -> String {
    let error = provider()
        .key_provider
        .load_private_key(key.into())
        .unwrap_err()
        .to_string();
    let advice =
        "; the kinds that work are Ed25519 in PKCS #8, and ECDSA on P-256 in PKCS #8 or SEC 1";
    let (_, what) = error
        .strip_suffix(advice)
        .unwrap()
        .split_once("the private key is ")
        .unwrap();
    what.to_owned()
}

#[test]
fn each_form_of_a_key_matches_its_certificate_and_no_other() {
    let forms = [SEC1, BARE, include_bytes!("../keys/p256-compressed.key")];
    for key in forms.map(pem).into_iter().chain([P256.key()]) {
        let der = PrivateKeyDer::try_from(key.secret_der().to_vec()).unwrap();
        certify(P256, der).unwrap().keys_match().unwrap();
        assert_eq!(
            certify(ED25519, key).unwrap_err(),
            InconsistentKeys::KeyMismatch.into()
        );
    }
    certify(ED25519, ED25519.key())
        .unwrap()
        .keys_match()
        .unwrap();
}

#[test]
fn a_public_key_in_the_file_must_be_the_right_one() {
    let mut der = hex::decode(ED25519_V2).unwrap();
    let key = provider()
        .key_provider
        .load_private_key(PrivatePkcs8KeyDer::from(der.clone()).into());
    assert!(
        key.unwrap()
            .public_key()
            .unwrap()
            .ends_with(&der[der.len() - 32..])
    );
    *der.last_mut().unwrap() ^= 1;
    assert_eq!(
        refusal(PrivatePkcs8KeyDer::from(der)),
        "not that of the public key beside it"
    );

    let mut der = pem(SEC1).secret_der().to_vec();
    der[20] ^= 1;
    assert_eq!(
        refusal(PrivateSec1KeyDer::from(der)),
        "not that of the public key beside it"
    );
}

#[test]
fn an_unsupported_key_is_named_with_the_kinds_that_work() {
    assert_eq!(refusal(RSA.key()), "for RSA");
    assert_eq!(refusal(PrivatePkcs1KeyDer::from(vec![0x30, 0])), "for RSA");
    assert_eq!(refusal(P384.key()), "on the curve 1.3.132.0.34");
    assert_eq!(
        refusal(pem(include_bytes!("../keys/p256-explicit.key"))),
        "malformed, or on a curve without a name"
    );
    let x25519 = hex::decode(format!("302e020100300506032b656e04220420{:064}", 1)).unwrap();
    assert_eq!(
        refusal(PrivatePkcs8KeyDer::from(x25519)),
        "for the algorithm 1.3.101.110"
    );
    for byte in [0, 0xff] {
        let mut der = pem(BARE).secret_der().to_vec();
        der[7..39].fill(byte);
        assert_eq!(refusal(PrivateSec1KeyDer::from(der)), "out of range");
    }
}

#[test]
fn a_key_that_is_cut_short_is_malformed() {
    for key in [ED25519.key(), P256.key()] {
        let der = key.secret_der();
        for len in 0..der.len() {
            assert_eq!(
                refusal(PrivatePkcs8KeyDer::from(der[..len].to_vec())),
                "malformed"
            );
        }
    }
}

#[test]
fn a_key_signs_only_in_its_scheme_and_prints_no_secret() {
    let schemes = [
        SignatureScheme::ED25519,
        SignatureScheme::ECDSA_NISTP256_SHA256,
    ];
    for (i, identity) in [ED25519, P256].into_iter().enumerate() {
        let key = certify(identity, identity.key()).unwrap().key;
        assert!(
            key.choose_scheme(&[schemes[1 - i], SignatureScheme::ECDSA_NISTP384_SHA384])
                .is_none()
        );
        let signer = key.choose_scheme(&schemes).unwrap();
        assert_eq!(signer.scheme(), schemes[i]);
        assert!(format!("{signer:?}").contains("Key(<secret>)"));
    }
}

/// One integer in 256 starts with a zero byte, which DER leaves out.
#[test]
fn ecdsa_signatures_are_hedged_and_in_strict_der() {
    let key = certify(P256, P256.key()).unwrap().key;
    let signer = key
        .choose_scheme(&[SignatureScheme::ECDSA_NISTP256_SHA256])
        .unwrap();
    let signatures =
        std::collections::BTreeSet::from_iter((0..2000).map(|_| signer.sign(b"again").unwrap()));
    assert_eq!(signatures.len(), 2000);
    for der in signatures {
        assert_eq!(
            p256::ecdsa::Signature::from_der(&der)
                .unwrap()
                .to_der()
                .as_bytes(),
            der
        );
    }
}
