//! The tables of ML-KEM, from their definitions in FIPS 203, section 4.3.

use crate::Constant;

const Q: i32 = 3329;

/// A primitive 256th root of unity modulo q.
const ZETA: i32 = 17;

fn power(base: i32, exponent: u32) -> i32 {
    (0..exponent).fold(1, |product, _| product * base % Q)
}

fn bit_rev_7(i: usize) -> u32 {
    (i as u32).reverse_bits() >> 25
}

fn zeta(i: usize) -> i32 {
    power(ZETA, bit_rev_7(i))
}

/// A factor as `wat/mlkem_ring.wat.j2` defines it, with a number for each pair or single lane.
fn factor(lane: impl Fn(usize) -> i32) -> Vec<u8> {
    let numbers: [i32; 8] = std::array::from_fn(|i| (lane(i) + Q / 2) % Q - Q / 2);
    let quotients = numbers.map(|z| ((z << 16) + Q).div_euclid(2 * Q));
    let lanes = numbers.into_iter().chain(quotients);
    lanes.flat_map(|n| (n as i16).to_le_bytes()).collect()
}

/// A factor for each group of the long layers, and then two for each 16 coefficients, in the order
/// in which `$zip` leaves their lanes.
fn forward_zetas() -> Vec<u8> {
    let long = (1..32).map(|i| factor(|_| zeta(i)));
    let short = (0..16).flat_map(|group| {
        [
            factor(|lane| zeta(32 + 2 * group + lane / 2 % 2)),
            factor(|lane| zeta(64 + 4 * group + lane / 2)),
        ]
    });
    long.chain(short).flatten().collect()
}

/// The same numbers backwards.
fn inverse_zetas() -> Vec<u8> {
    let short = (0..16).flat_map(|group| {
        [
            factor(|lane| zeta(127 - 4 * group - lane / 2)),
            factor(|lane| zeta(63 - 2 * group - lane / 2 % 2)),
        ]
    });
    let long = (1..32).rev().map(|i| factor(|_| zeta(i)));
    short.chain(long).flatten().collect()
}

fn gammas() -> Vec<u8> {
    let gamma = |pair| power(ZETA, 2 * bit_rev_7(pair) + 1);
    let number = |i: usize| [1, gamma(i / 2)][i % 2] * power(2, 16) % Q;
    (0..32)
        .flat_map(|vector| factor(|lane| number(8 * vector + lane)))
        .collect()
}

fn gathering(mask: u8) -> Vec<u8> {
    let mut bytes: Vec<u8> = (0..16).filter(|byte| mask >> (byte / 2) & 1 == 1).collect();
    bytes.resize(16, 0);
    bytes
}

pub(crate) fn constants() -> Vec<Constant> {
    let uniform = |name, meaning, number| Constant::new(name, meaning, factor(|_| number));
    vec![
        uniform("factor_one", "1, which reduces.", 1),
        uniform("factor_one_128th", "1 / 128.", power(128, Q as u32 - 2)),
        uniform("factor_2_to_the_16", "2^16.", power(2, 16)),
        Constant::new(
            "forward_zetas",
            "The factors of the transform, in the order of their use.",
            forward_zetas(),
        ),
        Constant::new("inverse_zetas", "Those of its inverse.", inverse_zetas()),
        Constant::new(
            "gammas",
            "For each vector of a transform, the factor with 2^16 and 2^16 gamma for each pair.",
            gammas(),
        ),
        Constant::new(
            "gatherings",
            "For each set of lanes, the swizzle that moves them to the start of a vector.",
            (0..=u8::MAX).flat_map(gathering).collect(),
        ),
    ]
}
