//! Follows the secrets forwards through the contexts and through memory.

use super::contexts::{Direction, Point, Points, SHARED};
use super::history::Content;
use super::survey::Survey;
use crate::infer::collect::Origin;
use crate::infer::flow::graph::PUBLIC;
use rustc_hash::FxHashMap;

/// The points that a secret reaches.
#[derive(Clone, Default)]
pub(super) struct Secrets {
    points: Points,
    /// Where the secret comes from that reaches a load or a cell, if it is an input.
    pub origins: FxHashMap<Point, Origin>,
}

impl Secrets {
    /// The points that come from a value which was stored as a cipher's state is. Whatever their
    /// labels are taken to be, they are more likely secret than any others.
    pub(super) fn mixed(survey: &Survey<'_>) -> Self {
        let writes = survey.history.writes.iter();
        let seeds = writes.filter_map(|write| match write.content {
            Content::Value(point, _) if !write.is_simple && point != PUBLIC => {
                Some((point, Origin::Memory))
            }
            _ => None,
        });
        let mut mixed = Self::default();
        mixed.spread(survey, seeds.collect());
        mixed
    }

    pub(super) fn contains(&self, point: Point) -> bool {
        self.points.contains(point)
    }

    /// Adds all that `seeds` reach, and all that the links of `survey` reach from what is known.
    pub(super) fn spread(&mut self, survey: &Survey<'_>, mut seeds: Vec<(Point, Origin)>) {
        let deciding = survey
            .links
            .iter()
            .filter(|link| link.decides && link.from != PUBLIC);
        let mut links = Vec::new();
        let mut is_linked = Points::default();
        for link in deciding.filter(|link| !self.contains(link.to)) {
            if self.contains(link.from) {
                seeds.push((
                    link.to,
                    *self.origins.get(&link.from).unwrap_or(&Origin::Memory),
                ));
            } else {
                links.push((link.from, link.to));
                is_linked.insert(link.from);
            }
        }
        links.sort_unstable();

        let (mut work, mut near) = (Vec::new(), SHARED);
        for (seed, origin) in seeds {
            if self.points.insert(seed) {
                self.origins.insert(seed, origin);
                work.push(seed);
            }
            while let Some(point) = work.pop() {
                if is_linked.contains(point) {
                    let first = links.partition_point(|link| link.0 < point);
                    for &(_, to) in links[first..].iter().take_while(|link| link.0 == point) {
                        if self.points.insert(to) {
                            let node = survey.contexts.locate(to, near).map(|found| found.1);
                            if node.is_none_or(|node| survey.facts.solution.is_demanded(node)) {
                                self.origins.insert(to, origin);
                            }
                            work.push(to);
                        }
                    }
                }
                let Some(found) = survey.contexts.locate(point, near) else {
                    continue;
                };
                near = found.0;
                survey
                    .contexts
                    .neighbours(found, Direction::Forwards, |next| {
                        if next != PUBLIC && self.points.insert(next) {
                            work.push(next);
                        }
                    });
            }
        }
    }
}
