//! The test against a simulated clock, so that no outcome depends on this machine.

use std::cell::Cell;

use super::*;

/// A subject whose call takes as long as `cost` says for the input, on a clock of its own.
struct Simulated<'a, F> {
    clock: &'a Cell<u64>,
    is_zero: bool,
    cost: F,
}

impl<F: FnMut(bool) -> u64> Subject for Simulated<'_, F> {
    type Error = ();

    fn prepare(&mut self, input: &[u8]) -> Result<(), ()> {
        self.is_zero = input.iter().all(|&byte| byte == 0);
        // Preparation is not timed, so even this leak must not show.
        self.clock
            .set(self.clock.get() + 1000 * u64::from(self.is_zero));
        Ok(())
    }

    fn call(&mut self) -> Result<(), ()> {
        self.clock.set(self.clock.get() + (self.cost)(self.is_zero));
        Ok(())
    }
}

fn simulate(test: Test, cost: impl FnMut(bool) -> u64) -> Report {
    let clock = Cell::new(0);
    let mut subject = Simulated {
        clock: &clock,
        is_zero: false,
        cost,
    };
    test.seed(1)
        .run_with_clock(&mut subject, |_| {}, || clock.get())
        .unwrap()
}

/// Jitter, and now and then an interrupt.
fn noise() -> impl FnMut() -> u64 {
    let mut rng = fastrand::Rng::with_seed(2);
    move || {
        500 + rng.u64(..40)
            + if rng.u8(..50) == 0 {
                rng.u64(..1_000_000)
            } else {
                0
            }
    }
}

#[test]
fn noise_alone_is_no_leak() {
    let mut noise = noise();
    let report = simulate(Test::new(16).samples(200_123), |_| noise());
    assert_eq!(report.samples(), 200_123);
    assert!(
        report.is_conclusive() && report.max_t() < 4.0,
        "{}",
        report.max_t()
    );
    assert!(report.history.len() < 200);
}

#[test]
fn cropping_finds_one_tick_under_interrupts() {
    let mut noise = noise();
    assert!(
        simulate(Test::new(16).samples(200_000), |zero| noise()
            + u64::from(zero))
        .leaks()
    );
}

#[test]
fn cropping_still_works_after_the_machine_slows_down() {
    let (mut noise, mut calls) = (noise(), 0);
    let report = simulate(Test::new(16).samples(200_000), |zero| {
        calls += 1;
        // No measurement that counts is as fast as the pilot's.
        if calls <= 2 * BATCH {
            400
        } else {
            noise() + u64::from(zero)
        }
    });
    assert!(report.leaks());
}

#[test]
fn a_plain_leak_ends_the_test_early_with_a_finite_t() {
    let report = simulate(
        Test::new(16).samples(u64::MAX),
        |zero| if zero { 90 } else { 30 },
    );
    assert!(report.leaks() && report.max_t().is_finite());
    assert_eq!(report.samples(), MIN_SAMPLES);
}

#[test]
fn a_fixed_input_replaces_the_zeros() {
    let test = Test::new(16).fixed(&[1; 16]).samples(5000);
    assert_eq!(
        simulate(test, |zero| if zero { 90 } else { 30 }).max_t(),
        0.0
    );
}

#[test]
fn t_is_welchs() {
    // Means 11 and 13, variances 200/199 and 4 * 100/99, from 200 and 100 measurements.
    let mut statistics = Statistics::new(vec![0]);
    for i in 0..200 {
        statistics.record(false, 10 + 2 * (i % 2));
    }
    for i in 0..100 {
        statistics.record(true, 11 + 4 * (i % 2));
    }
    let expected = 2.0 / (1.0 / 199.0 + 4.0 / 99.0_f64).sqrt();
    assert!((statistics.max_t() - expected).abs() < 1e-9);
}

#[test]
fn the_second_order_is_welchs_t_of_the_squared_deviations() {
    let mut rng = fastrand::Rng::with_seed(3);
    // Both are symmetric about 1000, and a pilot of one zero leaves them uncropped.
    let classes = [100, 110].map(|spread| {
        let offsets: Vec<u64> = (0..2000).map(|_| rng.u64(..spread)).collect();
        let times = offsets.iter().flat_map(|x| [1000 - x, 1000 + x]);
        times.collect::<Vec<_>>()
    });
    let mut statistics = Statistics::new(vec![0]);
    let [fixed, random] = [false, true].map(|class| {
        let times = &classes[usize::from(class)];
        times
            .iter()
            .for_each(|&time| statistics.record(class, time));
        let squares = times.iter().map(|&time| (time as f64 - 1000.0).powi(2));
        let mean = squares.clone().sum::<f64>() / 4000.0;
        let variance = squares.map(|x| (x - mean).powi(2)).sum::<f64>() / 3999.0;
        (mean, variance / 4000.0)
    });
    let expected = (random.0 - fixed.0) / (fixed.1 + random.1).sqrt();
    assert!(expected > 5.0 && (statistics.max_t() - expected).abs() < 1e-6);
}

#[test]
fn a_leak_in_the_spread_alone_is_found() {
    let (mut rng, mut calls) = (fastrand::Rng::with_seed(2), 0);
    let report = simulate(Test::new(16).samples(20_000), |zero| {
        calls += 1;
        // The pilot is so slow that no crop cuts into the times, which would move their means.
        let spread = if zero { 10 } else { 20 };
        match calls <= 2 * BATCH {
            true => 1000,
            false => rng.u64(500 - spread..=500 + spread),
        }
    });
    assert!(report.leaks());
}

#[test]
fn too_few_measurements_are_inconclusive_and_still_draw() {
    for samples in [0, 1, 1000, 9999] {
        let svg = simulate(Test::new(0).samples(samples), |_| 0).svg("empty");
        assert!(svg.contains("too few to tell") && !svg.contains("NaN") && !svg.contains("inf"));
    }
}

#[test]
fn a_title_stays_text() {
    let svg = simulate(Test::new(1).samples(1000), |_| 5).svg("<script>&\u{1b}");
    assert!(
        svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1b}')
    );
}
