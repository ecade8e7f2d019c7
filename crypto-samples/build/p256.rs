//! The constants of P-256 and the multiples of its base point, from its parameters in NIST SP 800-186,
//! section 3.2.1.3. All of this is public, so plain big integers do.

use minijinja::{Value, context};
use num_bigint::BigUint;

use crate::Constant;

const P: &str = "ffffffff00000001000000000000000000000000ffffffffffffffffffffffff";
const N: &str = "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551";
const B: &str = "5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604b";
const BASE: [&str; 2] = [
    "6b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296",
    "4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5",
];

/// The bits of a limb in `wat/montgomery.wat.j2`.
const LIMB: usize = 53;

/// Affine x and y.
type Point = [BigUint; 2];

fn number(hex: &str) -> BigUint {
    BigUint::parse_bytes(hex.as_bytes(), 16).expect("the parameters are hexadecimal")
}

fn limbs(value: &BigUint) -> [u64; 5] {
    let word = |i: usize| (value >> (LIMB * i)).iter_u64_digits().next().unwrap_or(0);
    std::array::from_fn(|i| word(i) % (1 << LIMB))
}

fn plain(value: &BigUint) -> Vec<u8> {
    limbs(value).map(u64::to_le_bytes).concat()
}

/// `value` times R.
fn element(value: &BigUint, modulus: &BigUint) -> Vec<u8> {
    plain(&((value << (5 * LIMB)) % modulus))
}

/// The sum of two points that are neither neutral nor each other's negative.
fn add([x1, y1]: &Point, [x2, y2]: &Point, p: &BigUint) -> Point {
    let (rise, run) = match x1 == x2 {
        true => ((x1 * x1 + p - 1u32) * 3u32, y1 * 2u32),
        false => (y2 + p - y1, x2 + p - x1),
    };
    let slope = rise * run.modinv(p).expect("the sum is not neutral") % p;
    let x = (&slope * &slope + p * 2u32 - x1 - x2) % p;
    let y = (slope * (x1 + p - &x) + p - y1) % p;
    [x, y]
}

fn base_tables(p: &BigUint) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut point = BASE.map(number);
    for _ in 0..26 {
        let mut multiple = point.clone();
        for _ in 0..16 {
            bytes.extend(multiple.iter().flat_map(|value| element(value, p)));
            multiple = add(&multiple, &point, p);
        }
        for _ in 0..10 {
            point = add(&point, &point, p);
        }
    }
    bytes
}

/// What the template writes into the code for each modulus.
pub(crate) fn moduli() -> Vec<Value> {
    let describe = |name: &str, modulus: BigUint, multiplied: BigUint| {
        let radix = BigUint::from(1u64 << LIMB);
        let inverse = modulus.modinv(&radix).expect("the modulus is odd");
        context! {
            name,
            limbs => limbs(&multiplied),
            negated_inverse => limbs(&(radix - inverse))[0],
        }
    };
    vec![
        describe("fp", number(P), number(P) + 1u32),
        describe("fn", number(N), number(N)),
    ]
}

pub(crate) fn constants() -> Vec<Constant> {
    let [p, n, b] = [P, N, B].map(number);
    let one = BigUint::from(1u32);
    let r = &one << (5 * LIMB);
    vec![
        Constant::new("element_zero", "0.", plain(&BigUint::ZERO)),
        Constant::new("plain_one", "1, without the factor R.", plain(&one)),
        Constant::new("fp_modulus", "p.", plain(&p)),
        Constant::new("fp_one", "1 modulo p.", element(&one, &p)),
        Constant::new("fp_r_squared", "R modulo p.", element(&r, &p)),
        Constant::new("fn_modulus", "n.", plain(&n)),
        Constant::new("fn_one", "1 modulo n.", element(&one, &n)),
        Constant::new("fn_r_squared", "R modulo n.", element(&r, &n)),
        Constant::new("curve_b", "b.", element(&b, &p)),
        Constant::new("curve_3b", "3 b.", element(&(b * 3u32), &p)),
        Constant::new(
            "base_tables",
            "For i from 0 to 25, the multiples 1 to 16 of 2^(10 i) times the base point.",
            base_tables(&p),
        ),
    ]
}
