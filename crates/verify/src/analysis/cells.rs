//! The values of places, and the record from which a loop's operations are run again one by one.
//!
//! Each write makes a new *cell*, and so does a join of paths for a place whose cells differ. This
//! is static single assignment, built while the code is interpreted. In a loop, each operation is
//! *recorded*: which cells it read and wrote. When a cell then rises, only its readers are
//! *replayed*. They get the recorded cells, and their results are joined into those they wrote.
//! As a cell rises only a few times, the work is linear however far a value must travel.
//!
//! The rules see none of this, but for one demand: which places an operation touches may depend on
//! a value only where any higher value is refused. A replay that strays from its record fails.

use super::state::{Place, State};
use super::words::{Cell, STALE, Words};
use crate::kind::Kind;
use crate::op::Reg;
use crate::value::{Name, Value};
use smallvec::SmallVec;
use std::ops::Range;

/// The states on the edges to one block.
pub(super) type Edges = SmallVec<[Box<State>; 2]>;

/// A read or a write by a recorded operation.
#[derive(Clone, Copy)]
pub(super) struct Access {
    place: Place,
    pub(super) cell: Cell,
    pub(super) is_write: bool,
}

/// How operations are being run.
pub(super) enum Mode {
    Once,
    Recording,
    /// With the accesses that the operation has still to make.
    Replaying(Range<usize>),
    /// The operation did not make those.
    Strayed,
}

/// See the module's documentation.
pub(super) struct Cells {
    pub(super) values: Vec<Value>,
    /// The state before the current operation. A replay uses only its depth.
    pub(super) state: Box<State>,
    pub(super) mode: Mode,
    pub(super) accesses: Vec<Access>,
    /// The recorded joins, each as a cell and the cell that it flows into.
    pub(super) flows: Vec<(Cell, Cell)>,
    /// The cells that have risen since their readers ran.
    pub(super) risen: Vec<Cell>,
    /// The work that grows with the size of the frame rather than of the code.
    pub(super) work: usize,
}

impl Cells {
    pub(super) fn new(stale: Value, ops: usize) -> Self {
        let mut values = Vec::with_capacity(2 * ops + Reg::COUNT);
        values.push(stale);
        Self {
            values,
            state: Box::default(),
            mode: Mode::Once,
            accesses: Vec::new(),
            flows: Vec::new(),
            risen: Vec::new(),
            work: 0,
        }
    }

    pub(super) fn is_replaying(&self) -> bool {
        matches!(self.mode, Mode::Replaying(_) | Mode::Strayed)
    }

    /// The number that the next cell gets.
    pub(super) fn next(&self) -> Cell {
        self.values.len() as Cell
    }

    #[inline]
    pub(super) fn get(&mut self, place: impl Into<Place>) -> Value {
        let place = place.into();
        let cell = match self.is_replaying() {
            true => self.replay(place, false),
            false => self.record(place, self.state.get(place), false),
        };
        self.values[cell as usize]
    }

    /// A value that is no copy is named after its cell.
    #[inline]
    pub(super) fn set(&mut self, place: impl Into<Place>, mut value: Value) {
        if value.name.is_none() {
            value.name = Name::of(self.next());
        }
        self.set_as_is(place.into(), value);
    }

    #[inline]
    pub(super) fn set_as_is(&mut self, place: Place, value: Value) {
        if self.is_replaying() {
            let cell = self.replay(place, true);
            if cell != STALE && self.values[cell as usize].join(&value) {
                self.risen.push(cell);
            }
        } else {
            let cell = self.record(place, self.next(), true);
            self.values.push(value);
            self.state.set(place, cell);
        }
    }

    #[inline]
    fn record(&mut self, place: Place, cell: Cell, is_write: bool) -> Cell {
        if let Mode::Recording = self.mode {
            self.accesses.push(Access {
                place,
                cell,
                is_write,
            });
        }
        cell
    }

    #[inline]
    fn replay(&mut self, place: Place, is_write: bool) -> Cell {
        if let Mode::Replaying(rest) = &mut self.mode
            && let Some(access) = rest.next().map(|at| self.accesses[at])
            && (access.place, access.is_write) == (place, is_write)
        {
            return access.cell;
        }
        self.mode = Mode::Strayed;
        STALE
    }

    /// Changes which cells the places hold. A replay has no need to, as its readers know theirs.
    #[inline]
    pub(super) fn rearrange(&mut self, change: impl FnOnce(&mut State)) {
        if !self.is_replaying() {
            change(&mut self.state);
        }
    }

    /// Makes stale each place whose kind `expires`. No cell rises to such a kind, so a place that
    /// is kept now need never be dropped.
    pub(super) fn expire(&mut self, expires: impl Fn(Kind) -> bool) {
        if self.is_replaying() {
            return;
        }
        let Self { values, state, .. } = self;
        let expires = |cell: Cell| cell != STALE && expires(values[cell as usize].kind);
        let expired = state.registers.iter_mut().filter(|cell| expires(**cell));
        expired.for_each(|cell| *cell = STALE);
        std::mem::take(&mut state.expiring).diff(&Words::default(), |key, _| {
            self.work += 1;
            if expires(state.words.get(key)) {
                state.words.set(key, STALE);
            }
        });
    }

    /// A new cell for a join of paths, which starts as `first`.
    pub(super) fn join_of(&mut self, first: Cell) -> Cell {
        let (cell, mut value) = (self.next(), self.values[first as usize]);
        // Rules write to places that have no name, and must do so alike in each pass over a loop.
        if !value.name.is_none() {
            value.name = Name::of(cell);
        }
        self.values.push(value);
        self.flow(first, cell);
        cell
    }

    /// Makes the cell `to` cover `from`, now and in replays. Says whether it rose.
    pub(super) fn flow(&mut self, from: Cell, to: Cell) -> bool {
        self.work += 1;
        if let Mode::Recording = self.mode {
            self.flows.push((from, to));
        }
        self.raise(from, to)
    }

    pub(super) fn raise(&mut self, from: Cell, to: Cell) -> bool {
        let value = self.values[from as usize];
        self.values[to as usize].join(&value)
    }

    /// The state where paths with these states meet, unless the work passes `limit`.
    pub(super) fn merge(&mut self, mut states: Edges, limit: usize) -> Option<Box<State>> {
        if states.len() <= 1 {
            return states.pop();
        }
        let (mut merged, first_new) = (states[0].clone(), self.next());
        merged.forget_temporaries();
        // Each path is compared with the one before, from which it usually differs the least.
        for [before, state] in states.array_windows() {
            merged.depth.join(state.depth);
            let work = before.diff(state, |place, theirs| {
                let mut ours = merged.get(place);
                if ours == STALE || theirs == STALE {
                    return merged.set(place, STALE);
                }
                if ours < first_new {
                    ours = self.join_of(ours);
                    merged.set(place, ours);
                }
                self.flow(theirs, ours);
            });
            self.work += work;
            if self.work > limit {
                return None;
            }
        }
        Some(merged)
    }
}
