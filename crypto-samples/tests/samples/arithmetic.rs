//! The field, the scalars and the decoding of points, at the limits that their comments state.

use std::sync::LazyLock;

use ctwasm::Module;
use ctwasm_samples::Sample;
use curve25519_dalek::Scalar;
use curve25519_dalek::edwards::CompressedEdwardsY;
use num_bigint::BigUint;

use crate::machine::Arg::{In, Out};
use crate::machine::{Machine, Random, little_endian, opened, two_to_the};

fn machine() -> Machine {
    static MODULE: LazyLock<Module> =
        LazyLock::new(|| opened(Sample::Nacl, include_str!("arithmetic.wat")));
    Machine::of(&MODULE)
}

fn p() -> BigUint {
    two_to_the(255) - 19u32
}

pub(crate) fn order() -> BigUint {
    BigUint::from_bytes_le((-Scalar::ONE).as_bytes()) + 1u32
}

/// The limbs and the value of an element of at most this size, with most limbs at an extreme.
fn element(random: &mut Random, size: u64) -> (Vec<u8>, BigUint) {
    let most = size * ((1 << 51) + (1 << 20));
    let limbs = [0; 5].map(|_| match random.0.u8(..8) {
        0 => random.0.u64(..2),
        1 | 2 => (1 << 51) - random.0.u64(..2),
        3 => (1 << 51) - random.0.u64(18..21),
        4 => random.0.u64(..most),
        _ => most,
    });
    let value = limbs
        .iter()
        .rfold(BigUint::ZERO, |value, &limb| (value << 51) + limb);
    (limbs.map(u64::to_le_bytes).concat(), value)
}

#[test]
fn the_field_is_right_for_the_largest_limbs_allowed() {
    let (mut machine, mut random) = (machine(), Random::new());
    let encoded = |value: BigUint| little_endian::<32>(&(value % p()));
    for _ in 0..2000 {
        let [(a, x), (b, y), (c, z)] = [7, 7, 3].map(|size| element(&mut random, size));
        assert_eq!(
            machine.output("mul", &[Out(32), In(&a), In(&b)]),
            encoded(&x * y)
        );
        assert_eq!(
            machine.output("square", &[Out(32), In(&a)]),
            encoded(&x * &x)
        );
        assert_eq!(
            machine.output("sub", &[Out(32), In(&a), In(&c)]),
            encoded(x + p() * 4u32 - z)
        );
    }
}

#[test]
fn values_around_each_multiple_of_p_have_one_encoding() {
    let mut machine = machine();
    for multiple in 1..=7u32 {
        for offset in 0..80u32 {
            let value = p() * multiple + offset - 40u32;
            let low = (0..4u32)
                .flat_map(|i| little_endian::<8>(&((&value >> (51 * i)) % two_to_the(51))));
            let limbs: Vec<u8> = low.chain(little_endian::<8>(&(&value >> 204))).collect();
            assert_eq!(
                machine.output("encode", &[Out(32), In(&limbs)]),
                little_endian::<32>(&(value % p()))
            );
        }
    }
}

#[test]
fn scalars_around_multiples_of_the_order_are_reduced() {
    let (mut machine, mut random) = (machine(), Random::new());
    for _ in 0..300 {
        let wide = BigUint::from_bytes_le(&random.runs::<64>()).max(order());
        let multiple = &wide - &wide % order();
        for value in [wide, &multiple - 1u32, &multiple + 1u32, multiple] {
            let reduced = machine.output("reduce", &[Out(32), In(&little_endian::<64>(&value))]);
            assert_eq!(reduced, little_endian::<32>(&(value % order())));
        }
    }
}

#[test]
fn canonical_encodings_end_exactly_at_the_modulus() {
    let mut machine = machine();
    let signed_p = p() + two_to_the(255);
    for (export, modulus) in [
        ("canonical_scalar", order()),
        ("canonical_point", p()),
        ("canonical_point", signed_p),
    ] {
        for offset in 0..38u32 {
            let bytes = little_endian::<32>(&(&modulus + offset - 19u32));
            assert_eq!(
                machine.checked(export, &[In(&bytes)]).is_some(),
                offset < 19
            );
        }
    }
}

#[test]
fn exactly_the_points_of_the_curve_are_decoded() {
    let (mut machine, mut random) = (machine(), Random::new());
    for _ in 0..300 {
        let bytes = random.runs();
        let expected = CompressedEdwardsY(bytes)
            .decompress()
            .map(|point| (-point).compress().0.to_vec());
        assert_eq!(machine.checked("negate", &[Out(32), In(&bytes)]), expected);
    }
}
