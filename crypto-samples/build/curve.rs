//! The constants of Curve25519 and the multiples of its base point, from their definitions in
//! RFC 8032, section 5.1. All of this is public, so plain big integers do.

use num_bigint::BigUint;

use crate::Constant;

/// The base point's order is 2^252 plus this.
const ORDER_EXCESS: u128 = 27742317777372353535851937790883648493;

/// The size of an entry of a table in `wat/edwards.wat`: three field elements, in whole vectors.
const ENTRY_SIZE: usize = 128;

/// Affine x and y.
type Point = (BigUint, BigUint);

/// -x^2 + y^2 = 1 + d x^2 y^2, modulo p.
struct Curve {
    p: BigUint,
    d: BigUint,
}

impl Curve {
    fn new() -> Self {
        let p = two_to_the(255) - 19u32;
        let d = divide(&(&p - 121665u32), &121666u32.into(), &p);
        Self { p, d }
    }

    fn root_of_minus_one(&self) -> BigUint {
        BigUint::from(2u32).modpow(&((&self.p - 1u32) / 4u32), &self.p)
    }

    /// The point with y = 4/5 and an even x.
    fn base(&self) -> Point {
        let Self { p, d } = self;
        let y = divide(&4u32.into(), &5u32.into(), p);
        let square = divide(&(&y * &y - 1u32), &(d * &y * &y + 1u32), p);
        let mut x = square.modpow(&((p + 3u32) / 8u32), p);
        if &x * &x % p != square {
            x = x * self.root_of_minus_one() % p;
        }
        (if x.bit(0) { p - x } else { x }, y)
    }

    fn add(&self, (x1, y1): &Point, (x2, y2): &Point) -> Point {
        let Self { p, d } = self;
        let product = d * x1 * x2 * y1 * y2 % p;
        (
            divide(&(x1 * y2 + x2 * y1), &(&product + 1u32), p),
            divide(&(y1 * y2 + x1 * x2), &(p + 1u32 - product), p),
        )
    }

    /// Five limbs of 51 bits, as in `wat/field.wat.j2`.
    fn element(&self, value: BigUint) -> Vec<u8> {
        let value = value % &self.p;
        let limb = |i: u32| little_endian(&((&value >> (51 * i)) % two_to_the(51)), 8);
        (0..5).flat_map(limb).collect()
    }

    /// y + x, y - x, 2 d x y, and 2 for 2 Z.
    fn addend(&self, (x, y): &Point) -> Vec<u8> {
        let elements = [y + x, y + &self.p - x, &self.d * x * y * 2u32, 2u32.into()];
        elements.map(|value| self.element(value)).concat()
    }

    fn base_tables(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut point = self.base();
        for _ in 0..32 {
            let mut multiple = point.clone();
            for _ in 0..8 {
                bytes.extend(&self.addend(&multiple)[..ENTRY_SIZE]);
                multiple = self.add(&multiple, &point);
            }
            for _ in 0..8 {
                point = self.add(&point, &point);
            }
        }
        bytes
    }
}

fn two_to_the(exponent: u32) -> BigUint {
    BigUint::from(1u32) << exponent
}

fn divide(a: &BigUint, b: &BigUint, p: &BigUint) -> BigUint {
    a * b.modinv(p).expect("no denominator here is a multiple of p") % p
}

fn little_endian(value: &BigUint, len: usize) -> Vec<u8> {
    let mut bytes = value.to_bytes_le();
    bytes.resize(len, 0);
    bytes
}

pub(crate) fn constants() -> Vec<Constant> {
    let curve = Curve::new();
    let order = two_to_the(252) + ORDER_EXCESS;
    let element = |name, meaning, value| Constant::new(name, meaning, curve.element(value));
    vec![
        element("fe_zero", "0 in the field.", 0u32.into()),
        element("fe_one", "1 in the field.", 1u32.into()),
        element(
            "fe_root_of_minus_one",
            "2^((p - 1) / 4).",
            curve.root_of_minus_one(),
        ),
        element("curve_d", "d = -121665 / 121666.", curve.d.clone()),
        element("curve_2d", "2 d.", &curve.d * 2u32),
        Constant::new(
            "minus_order",
            "2^256 - L.",
            little_endian(&(two_to_the(256) - &order), 32),
        ),
        Constant::new(
            "order_reciprocal",
            "floor(2^512 / L).",
            little_endian(&(two_to_the(512) / order), 40),
        ),
        Constant::new(
            "neutral_addend",
            "The point (0, 1).",
            curve.addend(&(0u32.into(), 1u32.into())),
        ),
        Constant::new(
            "base_tables",
            "For i from 0 to 31, the multiples 1 to 8 of 256^i times the base point.",
            curve.base_tables(),
        ),
    ]
}
