//! The provider against rustls with aws-lc-rs. As a client it needs a CPU that Graviola supports.

#[path = "../../crates/rustls/tests/common/mod.rs"]
mod common;

use common::{ED25519, P256, P384, Pair, RSA, client, every_combination, server};
use ctwasm_rustls::{provider, ticketer};
use rustls::crypto::aws_lc_rs::{Ticketer, default_provider};
use rustls::{CertificateError, Error};

#[test]
fn our_server_serves_their_client() {
    every_combination(
        &default_provider(),
        &provider().unwrap(),
        &ticketer().unwrap(),
    );
}

#[test]
fn their_server_serves_our_client() {
    every_combination(
        &provider().unwrap(),
        &default_provider(),
        &Ticketer::new().unwrap(),
    );
}

#[test]
fn signatures_of_kinds_that_we_cannot_make_are_checked() {
    for key in [RSA, P384] {
        let theirs = server(default_provider(), key, None, None);
        Pair::connected(
            &client(provider().unwrap(), key, None).into(),
            &theirs.into(),
        )
        .talk();
        let ours = server(provider().unwrap(), P256, Some(key), None);
        Pair::connected(
            &client(default_provider(), P256, Some(key)).into(),
            &ours.into(),
        )
        .talk();
    }
}

#[test]
fn a_certificate_with_a_wrong_signature_is_refused() {
    for key in [ED25519, P256, P384, RSA] {
        let mut forged = key.chain()[0].to_vec();
        *forged.last_mut().unwrap() ^= 1;
        let theirs = rustls::ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![forged.into()], key.key());
        let mut pair = Pair::new(
            &client(provider().unwrap(), key, None).into(),
            &theirs.unwrap().into(),
        );
        assert_eq!(
            pair.settle(),
            Err(Error::InvalidCertificate(CertificateError::BadSignature)),
            "{}",
            key.name
        );
    }
}
