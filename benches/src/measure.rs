//! Times contenders in turns and keeps each one's best, so that a change in the machine's speed
//! meets them all, and an interruption does not count.

use std::time::{Duration, Instant};

use crate::{Contender, Who};

/// Every contender has at least this many turns.
pub const MIN_ROUNDS: usize = 9;

/// Short enough for most turns to escape the scheduler.
const TURN: Duration = Duration::from_micros(500);

/// Rounds go on until each contender has had about this long.
const BUDGET: Duration = Duration::from_millis(100);

/// Each contender's best time for one operation, in seconds.
pub struct Times(pub Vec<(Who, f64)>);

impl Times {
    /// Times them all.
    pub fn race(mut contenders: Vec<Contender>) -> Self {
        let counts: Vec<u64> = contenders.iter_mut().map(operations_per_turn).collect();
        let mut best: Vec<_> = contenders
            .iter()
            .map(|contender| (contender.who, f64::INFINITY))
            .collect();
        let deadline = Instant::now() + BUDGET * contenders.len() as u32;
        let mut round = 0;
        while round < MIN_ROUNDS || Instant::now() < deadline {
            // Who goes first changes with each round.
            for i in (0..contenders.len()).map(|i| (i + round) % counts.len()) {
                let seconds = contenders[i].time(counts[i]).as_secs_f64() / counts[i] as f64;
                best[i].1 = best[i].1.min(seconds);
            }
            round += 1;
        }
        Self(best)
    }

    /// The time of the first contender that is `who`.
    pub fn of(&self, who: Who) -> Option<f64> {
        self.0
            .iter()
            .find(|(other, _)| *other == who)
            .map(|&(_, time)| time)
    }

    /// Wasmtime's time at whichever of its settings is the best here.
    pub fn wasmtime(&self) -> Option<f64> {
        let times = self
            .0
            .iter()
            .filter(|(who, _)| matches!(who, Who::Wasmtime(_)));
        times.map(|&(_, time)| time).reduce(f64::min)
    }
}

fn operations_per_turn(contender: &mut Contender) -> u64 {
    let mut count = 1;
    while contender.time(count).min(contender.time(count)) < TURN {
        count *= 2;
    }
    count
}
