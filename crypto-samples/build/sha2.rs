//! The constants of SHA-2, from their definition in FIPS 180-4: the first bits of the fractional
//! parts of the square and cube roots of the first primes.

use num_bigint::BigUint;

use crate::Constant;

/// The first 64 bits after the point of the `degree`-th roots of the first `count` primes.
fn roots(degree: u32, count: usize) -> impl Iterator<Item = u64> {
    let primes = (2u32..).filter(|&n| (2..n).all(|divisor| n % divisor != 0));
    primes.take(count).map(move |prime| {
        let root = (BigUint::from(prime) << (64 * degree)).nth_root(degree);
        root.to_u64_digits()[0]
    })
}

pub(crate) fn sha256() -> Vec<Constant> {
    let high_halves = roots(2, 8).map(|root| (root >> 32) as u32);
    let initial = high_halves.flat_map(u32::to_le_bytes).collect();
    vec![Constant::new(
        "sha256_initial",
        "The hash before the first block.",
        initial,
    )]
}

fn sha512_rounds() -> Constant {
    let rounds = roots(3, 80).flat_map(u64::to_le_bytes).collect();
    Constant::new("sha512_constants", "A word for each round.", rounds)
}

pub(crate) fn sha384() -> Vec<Constant> {
    let initial = roots(2, 16).skip(8).flat_map(u64::to_le_bytes).collect();
    let initial = Constant::new(
        "sha384_initial",
        "The hash before the first block.",
        initial,
    );
    vec![initial, sha512_rounds()]
}

pub(crate) fn sha512() -> Vec<Constant> {
    let initial = roots(2, 8).flat_map(u64::to_be_bytes).collect();
    vec![
        Constant::new(
            "sha512_initial",
            "The hash before the first block, big-endian.",
            initial,
        ),
        sha512_rounds(),
    ]
}
