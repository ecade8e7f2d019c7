//! What is known at one point of a function: which cell each place holds.

use super::words::{Cell, STALE, Words};
use crate::op::Reg;

/// A register, or a word of the result area or the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place(u32);

impl Place {
    pub(super) fn word(key: u32) -> Self {
        Self(Reg::COUNT as u32 + key)
    }

    fn key(self) -> Option<u32> {
        self.0.checked_sub(Reg::COUNT as u32)
    }
}

impl From<Reg> for Place {
    #[inline]
    fn from(reg: Reg) -> Self {
        Self(reg.0.into())
    }
}

/// What the comparisons so far have shown of the stack, in offsets from its pointer on entry.
#[derive(Clone, Copy, Default)]
pub(super) struct Depth {
    /// From here up, it is within its limit.
    pub(super) allowed: i32,
    /// From here up, the store's mark covers it, so it is also wiped.
    pub(super) marked: i32,
    /// An offset that is not above the mark.
    pub(super) unmarked: Option<i32>,
}

impl Depth {
    pub(super) fn join(&mut self, other: Self) {
        self.allowed = self.allowed.max(other.allowed);
        self.marked = self.marked.max(other.marked);
        self.unmarked = self.unmarked.filter(|_| self.unmarked == other.unmarked);
    }
}

/// See the module's documentation.
#[derive(Clone)]
pub(super) struct State {
    pub(super) registers: [Cell; Reg::COUNT],
    pub(super) words: Words,
    /// Has a cell for each word whose kind a call makes untrue, and perhaps for others.
    pub(super) expiring: Words,
    pub(super) depth: Depth,
}

impl Default for State {
    fn default() -> Self {
        Self {
            registers: [STALE; Reg::COUNT],
            words: Words::default(),
            expiring: Words::default(),
            depth: Depth::default(),
        }
    }
}

impl State {
    #[inline]
    pub(super) fn get(&self, place: Place) -> Cell {
        match place.key() {
            None => self.registers[place.0 as usize],
            Some(key) => self.words.get(key),
        }
    }

    #[inline]
    pub(super) fn set(&mut self, place: Place, cell: Cell) {
        match place.key() {
            None => self.registers[place.0 as usize] = cell,
            Some(key) => self.words.set(key, cell),
        }
    }

    /// Makes stale the registers that do not outlive a join of paths.
    pub(super) fn forget_temporaries(&mut self) {
        self.registers[..Reg::FLAGS.0.into()].fill(STALE);
    }

    /// Visits each lasting place that is not stale here and has another cell in `other`, with that
    /// cell. Returns a measure of the work.
    pub(super) fn diff(&self, other: &Self, mut visit: impl FnMut(Place, Cell)) -> usize {
        for reg in Reg::FLAGS.0.into()..Reg::COUNT {
            let (ours, theirs) = (self.registers[reg], other.registers[reg]);
            if ours != theirs && ours != STALE {
                visit(Place(reg as u32), theirs);
            }
        }
        (self.words).diff(&other.words, |key, cell| visit(Place::word(key), cell))
    }
}
