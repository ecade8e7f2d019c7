//! Times the provider beside rustls with ring, and ML-KEM beside aws-lc-rs. It prints the figures of
//! `docs/tls.md`, or the rows that have all the words of its arguments.

#[path = "../../crates/rustls/tests/common/mod.rs"]
mod common;

use std::env;
use std::hint::black_box;
use std::io::{BufRead, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_lc_rs::kem::{DecapsulationKey, EncapsulationKey, ML_KEM_768};
use common::{ED25519, GROUPS, Identity, P256, Pair, SUITES, client, only, server};
use ctwasm_samples::{MlKem768, MlKem768Ciphertext, MlKemRandomness, MlKemSeed};
use rustls::client::Resumption;
use rustls::crypto::CryptoProvider;
use rustls::{CipherSuite, HandshakeKind, NamedGroup};

const ROUNDS: usize = 200;

/// Short enough for most turns to escape the scheduler.
const TURN: Duration = Duration::from_millis(2);

/// The most plaintext that a record holds.
const RECORD: usize = 16 << 10;

/// One line of a table: ours and then the peer's.
struct Row {
    /// The head of its table.
    table: [&'static str; 2],
    name: String,
    contenders: [Box<dyn FnMut()>; 2],
    /// The best time for one operation, in microseconds.
    best: [f64; 2],
}

impl Row {
    fn new<A, B>(
        table: [&'static str; 2],
        name: impl Into<String>,
        mut ours: impl FnMut() -> A + 'static,
        mut theirs: impl FnMut() -> B + 'static,
    ) -> Self {
        Self {
            table,
            name: name.into(),
            contenders: [
                Box::new(move || drop(ours())),
                Box::new(move || drop(theirs())),
            ],
            best: [f64::INFINITY; 2],
        }
    }

    fn take_turns(&mut self) {
        for (contender, best) in self.contenders.iter_mut().zip(&mut self.best) {
            let (start, mut count) = (Instant::now(), 0);
            while start.elapsed() < TURN {
                contender();
                count += 1;
            }
            *best = best.min(start.elapsed().as_secs_f64() * 1e6 / f64::from(count));
        }
    }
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

/// `len` bytes, which the server writes and the client reads.
fn transfer(provider: CryptoProvider, suite: CipherSuite, len: usize) -> impl FnMut() {
    // On some processors `memcpy` is many times slower at a few distances between two buffers. So
    // several connections, whose buffers lie elsewhere, take over from each other.
    let connect = handshake(provider, suite, NamedGroup::X25519, ED25519);
    let mut connections = [(); 4].map(|()| (connect(), Vec::new()));
    let (message, mut calls) = (vec![7; len], 0);
    move || {
        calls += 1;
        let (pair, wire) = &mut connections[calls / 16 % 4];
        let mut received = 0;
        for record in message.chunks(RECORD) {
            pair.server.writer().write_all(record).unwrap();
            wire.clear();
            pair.server.write_tls(wire).unwrap();
            let mut rest = &wire[..];
            while !rest.is_empty() {
                pair.client.read_tls(&mut rest).unwrap();
                pair.client.process_new_packets().unwrap();
            }
            let mut reader = pair.client.reader();
            received += black_box(reader.fill_buf().unwrap()).len();
            reader.consume(record.len());
        }
        assert_eq!(received, len);
    }
}

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).unwrap();
    bytes
}

/// Each side's work in a handshake, with the randomness that it draws.
fn ml_kem() -> [Row; 3] {
    let mut kem = MlKem768::new(&ctwasm::Engine::default()).unwrap();
    let [mut maker, mut sender] = [(); 2].map(|()| kem.try_clone().unwrap());
    let ours = kem
        .key_from_seed(&MlKemSeed::from_bytes(&random()))
        .unwrap();
    let theirs = DecapsulationKey::generate(&ML_KEM_768).unwrap();
    let public = ours.encapsulation_key();
    let their_view = EncapsulationKey::new(&ML_KEM_768, public.as_bytes()).unwrap();
    let (ciphertext, shared) = their_view.encapsulate().unwrap();
    let ciphertext = MlKem768Ciphertext::from_bytes(ciphertext.as_ref().try_into().unwrap());
    assert_eq!(
        kem.decapsulate(&ciphertext, &ours).unwrap().reveal(),
        shared.as_ref()
    );

    let table = ["ML-KEM-768", "aws-lc-rs"];
    [
        Row::new(
            table,
            "making a key",
            move || {
                maker
                    .key_from_seed(&MlKemSeed::from_bytes(&random()))
                    .unwrap()
            },
            || DecapsulationKey::generate(&ML_KEM_768).unwrap(),
        ),
        Row::new(
            table,
            "encapsulating",
            move || {
                sender
                    .encapsulate(&public, &MlKemRandomness::from_bytes(&random()))
                    .unwrap()
            },
            move || their_view.encapsulate().unwrap(),
        ),
        Row::new(
            table,
            "decapsulating",
            move || kem.decapsulate(&ciphertext, &ours).unwrap(),
            move || {
                theirs
                    .decapsulate(ciphertext.as_bytes()[..].into())
                    .unwrap()
            },
        ),
    ]
}

fn rows() -> Vec<Row> {
    let ours = ctwasm_rustls::provider().unwrap();
    #[expect(
        deprecated,
        reason = "rustls warns that ring has no ML-KEM, so that group meets aws-lc-rs"
    )]
    let ring = ("ring", rustls::crypto::ring::default_provider());
    let aws_lc = ("aws-lc-rs", rustls::crypto::aws_lc_rs::default_provider());
    let [aes_128, aes_256, chacha] = SUITES;
    let [hybrid, x25519, p256] = GROUPS;
    let handshakes = [
        (&ring, aes_128, x25519, ED25519),
        (&ring, aes_256, x25519, ED25519),
        (&ring, chacha, x25519, ED25519),
        (&ring, aes_128, x25519, P256),
        (&ring, aes_128, p256, ED25519),
        (&ring, aes_128, p256, P256),
        (&aws_lc, aes_128, hybrid, ED25519),
        (&aws_lc, aes_128, hybrid, P256),
    ];
    let handshakes = handshakes.map(|((peer, theirs), suite, group, key)| {
        let [ours, theirs] =
            [&ours, theirs].map(|provider| handshake(provider.clone(), suite, group, key));
        Row::new(
            ["a full handshake", peer],
            format!("{suite:?}, {group:?}, {}", key.name),
            ours,
            theirs,
        )
    });
    let transfers = SUITES.map(|suite| {
        let [ours, theirs] =
            [&ours, &ring.1].map(|provider| transfer(provider.clone(), suite, 1 << 20));
        Row::new(
            ["sending 1 MiB", ring.0],
            format!("{suite:?}"),
            ours,
            theirs,
        )
    });
    handshakes
        .into_iter()
        .chain(transfers)
        .chain(ml_kem())
        .collect()
}

fn main() {
    let mut rows = rows();
    for word in env::args().skip(1).filter(|word| !word.starts_with('-')) {
        rows.retain(|row| row.table[0].contains(&word) || row.name.contains(&word));
    }
    // Each round has every row, so that a change in the machine's speed meets them all.
    for _ in 0..ROUNDS {
        rows.iter_mut().for_each(Row::take_turns);
    }
    for table in rows.chunk_by(|a, b| a.table == b.table) {
        let [work, peer] = table[0].table;
        println!("\n| {work} | ctwasm | {peer} | ratio |\n| --- | ---: | ---: | ---: |");
        for Row {
            name,
            best: [ours, theirs],
            ..
        } in table
        {
            println!(
                "| {name} | {ours:.1} µs | {theirs:.1} µs | {:.2} |",
                ours / theirs
            );
        }
    }
}
