//! Times the provider beside rustls with ring, and ML-KEM beside aws-lc-rs. It prints the tables of
//! `docs/tls.md`.

#[path = "../../crates/rustls/tests/common/mod.rs"]
mod common;

use std::hint::black_box;
use std::io::{BufRead, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_lc_rs::kem::{DecapsulationKey, EncapsulationKey, ML_KEM_768};
use common::{ED25519, GROUPS, Identity, P256, Pair, SUITES, client, only, server};
use ctwasm_samples::{MlKem768, MlKemRandomness, MlKemSeed};
use rustls::client::Resumption;
use rustls::crypto::{CryptoProvider, aws_lc_rs as with_aws_lc, ring};
use rustls::{CipherSuite, HandshakeKind, NamedGroup};

const ROUNDS: usize = 100;

/// Short enough for most turns to escape the scheduler.
const TURN: Duration = Duration::from_millis(2);

/// The most plaintext that a record holds.
const RECORD: usize = 16 << 10;

/// Lets the two take turns, and prints each one's best time for one operation.
fn race(name: &str, mut ours: impl FnMut(), mut theirs: impl FnMut()) {
    let mut contenders: [&mut dyn FnMut(); 2] = [&mut ours, &mut theirs];
    let mut best = [f64::INFINITY; 2];
    for turn in 0..2 * ROUNDS {
        let (who, start, mut count) = (turn % 2, Instant::now(), 0);
        while start.elapsed() < TURN {
            contenders[who]();
            count += 1;
        }
        best[who] = best[who].min(start.elapsed().as_secs_f64() * 1e6 / f64::from(count));
    }
    let [ours, theirs] = best;
    println!(
        "| {name} | {ours:.1} µs | {theirs:.1} µs | {:.2} |",
        ours / theirs
    );
}

fn table(work: &str, peer: &str) {
    println!("\n| {work} | ctwasm | {peer} | ratio |\n| --- | ---: | ---: | ---: |");
}

/// Both sides of a full handshake, without tickets.
fn handshake(
    provider: CryptoProvider,
    suite: CipherSuite,
    group: NamedGroup,
    key: Identity,
) -> impl Fn() -> Pair {
    let provider = only(provider, suite, group);
    let mut client = client(provider.clone(), key, None);
    client.resumption = Resumption::disabled();
    let (client, server) = (
        Arc::new(client),
        Arc::new(server(provider, key, None, None)),
    );
    move || {
        let pair = Pair::connected(&client, &server);
        assert_eq!(pair.client.handshake_kind(), Some(HandshakeKind::Full));
        pair
    }
}

/// One full record, written by the server and read by the client.
fn transfer(provider: CryptoProvider, suite: CipherSuite) -> impl FnMut() {
    let mut pair = handshake(provider, suite, NamedGroup::X25519, ED25519)();
    let (message, mut wire) = (vec![7; RECORD], Vec::new());
    move || {
        pair.server.writer().write_all(&message).unwrap();
        wire.clear();
        pair.server.write_tls(&mut wire).unwrap();
        let mut rest = &wire[..];
        while !rest.is_empty() {
            pair.client.read_tls(&mut rest).unwrap();
            pair.client.process_new_packets().unwrap();
        }
        let mut reader = pair.client.reader();
        assert_eq!(black_box(reader.fill_buf().unwrap()).len(), RECORD);
        reader.consume(RECORD);
    }
}

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).unwrap();
    bytes
}

/// Each side's work in a handshake, with the randomness that it draws.
fn ml_kem() {
    let mut kem = MlKem768::new(&ctwasm::Engine::default()).unwrap();
    let ours = kem
        .key_from_seed(&MlKemSeed::from_bytes(&random()))
        .unwrap();
    let theirs = DecapsulationKey::generate(&ML_KEM_768).unwrap();
    let public = ours.encapsulation_key();
    let their_view = EncapsulationKey::new(&ML_KEM_768, public.as_bytes()).unwrap();
    let (ciphertext, shared) = their_view.encapsulate().unwrap();
    let ciphertext =
        ctwasm_samples::MlKem768Ciphertext::from_bytes(ciphertext.as_ref().try_into().unwrap());
    assert_eq!(
        kem.decapsulate(&ciphertext, &ours).unwrap().reveal(),
        shared.as_ref()
    );

    table("ML-KEM-768", "aws-lc-rs");
    race(
        "making a key",
        || {
            drop(
                kem.key_from_seed(&MlKemSeed::from_bytes(&random()))
                    .unwrap(),
            )
        },
        || drop(DecapsulationKey::generate(&ML_KEM_768).unwrap()),
    );
    race(
        "encapsulating",
        || {
            drop(
                kem.encapsulate(&public, &MlKemRandomness::from_bytes(&random()))
                    .unwrap(),
            )
        },
        || drop(their_view.encapsulate().unwrap()),
    );
    race(
        "decapsulating",
        || drop(kem.decapsulate(&ciphertext, &ours).unwrap()),
        || {
            drop(
                theirs
                    .decapsulate(ciphertext.as_bytes()[..].into())
                    .unwrap(),
            )
        },
    );
}

fn main() {
    let ours = || ctwasm_rustls::provider().unwrap();
    let handshakes = |theirs: fn() -> CryptoProvider, suite, group, key: Identity| {
        let [ours, theirs] =
            [ours(), theirs()].map(|provider| handshake(provider, suite, group, key));
        race(
            &format!("{suite:?}, {group:?}, {}", key.name),
            || drop(ours()),
            || drop(theirs()),
        );
    };
    table("full handshake", "ring");
    for group in &GROUPS[1..] {
        for key in [ED25519, P256] {
            handshakes(ring::default_provider, SUITES[0], *group, key);
        }
    }
    for suite in &SUITES[1..] {
        handshakes(ring::default_provider, *suite, NamedGroup::X25519, ED25519);
    }
    // ring has no ML-KEM.
    table("full handshake", "aws-lc-rs");
    for key in [ED25519, P256] {
        handshakes(with_aws_lc::default_provider, SUITES[0], GROUPS[0], key);
    }
    table("a record of 16 KiB, sent and received", "ring");
    for suite in SUITES {
        race(
            &format!("{suite:?}"),
            transfer(ours(), suite),
            transfer(ring::default_provider(), suite),
        );
    }
    ml_kem();
}
