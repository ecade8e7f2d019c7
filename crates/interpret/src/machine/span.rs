//! What the four instructions that copy have in common.

use super::state::Machine;
use crate::observation::ObservationKind::{Address, Size};
use crate::value::Value;

/// The operands of `copy` and `init`.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) to: u64,
    pub(super) from: Value,
    pub(super) count: u64,
}

impl Machine<'_> {
    pub(super) fn span(&mut self) -> Span {
        let [to, from, count] = self.pop_array();
        self.observe(Address, to);
        self.observe(Address, from);
        self.observe(Size, count);
        Span {
            to: to.index(),
            from,
            count: count.index(),
        }
    }
}

impl Span {
    /// Each destination with its source, in an order that reads a cell before it overwrites it.
    pub(super) fn moves(self) -> impl Iterator<Item = (u64, u64)> {
        let (to, from) = (self.to, self.from.index());
        let order = (0..self.count).map(move |i| if to <= from { i } else { self.count - 1 - i });
        order.map(move |i| (to + i, from + i))
    }
}
