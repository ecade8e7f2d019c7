//! Records each write, and links each load to the writes that it reads.

use super::{Cell, Link, Read, Slots, Survey, Surveyor};
use crate::infer::flow::access::{Filling, Span};
use crate::infer::flow::graph::{PUBLIC, SECRET};
use crate::infer::memory::checked::contexts::{Context, Point};
use crate::infer::memory::checked::history::{Content, Found, Query, Time, Write};
use crate::infer::memory::checked::pointer::{
    Kind, LONGEST, LOWEST_STATIC, OPEN, Place, STATIC, Value, WILD,
};
use crate::infer::memory::checked::sketch::{Operand, Step, ZERO};

/// How many writes of an array's first byte are searched for one that has cleared it.
const MOST_EARLIER: usize = 16;
/// A loop with more loads than this is closed only while the budget lasts.
const MOST_UNPAID_READS: usize = 1024;

impl Survey<'_> {
    /// The link by which `to` gets bytes from the write at `time`.
    pub(in super::super) fn link(&self, time: Time, to: Point, decides: bool) -> Link {
        let from = match self.history.writes[time as usize].content {
            Content::Value(point, _) => point,
            Content::Copy(..) | Content::Revealed => PUBLIC,
        };
        Link {
            from,
            to,
            write: Some(time),
            decides,
        }
    }

    /// Links `to` to what a query has `found` in the root that began at `birth`.
    pub(in super::super) fn connect(
        &mut self,
        found: Found,
        to: Point,
        birth: Time,
        is_demanded: bool,
    ) {
        if let Found::Write { time, decides } = found {
            return self.links.push(self.link(time, to, decides));
        }
        let (mut work, mut until) = (vec![found], self.history.now());
        while let Some(found) = work.pop() {
            let link = match found {
                Found::Write { time, decides } => self.link(time, to, decides),
                Found::Untouched(query) => {
                    let is_new = matches!(
                        self.objects.kind(query.place.object),
                        Kind::Frame | Kind::Heap
                    );
                    let reaching =
                        is_new.then(|| self.history.reaching(query.place, &(birth..until)));
                    match reaching.flatten() {
                        Some(time) => {
                            if let Content::Copy(from, then, _) =
                                self.history.writes[time as usize].content
                            {
                                until = then;
                                for &place in self.history.values[from as usize].places() {
                                    self.history.find(
                                        Query { place, width: 1 },
                                        birth..then,
                                        birth,
                                        &mut work,
                                    );
                                }
                            }
                            self.link(time, to, true)
                        }
                        None => Link {
                            from: self.cell(query, is_demanded),
                            to,
                            write: None,
                            decides: true,
                        },
                    }
                }
            };
            self.links.push(link);
        }
    }

    /// The point of the cell for `query`, if there is one.
    pub(in super::super) fn cell_of(&self, query: Query) -> Option<Point> {
        Some(self.cells[*self.cell_indices.get(&query)?].point)
    }

    fn cell(&mut self, query: Query, is_demanded: bool) -> Point {
        let index = *self.cell_indices.entry(query).or_insert_with(|| {
            let point = self.contexts.extra_point();
            self.cells.push(Cell {
                point,
                query,
                is_demanded,
                is_loaded: false,
            });
            self.cells.len() - 1
        });
        self.cells[index].is_demanded |= is_demanded;
        self.cells[index].point
    }
}

impl Surveyor<'_> {
    fn birth(&self) -> Time {
        self.survey.roots.last().map_or(0, |root| root.start)
    }

    pub(super) fn access(&mut self, slots: &mut Slots<'_>, offset: usize, step: &Step) {
        let (facts, context) = (self.survey.facts, slots.context);
        match *step {
            Step::Store { at, .. } if self.is_null(slots, at) => {}
            Step::Load(at, span, slot) => {
                let slot = slot.filter(|&slot| slots.sketch.used[slot as usize]);
                let value = self.load(slots, at, span, slot.is_some());
                slot.into_iter()
                    .for_each(|slot| slots.values[slot as usize] = value);
            }
            Step::Store {
                at,
                span,
                value,
                copies,
            } => {
                let content = match copies
                    .map(|index| (slots.times[index], &slots.sketch.steps[index]))
                {
                    Some((time, &(load, Step::Load(from, ..)))) => {
                        let from = self.address(slots, from, span.width.into());
                        self.copy_of(from, time, load)
                    }
                    _ => {
                        let guess = Some(self.value(slots, value)).filter(|&v| v != Value::NUMBER);
                        let guess = guess.map(|guess| self.survey.history.remember(guess));
                        Content::Value(self.survey.contexts.point(context, span.value), guess)
                    }
                };
                for &place in self.address(slots, at, span.width.into()).places() {
                    self.record(Write {
                        is_scalar: true,
                        is_constant: !facts.varies[span.value as usize],
                        is_zero: !facts.varies[span.value as usize]
                            && facts.constant(span.value).is_none_or(|value| value == 0),
                        is_simple: !facts.mixed[span.value as usize],
                        ..write(context, offset, place, span.width.into(), content)
                    });
                }
            }
            Step::Bulk {
                at,
                len,
                from,
                filling,
            } => {
                let content = match filling {
                    Filling::Public => Content::Value(PUBLIC, None),
                    Filling::Secret => Content::Value(SECRET, None),
                    Filling::Revealed => Content::Revealed,
                    Filling::Copy(_) => {
                        self.copy_of(self.value(slots, from), self.survey.history.now(), offset)
                    }
                };
                self.write_range(
                    context,
                    offset,
                    self.value(slots, at),
                    self.value(slots, len),
                    content,
                );
            }
            _ => {}
        }
    }

    pub(super) fn copy_of(&mut self, from: Value, time: Time, offset: usize) -> Content {
        let from = from.map(|place| self.resolve(place, 1));
        Content::Copy(self.survey.history.remember(from), time, offset)
    }

    pub(super) fn write_range(
        &mut self,
        context: Context,
        offset: usize,
        at: Value,
        len: Value,
        content: Content,
    ) {
        let len = len.constant().filter(|&len| len <= LONGEST);
        for &place in at.places().iter().filter(|_| len != Some(0)) {
            let place = self.resolve(place, 1);
            let mut write = write(context, offset, place, len.unwrap_or(1), content);
            write.place = place.widened(len.map_or(OPEN, |_| 0));
            self.record(write);
        }
    }

    fn record(&mut self, mut write: Write) {
        let object = write.place.object;
        let start = Place::at(object, write.place.start);
        let given = || Some(self.buffers.iter().find(|buffer| buffer.0 == start)?.1);
        if write.place.is_open()
            && !write.is_constant
            && let Some(len) = given().or_else(|| self.cleared_array(&write))
        {
            write.place = start.widened(len.saturating_sub(write.width).max(1));
        }
        self.counts.static_writes += usize::from(object == STATIC);
        self.counts.block_writes += usize::from(matches!(
            self.survey.objects.kind(object),
            Kind::Wild | Kind::Kept
        ));
        self.survey
            .history
            .record(write, self.survey.objects.is_outside(object));
    }

    /// The length of the array of words in a frame that was cleared just where `write` starts.
    fn cleared_array(&self, write: &Write) -> Option<u32> {
        let (history, Place { object, start, .. }) = (&self.survey.history, write.place);
        if !write.is_scalar || write.width < 4 || self.survey.objects.kind(object) != Kind::Frame {
            return None;
        }
        let times = history.overlapping(object, start.into()..i64::from(start) + 1);
        let mut earlier = times
            .take(MOST_EARLIER)
            .map(|time| &history.writes[time as usize]);
        let fill = earlier.find(|fill| !fill.is_scalar && fill.is_constant)?;
        (fill.place == Place::at(object, start) && fill.width % write.width == 0)
            .then_some(fill.width)
    }

    /// The code tests a pointer that may be null, and the survey takes both branches.
    fn is_null(&self, slots: &Slots<'_>, at: Operand) -> bool {
        at.slot != ZERO
            && slots.values[at.slot as usize].constant() == Some(0)
            && self.survey.facts.flows.interface.stack_pointer.is_some()
    }

    fn address(&mut self, slots: &Slots<'_>, at: Operand, width: u32) -> Value {
        if self.is_null(slots, at) {
            return self.inner_pointer(Place::at(STATIC, 0), Kind::Unknown);
        }
        self.value(slots, at)
            .map(|place| self.resolve(place, width))
    }

    /// What an access of `width` bytes at `place` most likely touches.
    fn resolve(&mut self, place: Place, width: u32) -> Place {
        let is_data = self.survey.facts.is_initialised(place.start.into());
        let info = &mut self.survey.objects.0[place.object as usize];
        match info.kind {
            Kind::Static if place.is_small() && place.is_open() && !is_data => Place::at(WILD, 0),
            Kind::Wild => Place::at(WILD, -i32::from(place.start < 0 && place.is_exact())),
            // What looked like a pointer with a large offset is an index into a static array.
            Kind::Input { .. } | Kind::Kept | Kind::Unknown
                if !info.is_dereferenced
                    && place.start >= LOWEST_STATIC
                    && (is_data && width == 1 || info.is_inner && (is_data || width == 1)) =>
            {
                Place {
                    object: STATIC,
                    start: place.start,
                    span: OPEN,
                }
            }
            _ => {
                info.is_dereferenced = true;
                place
            }
        }
    }

    /// Links a load, and gives a guess at its value if that `may_point`.
    fn load(&mut self, slots: &Slots<'_>, at: Operand, span: Span, may_point: bool) -> Value {
        let point = self.survey.contexts.point(slots.context, span.value);
        let is_demanded = self.survey.facts.solution.is_demanded(span.value);
        let (birth, now) = (self.birth(), self.survey.history.now());
        let (mut guesses, first_link) = (Vec::new(), self.survey.links.len());
        for &place in self.address(slots, at, span.width.into()).places() {
            let query = Query {
                place,
                width: span.width.into(),
            };
            let is_block = matches!(
                self.survey.objects.kind(place.object),
                Kind::Wild | Kind::Input { .. }
            );
            self.counts.header_reads +=
                usize::from(is_block && place.is_exact() && place.start < 0);
            let mut found = std::mem::take(&mut self.found);
            match place.object {
                WILD => found.push(Found::Untouched(query)),
                _ => self
                    .survey
                    .history
                    .find(query, birth..now, birth, &mut found),
            }
            let newest = found.iter().find_map(|found| match *found {
                Found::Write {
                    time,
                    decides: true,
                } => Some(time + 1),
                _ => None,
            });
            for found in found.drain(..) {
                self.survey.connect(found, point, birth, is_demanded);
                if let Found::Untouched(cell) = found
                    && cell.place.object == place.object
                    && let Some(&index) = self.survey.cell_indices.get(&cell)
                {
                    self.survey.cells[index].is_loaded = true;
                }
                if may_point {
                    guesses.extend(self.guess(found).iter().flat_map(Value::places));
                }
            }
            self.found = found;
            let newest = newest.filter(|_| place.is_exact()).unwrap_or(0);
            self.survey.reads.push(Read {
                point,
                query,
                horizon: now,
                newest,
                is_demanded,
            });
            if is_demanded && place.is_exact() {
                self.survey.history.fields.insert(query);
            }
        }
        self.settle_links(first_link);
        guesses.into_iter().collect()
    }

    /// Pays for the links from `first` on, and keeps each once: copies lead to one write in many ways.
    fn settle_links(&mut self, first: usize) {
        let links = &mut self.survey.links;
        let cost = links.len() - first;
        self.budget = self.budget.saturating_sub(cost);
        self.root_budget = self.root_budget.saturating_sub(cost);
        if cost > 1 {
            let mut new = links.split_off(first);
            new.sort_unstable();
            new.dedup();
            links.append(&mut new);
        }
    }

    /// The pointer that a load of four bytes gets from `found`.
    fn guess(&mut self, found: Found) -> Option<Value> {
        // A small number may be a counter, which the next turn of a loop finds changed.
        let loosen = |value: Value| {
            value.map(|p| {
                if p.is_small() {
                    Value::NUMBER.places()[0]
                } else {
                    p
                }
            })
        };
        let place = match found {
            Found::Write { time, .. } => match self.survey.history.writes[time as usize].content {
                Content::Value(_, Some(guess)) => {
                    return Some(loosen(self.survey.history.values[guess as usize]));
                }
                _ => return None,
            },
            Found::Untouched(query) => query.place,
        };
        match self.survey.objects.kind(place.object) {
            Kind::Static => Some(self.static_pointer(place, loosen)),
            Kind::Frame => None,
            Kind::Wild | Kind::Heap => Some(Value::of(Place::at(WILD, 0))),
            Kind::Input { .. } if place.start < 0 => Some(Value::of(Place::at(WILD, 0))),
            kind => Some(self.inner_pointer(place, kind)),
        }
    }

    /// The values of the static variable at `place`, as an export may find it.
    fn static_pointer(&mut self, place: Place, loosen: impl Fn(Value) -> Value) -> Value {
        let facts = self.survey.facts;
        let bytes = facts.data(place.start.into()).map(|bytes| {
            let mut word = [0; 4];
            word.iter_mut()
                .zip(bytes)
                .for_each(|(to, from)| *to = *from);
            u32::from_le_bytes(word)
        });
        let first = bytes.filter(|&value| value != 0).map(Value::exactly);
        match (first, facts.stored.get(&place.start.cast_unsigned())) {
            (Some(first), None) if place.is_exact() => first,
            (Some(first), None) => loosen(first).map(|place| place.widened(OPEN)),
            (first, stored) => {
                let stored = stored.map_or(&[None][..], |stored| stored);
                let others = stored.iter().map(|value| match *value {
                    Some(value) => Value::exactly(value),
                    None => self.inner_pointer(place, Kind::Kept),
                });
                let values: Vec<_> = first.into_iter().chain(others).map(loosen).collect();
                values.iter().flat_map(Value::places).copied().collect()
            }
        }
    }

    /// Links the loads in a loop to what its last turn has written.
    pub(super) fn close_loop(&mut self, entered: Time) {
        let Some((first_read, first_object)) = self.loops.pop() else {
            return;
        };
        let (birth, now) = (self.birth(), self.survey.history.now());
        let reads = first_read..self.survey.reads.len();
        let is_small = reads.len() <= MOST_UNPAID_READS && self.loops.len() <= 8;
        if now == entered || !self.afford(reads.len()) && !is_small {
            return;
        }
        let mut found = std::mem::take(&mut self.found);
        for index in reads {
            let Read {
                point,
                query,
                newest,
                is_demanded,
                ..
            } = self.survey.reads[index];
            let object = query.place.object;
            let is_new = matches!(self.survey.objects.kind(object), Kind::Frame | Kind::Heap);
            if is_new && object >= first_object || object == WILD {
                continue;
            }
            let horizon = std::mem::replace(&mut self.survey.reads[index].horizon, now);
            if newest <= entered {
                // What was written before the load, in the same turn, is linked already.
                let window = horizon.max(entered)..now;
                self.survey
                    .history
                    .find(query, window.clone(), birth, &mut found);
                let is_stale = |found: &Found| matches!(found, Found::Untouched(q) if *q == query);
                let first_link = self.survey.links.len();
                for found in found.drain(..).filter(|found| !is_stale(found)) {
                    self.survey.connect(found, point, birth, is_demanded);
                }
                self.settle_links(first_link);
            }
        }
        self.found = found;
    }
}

/// A write of a range.
fn write(context: Context, offset: usize, place: Place, width: u32, content: Content) -> Write {
    Write {
        place,
        width,
        content,
        context,
        offset,
        is_scalar: false,
        is_anchored: place.is_exact(),
        is_constant: matches!(content, Content::Value(PUBLIC, _)),
        is_zero: false,
        is_simple: true,
        is_conditional: false,
        hidden: 0,
    }
}
