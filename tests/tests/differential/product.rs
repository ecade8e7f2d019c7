//! A helper that multiplies words by their halves, as a C runtime does, and near misses of it.

use fastrand::Rng;

/// The function `$product (at, a, b, c)`, which stores `a * b + 2^64 c` or something like it. `i` is
/// the first letter of its scalar type.
pub(crate) fn helper(rng: &mut Rng, i: char) -> String {
    // Half of the helpers have a flaw, in one of their instructions.
    let mut until_flaw = rng.i32(-60..60);
    let mut text = String::new();
    let code = "a M and b M and mul =p \
                p 32 shr_u a 32 shr_u b M and mul add =t \
                t M and a M and b 32 shr_u mul add =u \
                at c a 32 shr_u b 32 shr_u mul add t 32 shr_u add u 32 shr_u add high \
                at u 32 shl p M and or low";
    for mut word in code.split(' ') {
        until_flaw -= 1;
        if until_flaw == 0 {
            let others: &[&str] = match word {
                "a" | "b" | "c" | "p" | "t" | "u" => &["a", "b", "c", "p", "t", "u"],
                "M" | "32" => &["M", "32", "31", "0xffff"],
                "and" | "or" | "add" | "mul" | "shl" | "shr_u" => {
                    &["and", "or", "add", "mul", "shl", "shr_u", "shr_s"]
                }
                "=p" | "=t" | "=u" => &["=a", "=b", "=p"],
                _ => &[word],
            };
            word = others[rng.usize(..others.len())];
        }
        text += &match word {
            "at" | "a" | "b" | "c" | "p" | "t" | "u" => format!(" local.get ${word}"),
            "M" => format!(" {i}64.const 0xffffffff"),
            "31" | "32" | "0xffff" => format!(" {i}64.const {word}"),
            "high" => format!(" {i}64.store offset=8"),
            "low" => format!(" {i}64.store"),
            _ => match word.strip_prefix('=') {
                Some(local) => format!(" local.set ${local}"),
                None => format!(" {i}64.{word}"),
            },
        };
    }
    if rng.bool() {
        text += " (v128.store $marks (local.get $at) (v128.const i64x2 -1 7))";
    }
    format!(
        "(func $product (param $at i32) (param $a {i}64) (param $b {i}64) (param $c {i}64)
           (local $p {i}64) (local $t {i}64) (local $u {i}64) {text})\n"
    )
}
