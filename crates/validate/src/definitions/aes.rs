//! The rounds of AES (FIPS 197). Byte `4 * column + row` of a vector is that byte of the state.
//!
//! The S-box is an inversion in GF(2⁸) and an affine map. A table of 256 bytes would need a secret
//! address, but `swizzle` looks up 16 in a register. So the inversion is done on pairs of elements
//! of the subfield GF(2⁴), by Hamburg's method ("Accelerating AES with Vector Permute
//! Instructions", 2009).

use super::writer::{Expr, Writer, and, bytes, op, shift, shuffle, xor};
use wasmparser::Operator;

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Encrypt,
    Decrypt,
}

pub(super) fn round(w: &mut Writer, direction: Direction) -> Expr {
    let [state, key] = w.params();
    let state = shift_and_substitute(w, &state, direction);
    let mixed = match direction {
        Direction::Encrypt => mix(w, &state),
        Direction::Decrypt => unmix(w, &state),
    };
    xor(&mixed, &key)
}

pub(super) fn last_round(w: &mut Writer, direction: Direction) -> Expr {
    let [state, key] = w.params();
    xor(&shift_and_substitute(w, &state, direction), &key)
}

pub(super) fn inverse_mix_columns(w: &mut Writer) -> Expr {
    let [state] = w.params();
    unmix(w, &state)
}

/// ShiftRows and SubBytes, or their inverses.
fn shift_and_substitute(w: &mut Writer, state: &Expr, direction: Direction) -> Expr {
    let affine = |x: u8| (1..5).fold(x ^ 0x63, |sum, n| sum ^ x.rotate_left(n));
    let inverse_affine = |x: u8| x.rotate_left(1) ^ x.rotate_left(3) ^ x.rotate_left(6) ^ 0x05;
    let mut shifted = |step: u8| w.vector(shuffle(state, state, |i| (i + step * (i % 4)) % 16));
    match direction {
        Direction::Encrypt => {
            let state = shifted(4);
            invert(w, &state, |x| x, affine)
        }
        Direction::Decrypt => {
            let state = shifted(12);
            invert(w, &state, inverse_affine, |x| x)
        }
    }
}

/// MixColumns: each byte becomes twice itself, thrice the next of its column, and the other two.
fn mix(w: &mut Writer, state: &Expr) -> Expr {
    let next = w.vector(rotate_columns(state, 1));
    let pairs = w.vector(xor(state, &next));
    xor(&xor(&double(&pairs), &next), &rotate_columns(&pairs, 2))
}

/// InvMixColumns, whose polynomial is that of MixColumns times 4x² + 5.
fn unmix(w: &mut Writer, state: &Expr) -> Expr {
    let opposite = w.vector(xor(state, &rotate_columns(state, 2)));
    let twice = w.vector(double(&opposite));
    let state = w.vector(xor(state, &double(&twice)));
    mix(w, &state)
}

fn rotate_columns(state: &Expr, rows: u8) -> Expr {
    shuffle(state, state, |i| i / 4 * 4 + (i + rows) % 4)
}

/// Each byte times 2 in the field.
fn double(x: &Expr) -> Expr {
    let overflows = op(Operator::I8x16LtS, [x, &bytes(|_| 0)]);
    let reduction = and(&overflows, &bytes(|_| 0x1b));
    xor(&op(Operator::I8x16Add, [x, x]), &reduction)
}

/// `after(1 / before(x))` for each byte, where both maps are affine and 1 / 0 is 0.
///
/// With u outside the subfield and v its conjugate, a byte is i·u + j·v for some i and j inside.
/// Let k = i + j, n = u·v and a = (u + v)² / n. Then p = 1 / (1/i + a/k) + j is the byte's norm over
/// n·(k + a·i), and q is the same with i and j exchanged. The inverse is the conjugate over the
/// norm, and so is linear in 1/p and 1/q.
///
/// In the tables 1/0 is 0x80, which survives an addition and looks up 0, as infinity would.
fn invert(w: &mut Writer, x: &Expr, before: impl Fn(u8) -> u8, after: impl Fn(u8) -> u8) -> Expr {
    let (u, v) = (2, power(2, 16));
    let n = times(u, v);
    let a = over(times(u ^ v, u ^ v), n);
    let weight = |u, v| over(times(1 ^ a, v) ^ u, times(n, times(a, a)));

    let subfield: [u8; 16] = std::array::from_fn(|nibble| subfield_element(nibble as u8));
    let element = |nibble: u8| subfield[usize::from(nibble)];
    let nibble = |x: u8| (0..16).find(|&n| element(n) == x).expect("in the subfield");
    let coordinates = |x: u8| {
        let byte = |ij: u8| times(element(ij >> 4), u) ^ times(element(ij & 15), v);
        (0..=255).find(|&ij| byte(ij) == x).expect("a basis")
    };
    let look_up = |table: &Expr, index: &Expr| op(Operator::I8x16Swizzle, [table, index]);
    let quotients = |top: u8| {
        bytes(|n| match n {
            0 => 0x80,
            _ => nibble(over(top, element(n))),
        })
    };
    let outputs = |weight: u8| bytes(|n| after(over(weight, element(n))) ^ after(0));

    let (high, low) = nibbles(w, x);
    let ij = w.vector(xor(
        &look_up(&bytes(|n| coordinates(before(n << 4) ^ before(0))), &high),
        &look_up(&bytes(|n| coordinates(before(n))), &low),
    ));
    let (i, j) = nibbles(w, &ij);
    let a_over_k = w.vector(look_up(&quotients(a), &xor(&i, &j)));
    let inverses = w.vector(quotients(1));
    let inverse = |x: &Expr| look_up(&inverses, x);
    let p = xor(&inverse(&xor(&inverse(&i), &a_over_k)), &j);
    let q = xor(&inverse(&xor(&inverse(&j), &a_over_k)), &i);
    let linear = xor(
        &look_up(&outputs(weight(u, v)), &p),
        &look_up(&outputs(weight(v, u)), &q),
    );
    w.vector(xor(&linear, &bytes(|_| after(0))))
}

/// The high and the low four bits of each byte.
fn nibbles(w: &mut Writer, x: &Expr) -> (Expr, Expr) {
    let mask = bytes(|_| 15);
    let high = and(&shift(Operator::I16x8ShrU, x, 4), &mask);
    (w.vector(high), w.vector(and(x, &mask)))
}

/// The sum of the powers of the subfield's generator that the bits of `nibble` name.
fn subfield_element(nibble: u8) -> u8 {
    let bits = (0..4).filter(|bit| nibble >> bit & 1 == 1);
    bits.fold(0, |sum, bit| sum ^ power(3, 17 * bit))
}

/// A product in AES's field, modulo x⁸ + x⁴ + x³ + x + 1.
fn times(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum: u8, bit| {
        (sum << 1) ^ ((sum >> 7) * 0x1b) ^ ((b >> bit & 1) * a)
    })
}

fn power(base: u8, exponent: u8) -> u8 {
    (0..8).rev().fold(1, |result, bit| {
        let factor = if exponent >> bit & 1 == 1 { base } else { 1 };
        times(times(result, result), factor)
    })
}

/// A quotient, which is 0 if `bottom` is.
fn over(top: u8, bottom: u8) -> u8 {
    times(top, power(bottom, 254))
}
