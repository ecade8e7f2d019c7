//! Welch's t-tests and a histogram of each class, kept as running sums.

/// The shares of the fastest measurements that the cropped tests keep.
const PERCENTILES: [f64; 12] = [
    0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.99, 0.998,
];

/// A test counts once each class has this many measurements. Before that, t is far from normal.
const FIRST_ORDER_FROM: f64 = 100.0;

/// The same for a test of squares, which are more skewed.
const SECOND_ORDER_FROM: f64 = 2000.0;

/// The variance that rounding to whole ticks adds. As a floor, it keeps t finite.
const ROUNDING: f64 = 1.0 / 12.0;

/// The most bins in a histogram.
const BINS: u64 = 60;

/// Count, mean and sums of powers of the deviations, by Welford's method and its extension to higher
/// powers, which lose no precision over time.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    cubes: f64,
    fourths: f64,
}

/// The mean of some quantity, and the variance of that mean.
struct Estimate {
    mean: f64,
    uncertainty: f64,
}

impl Moments {
    fn record(&mut self, value: f64) {
        self.count += 1.0;
        let n = self.count;
        let step = (value - self.mean) / n;
        let square = step * step * n * (n - 1.0);
        self.mean += step;
        self.fourths += step * step * (square * (n * n - 3.0 * n + 3.0) + 6.0 * self.squares)
            - 4.0 * step * self.cubes;
        self.cubes += step * (square * (n - 2.0) - 3.0 * self.squares);
        self.squares += square;
    }

    /// The estimate of the time.
    fn first_order(&self) -> Estimate {
        self.estimate(self.mean, self.squares)
    }

    /// The estimate of the time's squared deviation.
    fn second_order(&self) -> Estimate {
        let mean = self.squares / self.count;
        self.estimate(mean, self.fourths - mean * self.squares)
    }

    fn estimate(&self, mean: f64, squares: f64) -> Estimate {
        let uncertainty = (squares / (self.count - 1.0)).max(ROUNDING) / self.count;
        Estimate { mean, uncertainty }
    }
}

/// The measurements up to a limit.
#[derive(Clone, Debug)]
struct Crop {
    limit: u64,
    classes: [Moments; 2],
}

impl Crop {
    /// Welch's |t| for a quantity, if each class has `least` measurements.
    fn t(&self, quantity: fn(&Moments) -> Estimate, least: f64) -> Option<f64> {
        let enough = self.classes.iter().all(|class| class.count >= least);
        enough.then(|| {
            let [fixed, random] = self.classes.each_ref().map(quantity);
            (fixed.mean - random.mean).abs() / (fixed.uncertainty + random.uncertainty).sqrt()
        })
    }
}

/// How often each class took each time. Times outside the bins are left out.
#[derive(Clone, Debug)]
pub(super) struct Histogram {
    pub(super) start: u64,
    pub(super) bin_width: u64,
    pub(super) counts: [Vec<u64>; 2],
}

impl Histogram {
    /// Covers the range with a multiple of four bins. Some counters advance in steps of many ticks,
    /// so a bin is a whole number of the steps between the sorted `times`, or some would stay empty.
    fn new(range: std::ops::Range<u64>, times: &[u64]) -> Self {
        let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
        let step = gaps.fold(0, greatest_common_divisor).max(1);
        let span = range.end - range.start;
        let bin_width = span.div_ceil(BINS).next_multiple_of(step);
        let bins = span.div_ceil(bin_width).next_multiple_of(4) as usize;
        Self {
            start: range.start,
            bin_width,
            counts: [vec![0; bins], vec![0; bins]],
        }
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[derive(Clone, Debug)]
pub(super) struct Statistics {
    /// From the uncropped test down to the narrowest.
    crops: Vec<Crop>,
    pub(super) histogram: Histogram,
}

impl Statistics {
    /// Chooses the crops and the bins from some times of both classes, of which there is at least one.
    pub(super) fn new(mut pilot: Vec<u64>) -> Self {
        pilot.sort_unstable();
        let percentile = |share: f64| pilot[(share * pilot.len() as f64) as usize];
        let mut limits = vec![u64::MAX];
        limits.extend(PERCENTILES.map(percentile));
        // Should the machine slow down after the pilot, these still keep some measurements.
        limits.extend([5, 6, 8, 16].map(|quarters| percentile(0.5) / 4 * quarters));
        limits.sort_unstable_by(|a, b| b.cmp(a));
        limits.dedup();
        let crops = limits.into_iter().map(|limit| Crop {
            limit,
            classes: Default::default(),
        });

        // The machine's speed drifts during a long test, so leave room on both sides.
        let margin = percentile(0.5) / 8 + 2;
        let range = pilot[0].saturating_sub(margin)..percentile(0.95) + 2 * margin;
        Self {
            crops: crops.collect(),
            histogram: Histogram::new(range, &pilot),
        }
    }

    pub(super) fn record(&mut self, random: bool, time: u64) {
        let class = usize::from(random);
        for crop in self.crops.iter_mut().take_while(|crop| time <= crop.limit) {
            crop.classes[class].record(time as f64);
        }
        let Histogram {
            start,
            bin_width,
            counts,
        } = &mut self.histogram;
        let bin = time
            .checked_sub(*start)
            .map(|offset| (offset / *bin_width) as usize);
        if let Some(count) = bin.and_then(|bin| counts[class].get_mut(bin)) {
            *count += 1;
        }
    }

    pub(super) fn samples(&self) -> u64 {
        self.crops[0]
            .classes
            .iter()
            .map(|class| class.count as u64)
            .sum()
    }

    pub(super) fn max_t(&self) -> f64 {
        let tests = self.crops.iter().flat_map(|crop| {
            [
                crop.t(Moments::first_order, FIRST_ORDER_FROM),
                crop.t(Moments::second_order, SECOND_ORDER_FROM),
            ]
        });
        tests.flatten().fold(0.0, f64::max)
    }
}
