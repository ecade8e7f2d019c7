//! Every write that the survey has met, in order, and which of them a load reads.
//!
//! The code is taken as one straight run, in which a write that may happen does happen: so the
//! latest write of a byte decides its label, unless its path has left. Two rules keep a buffer from
//! spilling over the counter beside it. A write at an unknown index reaches only the first bytes of
//! its array; and no write at a varying index decides a *field*, which is a place that has been
//! stored whole, or loaded for a public use.

use super::contexts::{Context, Point};
use super::pointer::{OUTSIDE, Object, Place, Value};
use crate::infer::flow::graph::SECRET;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;

/// The index of a write, which also tells the time.
pub(super) type Time = u32;

/// How many bytes a write reaches whose index or length is unknown.
const REACH: i64 = 16;
/// How far such a write is taken to reach where nothing else has written.
const FAR: i64 = 4096;
/// Writes are indexed by cells of this many bytes, unless they are longer than `WIDE`.
const CELL: i64 = 16;
const WIDE: i64 = 512;
/// How many writes a load looks at.
const LOOK_BACK: usize = 64;

/// The offset of a write that is a whole call: of an import, or of a function with a role.
pub(super) const WHOLE_CALL: usize = 0;

/// What a write puts in memory.
#[derive(Clone, Copy)]
pub(super) enum Content {
    /// The value of a point, and the index of the guess at it if it may be a pointer.
    Value(Point, Option<u32>),
    /// What the place with this index held at a time, when the instruction at an offset read it.
    Copy(u32, Time, usize),
    /// What was there, declassified.
    Revealed,
}

#[derive(Clone, Copy)]
pub(super) struct Write {
    pub place: Place,
    /// The bytes that it writes at each offset of its place.
    pub width: u32,
    pub content: Content,
    pub context: Context,
    pub offset: usize,
    /// Whether it is a store, and not a write of a range.
    pub is_scalar: bool,
    /// Whether it certainly writes the first byte of its place.
    pub is_anchored: bool,
    pub is_constant: bool,
    /// Whether it may be part of a wipe.
    pub is_zero: bool,
    /// Whether its value may be a counter or a pointer, by the way that it is computed.
    pub is_simple: bool,
    /// Whether the survey has passed the end of a block that may skip it.
    pub is_conditional: bool,
    /// How many of the paths around it have left, and not come back yet.
    pub hidden: u16,
}

impl Write {
    /// The bytes that it is taken to write.
    pub(super) fn bytes(&self) -> Range<i64> {
        let start = i64::from(self.place.start);
        let len = match (self.place.is_open(), self.content) {
            (true, Content::Revealed) => FAR,
            (true, _) => REACH.max(self.width.into()),
            (false, _) => i64::from(self.place.span) + i64::from(self.width),
        };
        start..start + len
    }

    /// Whether it stores just the first bytes that `read` loads.
    fn fits(&self, read: &Query) -> bool {
        self.is_scalar && (self.place.start, self.width) == (read.place.start, read.width)
    }

    /// Whether it fits `read`, and both are of a field or both of an array.
    pub(super) fn has_shape(&self, read: &Query) -> bool {
        self.fits(read) && self.place.is_exact() == read.place.is_exact()
    }
}

/// A question about `width` bytes at each offset of a place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Query {
    pub place: Place,
    pub width: u32,
}

impl Query {
    /// The bytes whose labels count. An array of unknown length is judged by its first element.
    pub(super) fn bytes(&self) -> Range<i64> {
        let span = if self.place.is_open() {
            0
        } else {
            self.place.span
        };
        let start = i64::from(self.place.start);
        start..start + i64::from(span + self.width).min(64)
    }
}

/// A part of the answer to a [`Query`].
#[derive(Clone, Copy)]
pub(super) enum Found {
    /// The bytes may come from this write. If it `decides`, its label is theirs.
    Write { time: Time, decides: bool },
    /// The bytes, which nothing in the window has written.
    Untouched(Query),
}

#[derive(Default)]
pub(super) struct History {
    pub writes: Vec<Write>,
    /// The guesses that writes refer to.
    pub values: Vec<Value>,
    cells: FxHashMap<(Object, i32), SmallVec<[Time; 4]>>,
    wide: FxHashMap<Object, Vec<Time>>,
    open: FxHashMap<Object, Vec<Time>>,
    all: FxHashMap<Object, Vec<Time>>,
    /// The places that have been loaded for a public use.
    pub fields: FxHashSet<Query>,
}

fn cells(bytes: &Range<i64>) -> impl Iterator<Item = i32> + use<> {
    (bytes.start.div_euclid(CELL)..=(bytes.end - 1).div_euclid(CELL)).map(|cell| cell as i32)
}

/// A bit for each byte of `whole` that is in `part`.
fn mask(whole: &Range<i64>, part: &Range<i64>) -> u64 {
    let (start, end) = (part.start.max(whole.start), part.end.min(whole.end));
    match end - start {
        ..=0 => 0,
        len => u64::MAX >> (64 - len) << (start - whole.start),
    }
}

fn within<'a>(times: &'a [Time], window: &Range<Time>) -> &'a [Time] {
    let end = times.partition_point(|&time| time < window.end);
    &times[times[..end].partition_point(|&time| time < window.start)..end]
}

impl History {
    pub(super) fn now(&self) -> Time {
        self.writes.len() as Time
    }

    pub(super) fn remember(&mut self, value: Value) -> u32 {
        self.values.push(value);
        self.values.len() as u32 - 1
    }

    /// Adds a write. If its object `is_outside`, it is found under [`OUTSIDE`] as well.
    pub(super) fn record(&mut self, write: Write, is_outside: bool) {
        let (time, bytes) = (self.now(), write.bytes());
        for object in [write.place.object]
            .into_iter()
            .chain(is_outside.then_some(OUTSIDE))
        {
            self.all.entry(object).or_default().push(time);
            if write.place.is_open() {
                self.open.entry(object).or_default().push(time);
            }
            if bytes.end - bytes.start > WIDE {
                self.wide.entry(object).or_default().push(time);
            } else {
                cells(&bytes)
                    .for_each(|cell| self.cells.entry((object, cell)).or_default().push(time));
            }
        }
        self.writes.push(write);
    }

    pub(super) fn of_object(&self, object: Object) -> &[Time] {
        self.all.get(&object).map_or(&[], |times| times)
    }

    /// The writes of `object` whose index or length is unknown.
    pub(super) fn open_ended(&self, object: Object) -> &[Time] {
        self.open.get(&object).map_or(&[], |times| times)
    }

    /// Lists of times, among which are all the writes of some of `bytes`.
    fn near(&self, object: Object, bytes: &Range<i64>) -> SmallVec<[&[Time]; 6]> {
        if bytes.end - bytes.start > WIDE {
            return SmallVec::from_elem(self.of_object(object), 1);
        }
        let cells = cells(bytes).filter_map(|cell| Some(&self.cells.get(&(object, cell))?[..]));
        cells
            .chain(self.wide.get(&object).map(|times| &times[..]))
            .collect()
    }

    /// How many writes a search for `bytes` looks at, with those whose reach is unknown.
    pub(super) fn effort(&self, object: Object, bytes: &Range<i64>) -> usize {
        let near = self.near(object, bytes).into_iter().map(<[Time]>::len);
        near.sum::<usize>() + self.open_ended(object).len()
    }

    /// Every write of some of `bytes`, at any time. One may come twice.
    pub(super) fn overlapping(
        &self,
        object: Object,
        bytes: Range<i64>,
    ) -> impl Iterator<Item = Time> {
        let times = self.near(object, &bytes).into_iter().flatten().copied();
        times.filter(move |&time| {
            let written = self.writes[time as usize].bytes();
            written.start < bytes.end && bytes.start < written.end
        })
    }

    /// The visible writes of some of `bytes` in `window`, from the latest back.
    fn latest(
        &self,
        object: Object,
        bytes: Range<i64>,
        window: &Range<Time>,
    ) -> impl Iterator<Item = Time> + use<'_> {
        let mut lists = self.near(object, &bytes);
        lists
            .iter_mut()
            .for_each(|list| *list = within(list, window));
        let times = std::iter::from_fn(move || {
            let latest = *lists.iter().filter_map(|list| list.last()).max()?;
            lists
                .iter_mut()
                .for_each(|list| *list = list.strip_suffix(&[latest]).unwrap_or(list));
            Some(latest)
        });
        times.take(LOOK_BACK).filter(move |&time| {
            let write = &self.writes[time as usize];
            write.hidden == 0 && mask(&bytes, &write.bytes()) != 0
        })
    }

    /// The latest write in `window` whose unknown index or length may take it as far as `place`.
    pub(super) fn reaching(&self, place: Place, window: &Range<Time>) -> Option<Time> {
        let times = within(self.open_ended(place.object), window)
            .iter()
            .rev()
            .take(LOOK_BACK);
        let distance =
            |time: Time| i64::from(place.start) - i64::from(self.writes[time as usize].place.start);
        let below = times
            .copied()
            .filter(|&time| (0..FAR).contains(&distance(time)));
        let below = below.filter(|&time| {
            !matches!(
                self.writes[time as usize].content,
                Content::Value(SECRET, _)
            )
        });
        below.min_by_key(|&time| distance(time))
    }

    /// Finds the writes in `window` that `query` reads, and those that copies among them read.
    /// What a copy reads may be as old as `birth`.
    pub(super) fn find(
        &self,
        query: Query,
        window: Range<Time>,
        birth: Time,
        found: &mut Vec<Found>,
    ) {
        const MOST_COPIES: usize = 32;
        let mut work: SmallVec<[_; 4]> = SmallVec::from_elem((query, window, true), 1);
        for _ in 0..MOST_COPIES {
            let Some((query, window, decides)) = work.pop() else {
                return;
            };
            let bytes = query.bytes();
            let (undecided, mut on_write) =
                (mask(&bytes, &bytes), |time: Time, part: u64, sure: bool| {
                    found.push(Found::Write {
                        time,
                        decides: decides && sure,
                    });
                    let write = &self.writes[time as usize];
                    if let Content::Copy(from, then, _) = write.content {
                        let start = bytes.start + i64::from(part.trailing_zeros());
                        let width =
                            (64 - part.leading_zeros() - part.trailing_zeros()).min(query.width);
                        // An array may go on where the copy ends, and its source does not.
                        let mut read = query.place;
                        if !read.is_open() && !write.place.is_open() {
                            let rest = write.bytes().end - start - i64::from(width);
                            read.span = read.span.min(rest as u32);
                        }
                        for &place in self.values[from as usize].places() {
                            let place = source(write, place, start, read);
                            work.push((Query { place, width }, birth..then, decides && sure));
                        }
                    }
                });
            let left = self.scan(query, &window, undecided, &mut on_write);
            let is_missing = if query.place.is_exact() {
                left != 0
            } else {
                left & 1 != 0
            };
            if is_missing && decides && window.start == birth {
                let place = query.place.moved(left.trailing_zeros() as i32);
                let width = (left >> left.trailing_zeros())
                    .trailing_ones()
                    .min(query.width);
                found.push(Found::Untouched(Query { place, width }));
            }
        }
    }

    /// Visits each write that `query` may read, with a mask of the bytes and whether it decides
    /// them. Gives what is left of the bytes `undecided`.
    fn scan(
        &self,
        query: Query,
        window: &Range<Time>,
        mut undecided: u64,
        visit: &mut impl FnMut(Time, u64, bool),
    ) -> u64 {
        let bytes = query.bytes();
        let mut exposed = undecided;
        let mut is_field = None;
        for time in self.latest(query.place.object, bytes.clone(), window) {
            let write = &self.writes[time as usize];
            let part = mask(&bytes, &write.bytes()) & exposed;
            // A word from an import is taken for a length or a status, which the host can make public.
            let is_from_import =
                write.offset == WHOLE_CALL && matches!(write.content, Content::Value(SECRET, _));
            if part == 0 || is_from_import && query.width == 4 {
                continue;
            }
            let is_same_array = write.width == query.width
                && (write.place.start == query.place.start || !write.place.is_open());
            // A loop of known length that mixes words may well overwrite an initial value.
            let overwrites = !write.place.is_open() && !write.is_simple && write.width >= 4;
            let is_fenced = !write.place.is_exact()
                && (!overwrites || self.fields.contains(&query))
                && !is_same_array
                && !matches!(write.content, Content::Revealed)
                && *is_field.get_or_insert_with(|| {
                    let mut earlier = self.latest(query.place.object, bytes.clone(), &(0..time));
                    self.fields.contains(&query)
                        || earlier.any(|t| self.writes[t as usize].fits(&query))
                });
            // Padding at an unknown index says nothing of the bytes that it may have missed.
            let is_padding = write.place.is_open() && write.is_constant && !write.is_anchored;
            if is_fenced || is_padding {
                if !matches!(write.content, Content::Copy(..)) {
                    visit(time, part, false);
                }
                continue;
            }
            let decided = part & undecided;
            visit(
                time,
                if decided == 0 { part } else { decided },
                decided != 0,
            );
            undecided &= !part;
            if write.place.is_exact() && !write.is_conditional {
                exposed &= !part;
            }
            if exposed == 0 {
                break;
            }
        }
        undecided
    }
}

/// Where the byte at `start` comes from, which `copy` took from `from` and a load of `read` wants.
pub(super) fn source(copy: &Write, from: Place, start: i64, read: Place) -> Place {
    let distance = start - i64::from(copy.place.start);
    // A loop that reads one place fills an array with it.
    let is_spread = copy.is_scalar && from.is_exact() && !copy.place.is_exact();
    let place = from.moved(if is_spread { 0 } else { distance as i32 });
    let in_step = copy.is_anchored || !copy.place.is_open() && copy.place.span == from.span;
    match in_step && (from.is_exact() || from.span == copy.place.span && !from.is_open()) {
        true => Place {
            span: read.span,
            ..place
        },
        false => place,
    }
}
