//! Each builtin against RustCrypto's `aes` and `sha2`, long multiplication, and the standards.

use crate::{import, machines};
use aes::hazmat;
use ctwasm_validate::Builtin;

/// A module that exports `builtin` itself, and functions that call it in each way.
fn module(builtin: Builtin) -> String {
    let (name, ty) = (builtin.name(), builtin.ty());
    let args: String = (0..ty.params().len())
        .map(|i| format!("(local.get {i})"))
        .collect();
    format!(
        r#"(module (type $t {ty}) {} (table funcref (elem ${name})) (export "export" (func ${name}))
             (func (export "call") (type $t) (call ${name} {args}))
             (func (export "tail") (type $t) (return_call ${name} {args}))
             (func (export "table") (type $t) (call_indirect (type $t) {args} (i32.const 0))))"#,
        import(builtin)
    )
}

fn check(builtin: Builtin, cases: &[(Vec<u128>, Vec<u128>)]) {
    for (how, mut machine) in machines(&module(builtin)) {
        for export in ["call", "tail", "table", "export"] {
            for (args, expected) in cases {
                let results = machine(export, args);
                assert_eq!(
                    &results, expected,
                    "{builtin:?}, {how}, {export}: {args:x?}"
                );
            }
        }
    }
}

/// Checks every byte in every place, the extremes, and random vectors.
fn check_against(builtin: Builtin, reference: impl Fn(&[u128]) -> Vec<u128>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let count = builtin.ty().params().len();
    let ramps = (0..=255u8).map(|first| std::array::from_fn(|i| first.wrapping_add(i as u8)));
    let alike = ramps.map(u128::from_le_bytes).chain([0, u128::MAX]);
    let random = (0..200).map(|_| (0..count).map(|_| rng.u128(..)).collect());
    let inputs = alike.map(|x| vec![x; count]).chain(random);
    let cases: Vec<_> = inputs
        .map(|args| (args.clone(), reference(&args)))
        .collect();
    check(builtin, &cases);
}

fn block(x: u128) -> aes::Block {
    x.to_le_bytes().into()
}

fn changed(x: u128, change: impl Fn(&mut aes::Block)) -> u128 {
    let mut block = block(x);
    change(&mut block);
    u128::from_le_bytes(block.into())
}

/// Bytes in the order in which a standard prints them.
fn bytes(printed: u128) -> u128 {
    printed.swap_bytes()
}

fn words(words: &[u32]) -> Vec<u128> {
    let vector = |four: &[u32]| four.iter().rfold(0, |v, &word| v << 32 | u128::from(word));
    words.chunks(4).map(vector).collect()
}

#[test]
fn aes_rounds_agree_with_rustcrypto() {
    use hazmat::{cipher_round, equiv_inv_cipher_round, inv_mix_columns, mix_columns};
    let enc = |x, key| changed(x, |state| cipher_round(state, &block(key)));
    let dec = |x, key| changed(x, |state| equiv_inv_cipher_round(state, &block(key)));
    check_against(Builtin::AesEnc, |a| vec![enc(a[0], a[1])]);
    check_against(Builtin::AesDec, |a| vec![dec(a[0], a[1])]);
    check_against(Builtin::AesImc, |a| vec![changed(a[0], inv_mix_columns)]);
    check_against(Builtin::AesEncLast, |a| {
        vec![changed(enc(a[0], 0), inv_mix_columns) ^ a[1]]
    });
    check_against(Builtin::AesDecLast, |a| {
        vec![changed(dec(a[0], 0), mix_columns) ^ a[1]]
    });
}

/// The first and the last round of each direction in FIPS 197, appendix C.1.
#[test]
fn aes_rounds_give_the_standards_example() {
    for (builtin, state, key, next) in [
        (
            Builtin::AesEnc,
            0x00102030405060708090a0b0c0d0e0f0,
            0xd6aa74fdd2af72fadaa678f1d6ab76fe,
            0x89d810e8855ace682d1843d8cb128fe4,
        ),
        (
            Builtin::AesEncLast,
            0xbd6e7c3df2b5779e0b61216e8b10b689,
            0x13111d7fe3944a17f307a78b4d2b30c5,
            0x69c4e0d86a7b0430d8cdb78070b4c55a,
        ),
        (
            Builtin::AesDec,
            0x7ad5fda789ef4e272bca100b3d9ff59f,
            0x13aa29be9c8faff6f770f58000f7bf03,
            0x54d990a16ba09ab596bbf40ea111702f,
        ),
        (
            Builtin::AesDecLast,
            0x6353e08c0960e104cd70b751bacad0e7,
            0x000102030405060708090a0b0c0d0e0f,
            0x00112233445566778899aabbccddeeff,
        ),
    ] {
        check(
            builtin,
            &[(vec![bytes(state), bytes(key)], vec![bytes(next)])],
        );
    }
}

#[test]
fn carry_less_products_agree_with_long_multiplication() {
    for (builtin, shift) in [(Builtin::ClmulLow, 0), (Builtin::ClmulHigh, 64)] {
        check_against(builtin, |args| {
            let [a, b] = [args[0], args[1]].map(|x| u128::from((x >> shift) as u64));
            vec![(0..64).fold(0, |sum, bit| sum ^ ((b >> bit & 1) * (a << bit)))]
        });
    }
}

#[test]
fn sha256_agrees_with_rustcrypto() {
    check_against(Builtin::Sha256Block, |args| {
        let mut state = std::array::from_fn(|i| (args[i / 4] >> (i % 4 * 32)) as u32);
        let block = args[2..].iter().flat_map(|x| x.to_le_bytes()).collect();
        sha2::compress256(&mut state, &[block]);
        words(&state)
    });
}

/// The digest of "abc", from NIST's examples for FIPS 180.
#[test]
fn sha256_gives_the_standards_example() {
    let mut args = words(&[
        0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab,
        0x5be0cd19,
    ]);
    args.extend([bytes(0x61626380 << 96), 0, 0, bytes(24)]);
    let digest = words(&[
        0xba7816bf, 0x8f01cfea, 0x414140de, 0x5dae2223, 0xb00361a3, 0x96177a9c, 0xb410ff61,
        0xf20015ad,
    ]);
    check(Builtin::Sha256Block, &[(args, digest)]);
}
