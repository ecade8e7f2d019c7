//! Connections that go well.

use std::sync::Arc;
use std::thread;

use ctwasm_rustls::ticketer;
use rustls::{HandshakeKind, NamedGroup};

use crate::common::{ED25519, GROUPS, Pair, SUITES, client, every_combination, only, server};
use crate::portable::provider;

#[test]
fn each_suite_group_and_key_connects_resumes_and_updates_its_keys() {
    every_combination(&provider(), &provider(), &ticketer().unwrap());
}

#[test]
fn a_server_without_ml_kem_costs_a_round_trip_only_if_it_lacks_x25519() {
    let groups = [
        (NamedGroup::X25519, HandshakeKind::Full),
        (
            NamedGroup::secp256r1,
            HandshakeKind::FullWithHelloRetryRequest,
        ),
    ];
    for (group, kind) in groups {
        let server = server(only(provider(), SUITES[1], group), ED25519, None, None);
        let mut pair = Pair::connected(&client(provider(), ED25519, None).into(), &server.into());
        assert_eq!(pair.client.handshake_kind(), Some(kind));
        pair.talk();
    }
}

#[test]
fn connections_move_between_threads_that_share_the_instances() {
    let server = Arc::new(server(provider(), ED25519, None, None));
    thread::scope(|scope| {
        for i in 0..36 {
            let client = client(
                only(provider(), SUITES[i % 3], GROUPS[i / 3 % 3]),
                ED25519,
                None,
            );
            let mut pair = Pair::new(&client.into(), &server);
            scope.spawn(move || {
                pair.settle().unwrap();
                pair.talk();
            });
        }
    });
}

/// A reservation for each would take 40 TiB.
#[test]
#[cfg(target_os = "linux")]
fn ten_thousand_open_connections_reserve_no_memories() {
    let reservations = || {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        let sizes = maps.lines().map(|line| {
            let (start, end) = line.split_once(' ').unwrap().0.split_once('-').unwrap();
            u64::from_str_radix(end, 16).unwrap() - u64::from_str_radix(start, 16).unwrap()
        });
        sizes.filter(|&size| size > 3 << 30).count()
    };
    let client = client(
        only(provider(), SUITES[0], NamedGroup::X25519),
        ED25519,
        None,
    )
    .into();
    let server = server(provider(), ED25519, None, ticketer().ok()).into();
    let mut pairs = Vec::from_iter((0..5_000).map(|_| Pair::connected(&client, &server)));

    // Each of six samples has its first instance, and at most two for each core.
    let most = 6 * (1 + 2 * thread::available_parallelism().unwrap().get());
    assert!((1..=most).contains(&reservations()), "{}", reservations());
    pairs[0].talk();
}
