//! Carry-less multiplication, by integer multiplications whose carries are masked away.

use super::writer::{Expr, Writer, and, bytes, op, shuffle, xor};
use wasmparser::Operator;

/// The 128-bit product of the halves of the two parameters that `multiply` widens.
pub(super) fn product(w: &mut Writer, multiply: Operator<'_>) -> Expr {
    let [a, b] = w.params();
    let exchanged = w.vector(shuffle(&b, &b, |i| i ^ 4));
    let [a, b, exchanged] = [a, b, exchanged]
        .map(|x| [0, 1, 2, 3].map(|class| w.vector(and(&x, &every_fourth_bit(class)))));
    // With words a₀ a₁ and b₀ b₁, these are (a₀b₀, a₁b₁) and (a₀b₁, a₁b₀).
    let outer = word_products(&multiply, &a, &b);
    let inner = w.vector(word_products(&multiply, &a, &exchanged));
    let middle = xor(&inner, &shuffle(&inner, &inner, |i| i ^ 8));
    let moved = |i| if (4..12).contains(&i) { i - 4 } else { 16 };
    xor(&outer, &shuffle(&middle, &bytes(|_| 0), moved))
}

fn every_fourth_bit(first: usize) -> Expr {
    bytes(|_| 0x11 << first)
}

/// Two carry-less products of words, each word given as its four classes of every fourth bit. A
/// column of an integer product of classes sums at most eight bits, so it cannot reach the next.
fn word_products(multiply: &Operator<'_>, a: &[Expr; 4], b: &[Expr; 4]) -> Expr {
    let sum = |terms: [Expr; 4]| xor(&xor(&terms[0], &terms[1]), &xor(&terms[2], &terms[3]));
    sum([0, 1, 2, 3].map(|class| {
        let term = |i: usize| op(multiply, [&a[i], &b[(4 + class - i) % 4]]);
        and(&sum([0, 1, 2, 3].map(term)), &every_fourth_bit(class))
    }))
}
