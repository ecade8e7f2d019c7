//! The instructions on tables. Each checks all its bounds before it writes anything.

use super::state::Machine;
use crate::observation::ObservationKind::{Address, Size};
use crate::stop::{Stop, Trap};
use crate::value::Value;

/// The bits of a reference.
const WIDTH: u32 = 64;

impl Machine<'_> {
    /// The store's index of a table, if it has the `count` elements from `start`.
    fn table(&mut self, table: u32, start: u64, count: u64) -> Result<usize, Trap> {
        let table = self.instance().tables[table as usize];
        let holds = self.store.tables[table].cells.holds(start, count);
        holds.then_some(table).ok_or(Trap::TableOutOfBounds)
    }

    fn set_element(&mut self, table: usize, at: u64, reference: Value) -> Result<(), Stop> {
        self.store.tables[table]
            .cells
            .set(at, reference, &mut self.store.storage)
    }

    fn fill(&mut self, table: usize, start: u64, count: u64, reference: Value) -> Result<(), Stop> {
        (start..start + count).try_for_each(|at| {
            self.tick()?;
            self.set_element(table, at, reference)
        })
    }

    pub(super) fn table_get(&mut self, table: u32) -> Result<(), Trap> {
        let index = self.pop();
        self.observe(Address, index);
        let table = self.table(table, index.index(), 1)?;
        let reference = self.store.tables[table].cells.get(index.index());
        self.push(reference.chosen_by(index, WIDTH));
        Ok(())
    }

    pub(super) fn table_set(&mut self, table: u32) -> Result<(), Stop> {
        let [index, reference] = self.pop_array();
        self.observe(Address, index);
        let table = self.table(table, index.index(), 1)?;
        self.set_element(table, index.index(), reference)
    }

    pub(super) fn table_size(&mut self, table: u32) {
        let table = self.instance().tables[table as usize];
        self.push(Value::public(self.store.tables[table].cells.len()));
    }

    pub(super) fn table_grow(&mut self, table: u32) -> Result<(), Stop> {
        let ([reference, count], table) =
            (self.pop_array(), self.instance().tables[table as usize]);
        self.observe(Size, count);
        let old = self.store.tables[table].grow(count.index());
        self.push(Value::public(old.unwrap_or(u32::MAX.into())));
        old.map_or(Ok(()), |old| {
            self.fill(table, old, count.index(), reference)
        })
    }

    pub(super) fn table_fill(&mut self, table: u32) -> Result<(), Stop> {
        let [to, reference, count] = self.pop_array();
        self.observe(Address, to);
        self.observe(Size, count);
        let table = self.table(table, to.index(), count.index())?;
        self.fill(table, to.index(), count.index(), reference)
    }

    pub(super) fn table_copy(&mut self, target: u32, source: u32) -> Result<(), Stop> {
        let span = self.span();
        let target = self.table(target, span.to, span.count)?;
        let source = self.table(source, span.from.index(), span.count)?;
        for (to, from) in span.moves() {
            self.tick()?;
            let reference = self.store.tables[source].cells.get(from);
            self.set_element(target, to, reference.chosen_by(span.from, WIDTH))?;
        }
        Ok(())
    }

    pub(super) fn table_init(&mut self, target: u32, segment: u32) -> Result<(), Stop> {
        let (span, segment) = (self.span(), segment as usize);
        let target = self.table(target, span.to, span.count)?;
        if span.from.index() + span.count > self.instance().elements[segment].len() as u64 {
            return Err(Trap::TableOutOfBounds.into());
        }
        for (to, from) in span.moves() {
            self.tick()?;
            let reference = Value::public(self.instance().elements[segment][from as usize]);
            self.set_element(target, to, reference.chosen_by(span.from, WIDTH))?;
        }
        Ok(())
    }
}
