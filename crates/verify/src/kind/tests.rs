//! Checks the arithmetic of kinds against the numbers that they stand for.

use super::*;
use fastrand::Rng;

const MEMORY: Array = Array::Memory(0);

/// Where things are in one run.
struct World {
    base: u64,
    length: u64,
}

impl World {
    fn holds(&self, kind: Kind, number: u64) -> bool {
        let offset = number.wrapping_sub(self.base);
        let is_element = |offset: u64, at: i32| {
            let offset = offset.wrapping_sub(at as u64);
            offset.is_multiple_of(8) && offset / 8 <= self.length
        };
        match kind {
            Kind::Unknown => true,
            Kind::Const(exact) => number == exact,
            Kind::AtMost(bound) => number <= bound,
            Kind::Clamped(_, over) => number <= self.length + u64::from(over),
            Kind::Scaled(_, at) => is_element(number, at),
            Kind::Near(_, bound) => offset <= bound,
            Kind::Within(_, over) => offset <= self.length + u64::from(over),
            Kind::Pointer(Object::Elements(_), at) => offset == at as u64,
            Kind::Pointer(Object::Element(_), at) => is_element(offset, at),
            _ => panic!("arithmetic on numbers and arrays gave {kind:?}"),
        }
    }

    /// A kind, and a number of that kind that is often at one of its ends.
    fn sample(&self, rng: &mut Rng) -> (Kind, u64) {
        let (size, small) = (edge(rng), edge(rng) as u32);
        let at = small as i32;
        let which = rng.u8(..10);
        let mut up_to = |bound: u64| [0, bound, rng.u64(..=bound)][rng.usize(..3)];
        let (over, base) = (self.length + u64::from(small), self.base);
        match which {
            0 => (Kind::Unknown, size),
            1 | 2 => (Kind::Const(size), size),
            3 => (Kind::AtMost(size), up_to(size)),
            4 => (Kind::Clamped(MEMORY, small), up_to(over)),
            5 => (Kind::Clamped(Array::Table(0), 0), up_to(self.length)),
            6 => (Kind::Near(MEMORY, size), base.wrapping_add(up_to(size))),
            7 => (Kind::Within(MEMORY, small), base + up_to(over)),
            8 => (
                Kind::Scaled(0, at),
                (8 * up_to(self.length)).wrapping_add(at as u64),
            ),
            _ => (
                Kind::Pointer(Object::Elements(0), at),
                base.wrapping_add(at as u64),
            ),
        }
    }
}

/// A number near a power of two, or near its negation.
fn edge(rng: &mut Rng) -> u64 {
    let power = 1u64 << [0, 3, 16, 24, 31, 32, 33, 63][rng.usize(..8)];
    let near = power.wrapping_add_signed(rng.i64(-2..=2));
    if rng.u8(..4) == 0 {
        near.wrapping_neg()
    } else {
        near
    }
}

#[test]
fn each_operation_covers_its_result() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300_000 {
        let world = World {
            base: rng.u64(1 << 16..1 << 47),
            length: edge(&mut rng).min(1 << 32),
        };
        let ((a, x), (b, y)) = (world.sample(&mut rng), world.sample(&mut rng));
        let (bits, len) = ([0, 1, 3, 32, 63][rng.usize(..5)], rng.u8(1..8));
        let mut results = vec![
            ("plus", a.plus(b), x.wrapping_add(y)),
            ("minus", a.minus(b), x.wrapping_sub(y)),
            ("shifted", a.shifted(bits), x << bits),
            ("narrowed", a.narrowed(len), x & ((1 << (8 * len)) - 1)),
            ("join", a.join(b), x),
            ("join", a.join(b), y),
            ("either", a.either(b), x),
            ("either", a.either(b), y),
        ];
        results.extend((x <= y).then(|| ("capped", a.capped(b), x)));
        for (name, kind, number) in results {
            assert!(
                world.holds(kind, number),
                "{name} of {a:?} = {x} and {b:?} = {y} is not {kind:?}"
            );
        }
    }
}

#[test]
fn a_kind_rises_at_most_three_times() {
    let mut rng = Rng::with_seed(2);
    let world = World { base: 0, length: 9 };
    for _ in 0..20_000 {
        let mut kinds = vec![world.sample(&mut rng).0];
        for _ in 0..20 {
            kinds.push(kinds[kinds.len() - 1].join(world.sample(&mut rng).0));
        }
        kinds.dedup();
        assert!(kinds.len() <= 4, "{kinds:?}");
    }
}
