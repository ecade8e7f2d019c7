//! Follows the need for public values backwards, through the contexts and through memory, to the
//! writes that must keep the twin up.
//!
//! To miss a write makes a load trap. So beside the writes that the survey has linked to a load, this
//! keeps the public ones that may overlap it. But to keep a write adds a check to each load that its
//! value comes from, which traps if that was a secret after all. So the state of a cipher is kept on
//! such a suspicion only for a load that is known to read one.

use super::contexts::{Direction, Point, Points, SHARED};
use super::history::{Content, Query, Time, Write, source};
use super::pointer::{Kind, OPEN, OUTSIDE, Object, Place, STATIC, WILD};
use super::secrets::Secrets;
use super::survey::{Link, Survey};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How many static addresses that the host is told are taken to come back as parameters.
const MOST_ESCAPED: usize = 16;
/// How many ranges are searched for their writes, for each write and besides.
const REQUESTS_PER_WRITE: usize = 4;
const MOST_REQUESTS: usize = 1 << 16;
/// How many writes all those searches may look at, for each write and besides.
const VISITS_PER_WRITE: usize = 32;
const MOST_VISITS: usize = 1 << 25;

/// What a load is known to read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reader {
    Counters,
    /// What a cipher has mixed, as rejection sampling does, or the bytes of a public key.
    Data,
}

/// The points that must be public, and the writes that feed them.
pub(super) struct Demand<'a> {
    survey: &'a Survey<'a>,
    secrets: &'a Secrets,
    doubts: &'a Secrets,
    mixed: &'a Secrets,
    pub points: Points,
    /// For each write, whether it goes to the twin.
    pub kept: Vec<bool>,
    /// The indices of the reads, in the order of their points.
    reads: Vec<u32>,
    cells: FxHashMap<Point, Query>,
    is_read: Points,
    work: Vec<Point>,
    requests: Vec<(Query, Time, Reader)>,
    /// The horizon up to which each range has been searched.
    served: FxHashMap<(Query, Reader), Time>,
    visits: usize,
    serves_allocator: bool,
    serves_strays: bool,
}

impl<'a> Demand<'a> {
    /// The links of `survey` must be in order.
    pub(super) fn new(
        survey: &'a Survey<'a>,
        secrets: &'a Secrets,
        doubts: &'a Secrets,
        mixed: &'a Secrets,
    ) -> Self {
        let mut is_read = Points::default();
        survey
            .links
            .iter()
            .for_each(|link| _ = is_read.insert(link.to));
        survey
            .cells
            .iter()
            .for_each(|cell| _ = is_read.insert(cell.point));
        let mut reads: Vec<_> = (0..survey.reads.len() as u32).collect();
        reads.sort_by_key(|&read| survey.reads[read as usize].point);
        Self {
            survey,
            secrets,
            doubts,
            mixed,
            points: Points::default(),
            kept: vec![false; survey.history.writes.len()],
            reads,
            cells: survey
                .cells
                .iter()
                .map(|cell| (cell.point, cell.query))
                .collect(),
            is_read,
            work: Vec::new(),
            requests: Vec::new(),
            served: FxHashMap::default(),
            visits: 0,
            serves_allocator: false,
            serves_strays: false,
        }
    }

    pub(super) fn add(&mut self, point: Point) {
        if self.points.insert(point) {
            self.work.push(point);
        }
    }

    /// Adds all that the points added so far need.
    pub(super) fn spread(&mut self) {
        let mut near = SHARED;
        loop {
            while let Some(point) = self.work.pop() {
                if self.is_read.contains(point) && !self.secrets.contains(point) {
                    self.feed(point);
                }
                if let Some(found) = self.survey.contexts.locate(point, near) {
                    near = found.0;
                    self.survey
                        .contexts
                        .neighbours(found, Direction::Backwards, |pred| self.add(pred));
                }
            }
            match self.requests.pop() {
                Some((query, horizon, reader)) => self.serve(query, horizon, reader),
                None => return,
            }
        }
    }

    /// The secret points from which the leaks come, through memory too.
    pub(super) fn blame(&self, leaks: Vec<Point>) -> Vec<Point> {
        let (mut blamed, mut seen) = (leaks, Points::default());
        blamed.retain(|&point| seen.insert(point));
        for index in 0.. {
            let Some(&point) = blamed.get(index) else {
                break;
            };
            let mut visit = |pred| {
                blamed.extend((self.secrets.contains(pred) && seen.insert(pred)).then_some(pred))
            };
            self.links_to(point)
                .iter()
                .filter(|link| link.decides)
                .for_each(|link| visit(link.from));
            if let Some(found) = self.survey.contexts.locate(point, SHARED) {
                self.survey
                    .contexts
                    .neighbours(found, Direction::Backwards, visit);
            }
        }
        blamed
    }

    fn links_to(&self, point: Point) -> &'a [Link] {
        let links = &self.survey.links;
        let rest = &links[links.partition_point(|link| link.to < point)..];
        &rest[..rest.iter().take_while(|link| link.to == point).count()]
    }

    /// Keeps the writes that the load or the cell `point` reads.
    fn feed(&mut self, point: Point) {
        let survey = self.survey;
        let reader = match self.mixed.contains(point) || self.doubts.contains(point) {
            true => Reader::Data,
            false => Reader::Counters,
        };
        for link in self.links_to(point) {
            let Some(time) = link.write else {
                self.add(link.from);
                continue;
            };
            let write = &survey.history.writes[time as usize];
            let is_unlikely =
                self.is_doubtful(write) && !write.is_simple || self.is_foreign(write, reader);
            if !link.decides && is_unlikely {
                continue;
            }
            self.keep(time);
            if let (Content::Copy(from, then, _), false) = (write.content, write.place.is_exact()) {
                for place in survey.history.values[from as usize].places() {
                    let place = place.widened(OPEN);
                    self.requests
                        .push((Query { place, width: 1 }, then, reader));
                }
            }
        }
        let read = |&index: &u32| &survey.reads[index as usize];
        let first = self
            .reads
            .partition_point(|index| read(index).point < point);
        let reads = self.reads[first..]
            .iter()
            .map(read)
            .take_while(|read| read.point == point);
        self.requests
            .extend(reads.map(|read| (read.query, read.horizon, reader)));
        if let Some(&query) = self.cells.get(&point) {
            self.requests.push((query, Time::MAX, reader));
            let kind = survey.objects.kind(query.place.object);
            if matches!(kind, Kind::Wild | Kind::Kept | Kind::Heap)
                || query.place.start < 0 && kind != Kind::Frame
            {
                self.serve_allocator();
            }
        }
        self.serve_strays();
    }

    fn keep(&mut self, time: Time) {
        match self.survey.history.writes[time as usize].content {
            Content::Value(point, _) if self.secrets.contains(point) => return,
            Content::Value(point, _) => self.add(point),
            Content::Copy(..) | Content::Revealed => {}
        }
        self.kept[time as usize] = true;
    }

    /// Keeps a write, and for a copy those that put the `bytes` where it finds them.
    fn keep_with_sources(&mut self, time: Time, bytes: &Range<i64>, reader: Reader) {
        self.keep(time);
        let history = &self.survey.history;
        let write = &history.writes[time as usize];
        if let Content::Copy(from, then, _) = write.content {
            let written = write.bytes();
            let (start, end) = (bytes.start.max(written.start), bytes.end.min(written.end));
            for &from in history.values[from as usize].places() {
                let place = source(write, from, start, Place::default());
                let width = (end - start).max(1) as u32;
                self.requests.push((Query { place, width }, then, reader));
            }
        }
    }

    /// Keeps the writes before `horizon` that may overlap `query`.
    fn serve(&mut self, query: Query, horizon: Time, reader: Reader) {
        let (survey, object) = (self.survey, query.place.object);
        let horizon = if survey.objects.kind(object) == Kind::Frame {
            horizon
        } else {
            Time::MAX
        };
        let is_exhausted = self.served.len() > MOST_REQUESTS + REQUESTS_PER_WRITE * self.kept.len();
        // What is left then goes to frames, whose searches are short.
        let is_exhausted = is_exhausted
            || horizon == Time::MAX
                && self.visits > MOST_VISITS + VISITS_PER_WRITE * self.kept.len();
        let served = self.served.entry((query, reader)).or_default();
        let window = *served..horizon;
        *served = horizon.max(*served);
        if window.is_empty() || is_exhausted || object == WILD {
            return;
        }
        let start = i64::from(query.place.start);
        let len = match survey.facts.data(start).filter(|_| object == STATIC) {
            _ if !query.place.is_open() => i64::from(query.place.span) + i64::from(query.width),
            Some(segment) => segment.len() as i64,
            None => i64::from(u32::MAX),
        };
        let bytes = start..start + len;
        self.visits += survey.history.effort(object, &bytes);
        let constants = survey
            .history
            .open_ended(object)
            .iter()
            .copied()
            .filter(|&time| {
                let write = &survey.history.writes[time as usize];
                let reaches = write.is_anchored && write.place.start <= query.place.start;
                write.is_constant && (reaches || write.is_scalar)
            });
        let times = survey
            .history
            .overlapping(object, bytes.clone())
            .chain(constants);
        for time in times.filter(|time| window.contains(time)) {
            let write = &survey.history.writes[time as usize];
            if self.may_feed(write, query, reader) && !self.is_foreign(write, reader) {
                self.keep_with_sources(time, &bytes, reader);
            }
        }
        self.serve_aliases(query, reader);
    }

    /// The host may pass any object that it holds a pointer to in place of another.
    fn serve_aliases(&mut self, query: Query, reader: Reader) {
        let (object, escaped) = (
            query.place.object,
            self.survey.escaped.iter().take(MOST_ESCAPED),
        );
        let at = |object: Object, by: i32| {
            (
                Query {
                    place: Place {
                        object,
                        ..query.place.moved(by)
                    },
                    ..query
                },
                Time::MAX,
                reader,
            )
        };
        match self.survey.objects.kind(object) {
            Kind::Input { .. } | Kind::Kept => {
                self.requests.push(at(OUTSIDE, 0));
                self.requests.extend(
                    escaped
                        .filter(|_| query.place.is_exact())
                        .map(|&address| at(STATIC, address)),
                );
            }
            _ => {}
        }
    }

    /// Whether `write`, which overlaps `query`, is worth keeping if its value is public.
    fn may_feed(&self, write: &Write, query: Query, reader: Reader) -> bool {
        let is_own = query.place.object != OUTSIDE;
        let is_array = !query.place.is_exact() && is_own;
        let is_frame = self.survey.objects.kind(write.place.object) == Kind::Frame;
        match write.content {
            Content::Revealed => true,
            Content::Copy(..) => is_array || !write.place.is_open(),
            _ if write.is_constant => true,
            _ if is_array && reader == Reader::Data => true,
            _ if self.is_doubtful(write) => {
                write.has_shape(&query) && write.is_simple && query.place.is_exact()
            }
            // A slot of a frame may hold another variable at another time.
            _ if write.has_shape(&query) && !is_frame => true,
            _ => is_array || write.is_simple && !write.place.is_open(),
        }
    }

    fn is_doubtful(&self, write: &Write) -> bool {
        matches!(write.content, Content::Value(point, _) if self.doubts.contains(point))
    }

    /// Whether `write` stores a cipher's state, which `reader` has no use for.
    fn is_foreign(&self, write: &Write, reader: Reader) -> bool {
        // An allocator rotates the masks of its bitmaps.
        let is_variable =
            write.place.object == STATIC && write.place.is_exact() && write.width == 4;
        reader == Reader::Counters
            && !is_variable
            && matches!(write.content, Content::Value(point, _) if self.mixed.contains(point))
    }

    /// Keeps each write that `select` accepts.
    fn keep_all(&mut self, select: impl Fn(&Write) -> bool) {
        for (time, write) in (0..)
            .zip(&self.survey.history.writes)
            .filter(|(_, write)| select(write))
        {
            if !self.is_doubtful(write) {
                self.keep_with_sources(time, &write.bytes(), Reader::Counters);
            }
        }
    }

    /// An allocator's pointers lead from its static variables to any block, and back.
    fn serve_allocator(&mut self) {
        if std::mem::replace(&mut self.serves_allocator, true) {
            return;
        }
        let survey = self.survey;
        let mut is_block = vec![false; survey.objects.0.len()];
        for cell in survey
            .cells
            .iter()
            .filter(|cell| cell.query.place.start < 0)
        {
            is_block[cell.query.place.object as usize] = true;
        }
        self.keep_all(|write| {
            let is_word = write.is_scalar && write.width == 4;
            let is_plain = is_word && write.is_simple || write.is_constant;
            match survey.objects.kind(write.place.object) {
                Kind::Wild | Kind::Kept => is_word || write.is_scalar && write.is_simple,
                Kind::Static | Kind::Heap => is_plain,
                Kind::Input { .. } => is_plain && is_block[write.place.object as usize],
                Kind::Frame | Kind::Unknown => false,
            }
        });
    }

    /// A write that the survey could not place may feed any load.
    fn serve_strays(&mut self) {
        if std::mem::replace(&mut self.serves_strays, true) {
            return;
        }
        let objects = &self.survey.objects.0;
        let any_lost = objects.iter().any(|object| object.is_lost);
        self.keep_all(|write| {
            let object = &objects[write.place.object as usize];
            let is_stray = object.kind == Kind::Wild
                || object.is_lost
                || any_lost && object.kind == Kind::Unknown;
            // Padding starts at a length that a loop has left over, which is often guessed wrongly.
            let is_padding = write.is_scalar && write.width == 1 && write.is_constant;
            is_stray && write.is_simple && !matches!(write.content, Content::Revealed)
                || is_padding && !write.is_zero && object.kind == Kind::Frame
        });
    }
}
