//! The constants of Keccak-f\[1600\], from their definitions in FIPS 202, section 3.2.

use crate::Constant;

/// What iota adds in each round: bits of a linear feedback shift register.
pub(crate) fn round_constants() -> [u64; 24] {
    let mut register = 1u8;
    std::array::from_fn(|_| {
        (0..7).fold(0, |constant, j| {
            let bit = u64::from(register & 1);
            register = (register << 1) ^ ((register >> 7) * 0x71);
            constant | bit << ((1 << j) - 1)
        })
    })
}

/// How far rho rotates lane `x + 5 y`.
pub(crate) fn offsets() -> [usize; 25] {
    let (mut offsets, mut x, mut y) = ([0; 25], 1, 0);
    for t in 0..24 {
        offsets[x + 5 * y] = (t + 1) * (t + 2) / 2 % 64;
        (x, y) = (y, (2 * x + 3 * y) % 5);
    }
    offsets
}

pub(crate) fn constants() -> Vec<Constant> {
    let words = round_constants().map(u64::to_le_bytes).concat();
    vec![Constant::new(
        "keccak_constants",
        "A word for each round.",
        words,
    )]
}
