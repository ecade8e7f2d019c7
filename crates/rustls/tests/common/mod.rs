//! A client and a server that talk through memory.

#![allow(dead_code, reason = "each of several programs uses a part")]

use std::io::{ErrorKind, IoSlice, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::{NoServerSessionStorage, ProducesTickets, WebPkiClientVerifier};
use rustls::time_provider::TimeProvider;
use rustls::version::TLS13;
use rustls::{
    CipherSuite, ClientConfig, ClientConnection, Connection, Error, HandshakeKind, NamedGroup,
    RootCertStore, ServerConfig, ServerConnection,
};

pub(crate) const SUITES: [CipherSuite; 3] = [
    CipherSuite::TLS13_AES_128_GCM_SHA256,
    CipherSuite::TLS13_AES_256_GCM_SHA384,
    CipherSuite::TLS13_CHACHA20_POLY1305_SHA256,
];
pub(crate) const GROUPS: [NamedGroup; 3] = [
    NamedGroup::X25519MLKEM768,
    NamedGroup::X25519,
    NamedGroup::secp256r1,
];

/// A key, and the certificate that it signed for itself.
#[derive(Clone, Copy)]
pub(crate) struct Identity {
    pub(crate) name: &'static str,
    key: &'static [u8],
    certificate: &'static [u8],
}

macro_rules! identities {
    ($($constant:ident = $name:literal),*) => {$(
        pub(crate) const $constant: Identity = Identity {
            name: $name,
            key: include_bytes!(concat!("../keys/", $name, ".key")),
            certificate: include_bytes!(concat!("../keys/", $name, ".crt")),
        };
    )*};
}
identities!(
    ED25519 = "ed25519",
    P256 = "p256",
    P384 = "p384",
    RSA = "rsa"
);

impl Identity {
    pub(crate) fn key(self) -> PrivateKeyDer<'static> {
        PrivateKeyDer::from_pem_slice(self.key).unwrap()
    }

    pub(crate) fn chain(self) -> Vec<CertificateDer<'static>> {
        vec![CertificateDer::from_pem_slice(self.certificate).unwrap()]
    }

    fn roots(self) -> RootCertStore {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(self.chain());
        roots
    }
}

/// The start of 2030, when the certificates are valid.
#[derive(Debug)]
struct Clock;

impl TimeProvider for Clock {
    fn current_time(&self) -> Option<UnixTime> {
        Some(UnixTime::since_unix_epoch(Duration::from_secs(
            1_893_456_000,
        )))
    }
}

pub(crate) fn only(
    mut provider: CryptoProvider,
    suite: CipherSuite,
    group: NamedGroup,
) -> CryptoProvider {
    provider
        .cipher_suites
        .retain(|other| other.suite() == suite);
    provider.kx_groups.retain(|other| other.name() == group);
    provider
}

/// A client that trusts `server`, and may have an identity of its `own`.
pub(crate) fn client(
    provider: CryptoProvider,
    server: Identity,
    own: Option<Identity>,
) -> ClientConfig {
    let builder = ClientConfig::builder_with_details(provider.into(), Arc::new(Clock));
    let builder = builder
        .with_protocol_versions(&[&TLS13])
        .unwrap()
        .with_root_certificates(server.roots());
    match own {
        Some(own) => builder
            .with_client_auth_cert(own.chain(), own.key())
            .unwrap(),
        None => builder.with_no_client_auth(),
    }
}

/// A server that may require a `client`, and resumes sessions by its tickets alone.
pub(crate) fn server(
    provider: CryptoProvider,
    own: Identity,
    client: Option<Identity>,
    ticketer: Option<Arc<dyn ProducesTickets>>,
) -> ServerConfig {
    let provider = Arc::new(provider);
    let verifier = client.map_or_else(WebPkiClientVerifier::no_client_auth, |client| {
        WebPkiClientVerifier::builder_with_provider(client.roots().into(), provider.clone())
            .build()
            .unwrap()
    });
    let builder = ServerConfig::builder_with_details(provider, Arc::new(Clock));
    let builder = builder
        .with_protocol_versions(&[&TLS13])
        .unwrap()
        .with_client_cert_verifier(verifier);
    let mut config = builder.with_single_cert(own.chain(), own.key()).unwrap();
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.ticketer = ticketer.unwrap_or(config.ticketer);
    config
}

/// All that `from` has to send.
pub(crate) fn output(from: &mut Connection) -> Vec<u8> {
    let mut wire = Vec::new();
    while from.wants_write() {
        from.write_tls(&mut wire).unwrap();
    }
    wire
}

/// Gives `to` the bytes, and returns the plaintext in them.
pub(crate) fn input(to: &mut Connection, mut wire: &[u8]) -> Result<Vec<u8>, Error> {
    let mut plaintext = Vec::new();
    while !wire.is_empty() {
        to.read_tls(&mut wire).unwrap();
        to.process_new_packets()?;
        if let Err(error) = to.reader().read_to_end(&mut plaintext) {
            assert_eq!(error.kind(), ErrorKind::WouldBlock);
        }
    }
    Ok(plaintext)
}

pub(crate) struct Pair {
    pub(crate) client: Connection,
    pub(crate) server: Connection,
}

impl Pair {
    pub(crate) fn new(client: &Arc<ClientConfig>, server: &Arc<ServerConfig>) -> Self {
        let name = "localhost".try_into().unwrap();
        Self {
            client: ClientConnection::new(client.clone(), name).unwrap().into(),
            server: ServerConnection::new(server.clone()).unwrap().into(),
        }
    }

    pub(crate) fn connected(client: &Arc<ClientConfig>, server: &Arc<ServerConfig>) -> Self {
        let mut pair = Self::new(client, server);
        pair.settle().unwrap();
        assert!(!pair.client.is_handshaking() && !pair.server.is_handshaking());
        pair
    }

    /// Lets both talk until they have nothing to say, or one fails.
    pub(crate) fn settle(&mut self) -> Result<(), Error> {
        while self.client.wants_write() || self.server.wants_write() {
            input(&mut self.server, &output(&mut self.client))?;
            input(&mut self.client, &output(&mut self.server))?;
        }
        Ok(())
    }

    /// Sends messages both ways, whole and in pieces, with an update of the keys after each.
    pub(crate) fn talk(&mut self) {
        let bytes: Vec<u8> = (0..40_000u32).map(|i| (i * i / 7) as u8).collect();
        let (mut from, mut to) = (&mut self.client, &mut self.server);
        for len in [1, 1, 300, 300, 16_384, 16_385, 40_000, 40_000] {
            let message = &bytes[..len];
            from.writer().write_all(message).unwrap();
            assert_eq!(input(to, &output(from)).unwrap(), message);

            let pieces = Vec::from_iter(
                message
                    .chunks(len / 3 + 1)
                    .flat_map(|piece| [piece, &[]])
                    .map(IoSlice::new),
            );
            assert_eq!(from.writer().write_vectored(&pieces).unwrap(), len);
            from.refresh_traffic_keys().unwrap();
            assert_eq!(input(to, &output(from)).unwrap(), message);
            (from, to) = (to, from);
        }
    }
}

/// Runs each suite, group and kind of key, with certificates on both sides: first a full handshake,
/// and then a resumed one.
pub(crate) fn every_combination(
    as_client: &CryptoProvider,
    as_server: &CryptoProvider,
    ticketer: &Arc<dyn ProducesTickets>,
) {
    for (suite, group) in SUITES
        .into_iter()
        .flat_map(|suite| GROUPS.map(|group| (suite, group)))
    {
        for key in [ED25519, P256] {
            let client = client(only(as_client.clone(), suite, group), key, Some(key)).into();
            let server = server(as_server.clone(), key, Some(key), Some(ticketer.clone())).into();
            for kind in [HandshakeKind::Full, HandshakeKind::Resumed] {
                println!("{suite:?}, {group:?}, {}, {kind:?}", key.name);
                let mut pair = Pair::connected(&client, &server);
                for side in [&pair.client, &pair.server] {
                    assert_eq!(side.handshake_kind(), Some(kind));
                    assert_eq!(side.negotiated_cipher_suite().unwrap().suite(), suite);
                    assert_eq!(side.negotiated_key_exchange_group().unwrap().name(), group);
                    assert_eq!(side.peer_certificates().unwrap(), key.chain());
                }
                pair.talk();
            }
        }
    }
}
