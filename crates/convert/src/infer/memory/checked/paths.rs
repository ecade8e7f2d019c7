//! Which of the writes so far lie on a path to the instruction that the survey has come to.

use super::history::{History, Time};
use std::ops::Range;

/// How many labels are searched for the one at which a path comes back.
const DEEPEST: usize = 64;

/// A time, and a count that tells apart the branches between two writes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u32, Time);

struct Label {
    is_loop: bool,
    entered: Moment,
    first_branch: Option<Moment>,
    last_branch: Option<Moment>,
    /// The writes that come into view again at its end.
    returning: Vec<Range<Time>>,
}

#[derive(Default)]
pub(super) struct Paths {
    /// The open labels of all the calls that are being followed.
    labels: Vec<Label>,
    branches: u32,
    is_dead: bool,
    /// The writes that no branch is known to skip.
    certain: Vec<Time>,
    counted: Time,
    /// How many writes have been hidden, for the budget.
    pub work: usize,
}

impl Paths {
    fn moment(&mut self, history: &History) -> Moment {
        self.branches = self.branches.wrapping_add(1);
        Moment(self.branches, history.now())
    }

    pub(super) fn enter(&mut self, history: &History, is_loop: bool) {
        let entered = self.moment(history);
        self.labels.push(Label {
            is_loop,
            entered,
            first_branch: None,
            last_branch: None,
            returning: Vec::new(),
        });
    }

    pub(super) fn branch(&mut self, history: &History, depth: u32) {
        let (now, index) = (self.moment(history), self.labels.len() - 1 - depth as usize);
        self.labels[index].first_branch.get_or_insert(now);
        self.labels[index].last_branch = Some(now);
    }

    pub(super) fn stop(&mut self) {
        self.is_dead = true;
    }

    /// Goes on from the start of the innermost label, as `else` does.
    pub(super) fn rewind(&mut self, history: &mut History) {
        if let Some(label) = self.labels.last_mut() {
            let entered = *label.first_branch.insert(label.entered);
            self.resume(history, entered);
        }
    }

    /// Closes the innermost label. If it is a loop, gives the time at which that was entered.
    pub(super) fn leave(&mut self, history: &mut History) -> Option<Time> {
        let label = self.labels.pop()?;
        for time in label.returning.into_iter().flatten() {
            history.writes[time as usize].hidden -= 1;
        }
        if label.is_loop {
            // A branch out of the loop may be taken after any turn of it.
            let now = self.moment(history);
            for outer in self
                .labels
                .iter_mut()
                .rev()
                .take(DEEPEST)
                .filter(|_| label.last_branch.is_some())
            {
                if outer.last_branch > Some(label.entered) {
                    outer.last_branch = Some(now);
                }
            }
            return Some(label.entered.1);
        }
        if let Some(last) = label.last_branch.filter(|_| self.is_dead) {
            self.resume(history, last);
        }
        if let Some(Moment(_, first)) = label.first_branch {
            self.certain.extend(self.counted..history.now());
            self.counted = history.now();
            let skipped = self.certain.partition_point(|&time| time < first);
            for time in self.certain.drain(skipped..) {
                history.writes[time as usize].is_conditional = true;
            }
        }
        None
    }

    /// Says that the code goes on, as it does after any call.
    pub(super) fn revive(&mut self) {
        self.is_dead = false;
    }

    /// Goes on from `then`. What was written since is hidden until a path from there comes back.
    fn resume(&mut self, history: &mut History, then: Moment) {
        const MOST_WORK: usize = 1 << 28;
        self.is_dead = false;
        let since = then.1..history.now();
        self.work += since.len();
        if since.is_empty() || self.work > MOST_WORK {
            return;
        }
        let hides = |time: Time| history.writes[time as usize].hidden < u16::MAX;
        if !since.clone().all(hides) {
            return;
        }
        since
            .clone()
            .for_each(|time| history.writes[time as usize].hidden += 1);
        let mut labels = self.labels.iter_mut().rev().enumerate();
        let back =
            labels.find(|(depth, label)| label.last_branch > Some(then) || *depth == DEEPEST);
        if let Some((_, label)) = back {
            label.returning.push(since);
        }
    }
}
