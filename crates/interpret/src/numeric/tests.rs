//! The rules of flow against the rules of arithmetic, for every operator.

use super::*;
use crate::value::Source;
use fastrand::Rng;

/// The width of each operand, from the operator's twin or else its name.
fn widths(opcode: Opcode, params: usize) -> Vec<u32> {
    let width = |name: &str| match name {
        _ if name.contains('x') || name.ends_with("128") => 128,
        _ if name.ends_with("64") => 64,
        _ => 32,
    };
    if let Some(twin) = opcode.twin() {
        return twin
            .params
            .iter()
            .map(|ty| width(&ty.to_string()))
            .collect();
    }
    let name = opcode.name();
    let is_type = |word: &&str| word.starts_with(['i', 'f']) && word.ends_with(['2', '4']);
    let ty = name.split(['.', '_']).rfind(is_type).unwrap();
    vec![width(ty); params]
}

/// Sparse, dense or in one run, so that carries and comparisons meet their edge cases.
fn pattern(rng: &mut Rng, width: u32) -> u128 {
    let run = ones(rng.u32(1..=width)) << rng.u32(..width);
    let sparse = rng.u128(..) & rng.u128(..) & rng.u128(..);
    let choices = [
        0,
        1 << rng.u32(..width),
        run,
        !run,
        sparse,
        !sparse,
        rng.u128(..),
    ];
    rng.choice(choices).unwrap() & ones(width)
}

fn results(operator: &Numeric, immediate: u128, mut stack: Vec<Value>) -> Option<Vec<Value>> {
    operator.apply(immediate, &mut stack).ok().map(|()| stack)
}

#[test]
fn no_change_of_secret_bits_changes_a_bit_that_is_called_public() {
    let mut rng = Rng::with_seed(1);
    let mut count = 0;
    for &opcode in Opcode::ALL {
        let Some(operator) = Numeric::of(opcode) else {
            continue;
        };
        count += 1;
        let widths = widths(opcode, operator.params);
        for _ in 0..1000 {
            let immediate = match opcode {
                Opcode::I8x16Shuffle => rng.u128(..) & (u128::MAX / 0xff * 0x1f),
                _ => rng.u128(..2),
            };
            let operand = |&width: &u32| Value {
                bits: pattern(&mut rng, width),
                secret: pattern(&mut rng, width),
                source: Source(0),
            };
            let first: Vec<_> = widths.iter().map(operand).collect();
            let other = |value: &Value| Value {
                bits: value.bits ^ value.secret & pattern(&mut rng, 128),
                ..*value
            };
            let second = first.iter().map(other).collect();
            let (first, second) = (
                results(operator, immediate, first),
                results(operator, immediate, second),
            );
            for (a, b) in first.iter().flatten().zip(second.iter().flatten()) {
                assert_eq!(a.secret, b.secret, "{opcode:?} looks at a secret bit");
                assert_eq!(a.bits & !a.secret, b.bits & !a.secret, "{opcode:?}");
            }
        }
    }
    assert!(count > 300);
}

#[test]
fn each_operator_with_a_twin_is_numeric_or_a_constant_or_an_access() {
    for &opcode in Opcode::ALL {
        let computes = opcode.twin().is_some_and(|twin| !twin.params.is_empty());
        if computes && !opcode.accesses_memory() {
            assert!(Numeric::of(opcode).is_some(), "{opcode:?}");
        }
    }
}

#[test]
fn public_bits_beside_a_secret_stay_public() {
    let value = |bits, secret| Value {
        bits,
        secret,
        source: Source(0),
    };
    let (packed, high) = (value(0x1234_0000_0007, 0xffff << 32), 0xffff << 32);
    let cases = [
        (Opcode::I64Add, vec![packed, value(1, 0)], high),
        (Opcode::I64And, vec![packed, value(0xffff_ffff, 0)], 0),
        (Opcode::I64Or, vec![packed, value(high, 0)], 0),
        (Opcode::I64ShrU, vec![packed, value(40, 0)], 0xff),
        (Opcode::I64Shl, vec![packed, value(32, 0)], 0),
        (Opcode::I64Mul, vec![packed, value(3, 0)], 0xffff_ffff << 32),
        (Opcode::I32WrapI64, vec![packed], 0),
        (Opcode::I64Eqz, vec![packed], 0),
        (Opcode::I64LtU, vec![packed, value(1 << 48, 0)], 0),
        (Opcode::I64LtU, vec![packed, value(1 << 40, 0)], 1),
        (
            Opcode::I32x4MinU,
            vec![packed, value(0, 0)],
            0xffff_ffff << 32,
        ),
    ];
    for (opcode, operands, secret) in cases {
        let results = results(Numeric::of(opcode).unwrap(), 0, operands).unwrap();
        assert_eq!(results[0].secret, secret, "{opcode:?}");
    }
}
