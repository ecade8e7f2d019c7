//! SHA-256's compression function (FIPS 180-4). The rounds are scalar, and the message schedule
//! runs beside them in vectors, four words at a time.

use super::writer::{Expr, Writer, bytes, op, shift, shuffle, xor};
use wasmparser::Operator::{self, *};

/// A word for each round: the first bits after the point of the cube roots of the first primes.
pub const SHA256_ROUND_CONSTANTS: [u32; 64] = {
    let (mut words, mut found, mut candidate) = ([0; 64], 0, 2);
    while found < words.len() {
        let mut divisor = 2;
        while candidate % divisor != 0 {
            divisor += 1;
        }
        if divisor == candidate {
            words[found] = cube_root(candidate << 96) as u32;
            found += 1;
        }
        candidate += 1;
    }
    words
};

/// The whole part of the cube root of a number below 2¹⁰⁸.
const fn cube_root(cube: u128) -> u128 {
    let (mut root, mut bit) = (0u128, 1 << 35);
    while bit != 0 {
        if (root | bit).pow(3) <= cube {
            root |= bit;
        }
        bit >>= 1;
    }
    root
}

pub(super) fn block(w: &mut Writer) -> [Expr; 2] {
    let [abcd, efgh, message @ ..] = w.params::<6>();
    let mut window = message.map(|m| w.vector(shuffle(&m, &m, |i| i ^ 3)));
    let mut state: [Expr; 8] =
        std::array::from_fn(|i| w.word(lane([&abcd, &efgh][i / 4], i as u8 % 4)));
    for (step, constants) in SHA256_ROUND_CONSTANTS.chunks(4).enumerate() {
        let constants = bytes(|i| constants[usize::from(i / 4)].to_le_bytes()[usize::from(i % 4)]);
        let words = w.vector(add(&window[0], &constants));
        if step < 12 {
            window[0] = schedule(w, &window);
        }
        window.rotate_left(1);
        for i in 0..4 {
            round(w, &mut state, &lane(&words, i));
        }
    }
    [(&abcd, &state[..4]), (&efgh, &state[4..])].map(|(before, words)| {
        let first = op(I32x4Splat, [&words[0]]);
        let rest = (1..).zip(&words[1..]);
        let after = rest.fold(first, |v, (lane, word)| {
            op(I32x4ReplaceLane { lane }, [&v, word])
        });
        add(before, &after)
    })
}

/// One round. `word` is the schedule's word plus the round's constant.
fn round(w: &mut Writer, state: &mut [Expr; 8], word: &Expr) {
    let binary = |operator: Operator<'static>| move |a: &Expr, b: &Expr| op(&operator, [a, b]);
    let [add, and, xor, rotr] = [I32Add, I32And, I32Xor, I32Rotr].map(binary);
    let sigma = |x: &Expr, counts: [i32; 3]| {
        let [i, j, k] = counts.map(|value| rotr(x, &op(I32Const { value }, [])));
        xor(&xor(&i, &j), &k)
    };
    let [a, b, c, d, e, f, g, h] = &*state;
    let choice = xor(g, &and(e, &xor(f, g)));
    let majority = xor(b, &and(&xor(a, b), &xor(b, c)));
    let t = w.word(add(&add(&add(h, word), &choice), &sigma(e, [6, 11, 25])));
    let new_a = w.word(add(&add(&t, &majority), &sigma(a, [2, 13, 22])));
    let new_e = w.word(add(d, &t));
    (state[7], state[3]) = (new_a, new_e);
    state.rotate_right(1);
}

/// Words 16 to 19 of a schedule, from words 0 to 15. The last two depend on the first two.
fn schedule(w: &mut Writer, [w0, w4, w8, w12]: &[Expr; 4]) -> Expr {
    let w1 = w.vector(words(w0, w4, [1, 2, 3, 4]));
    let rotr = |n| {
        op(
            V128Or,
            [&shift(I32x4ShrU, &w1, n), &shift(I32x4Shl, &w1, 32 - n)],
        )
    };
    let sigma0 = xor(&xor(&rotr(7), &rotr(18)), &shift(I32x4ShrU, &w1, 3));
    let sum = w.vector(add(&add(w0, &sigma0), &words(w8, w12, [1, 2, 3, 4])));
    // Two words are taken as (x, x, y, y), so that a 64-bit shift rotates them into lanes 0 and 2.
    let doubled = |v: &Expr, [x, y]: [u8; 2]| words(v, v, [x, x, y, y]);
    let mut plus_sigma1 = |sum: Expr, x: Expr| {
        let x = w.vector(x);
        let rotated = xor(&shift(I64x2ShrU, &x, 17), &shift(I64x2ShrU, &x, 19));
        w.vector(add(&sum, &xor(&rotated, &shift(I32x4ShrU, &x, 10))))
    };
    let low = plus_sigma1(doubled(&sum, [0, 1]), doubled(w12, [2, 3]));
    let high = plus_sigma1(doubled(&sum, [2, 3]), doubled(&low, [0, 2]));
    w.vector(words(&low, &high, [0, 2, 4, 6]))
}

/// Four of the eight words of `a` and then `b`.
fn words(a: &Expr, b: &Expr, chosen: [u8; 4]) -> Expr {
    shuffle(a, b, |i| 4 * chosen[usize::from(i / 4)] + i % 4)
}

fn lane(vector: &Expr, lane: u8) -> Expr {
    op(I32x4ExtractLane { lane }, [vector])
}

fn add(a: &Expr, b: &Expr) -> Expr {
    op(I32x4Add, [a, b])
}
