//! Guesses the label of the bytes that an export reads before it writes them.
//!
//! They are secret input unless a public store can have put them there. A static variable is what
//! any export leaves in it. What a parameter points to has no name, so two exports are taken to
//! share a structure if one stores a counter just where the other needs one.

use super::contexts::Point;
use super::history::{Content, Found, Query, Time, Write};
use super::pointer::{Kind, LOWEST_STATIC, OUTSIDE, Object, Place, STATIC};
use super::secrets::Secrets;
use super::survey::{Cell, Link, Survey};
use crate::infer::collect::Origin;
use std::collections::BTreeMap;

/// How many writes, and how many objects or roots, are consulted about one cell.
const MOST_WRITES: usize = 1024;
const MOST_WITNESSES: usize = 32;
/// How far a buffer reaches whose address the host is told, and how far a write of unknown length.
const HOST_BUFFER: i64 = 256;
const OVERRUN: i64 = 64;

/// What an export leaves in some bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Left {
    Untouched,
    Public,
    Secret,
}

/// The secrets of the module, given `sources` among its nodes.
pub(super) fn label(survey: &Survey<'_>, mut sources: Vec<(Point, Origin)>) -> Secrets {
    let has_allocator = survey.history.writes.iter().any(|write| {
        let kind = survey.objects.kind(write.place.object);
        write.is_scalar && write.width == 4 && matches!(kind, Kind::Wild | Kind::Kept)
    });
    let mut judge = Judge {
        survey,
        secrets: Secrets::default(),
        table_entries: survey.facts.input.references.taken().count() as u32,
    };
    let mut structures: BTreeMap<Object, Vec<usize>> = BTreeMap::new();
    for (index, cell) in survey.cells.iter().enumerate() {
        let (place, info) = (
            cell.query.place,
            &survey.objects.0[cell.query.place.object as usize],
        );
        let is_allocators = has_allocator && cell.query.width == 4;
        let is_public = match info.kind {
            _ if info.is_public => true,
            Kind::Static => judge.starts_public(cell.query),
            Kind::Unknown => true,
            // A copy of unknown length is taken to read past the end of a frame.
            Kind::Frame => {
                place.start >= 0
                    || is_overrun(survey, cell)
                    || info.is_lost
                    || info.is_lent && cell.query.width == 4
            }
            Kind::Wild | Kind::Input { .. }
                if has_allocator && place.start < 0 && place.is_exact() =>
            {
                true
            }
            Kind::Wild | Kind::Heap => is_allocators || info.is_lost,
            Kind::Kept if is_allocators => true,
            Kind::Input { .. } | Kind::Kept => {
                structures.entry(place.object).or_default().push(index);
                continue;
            }
        };
        if !is_public {
            sources.push(judge.source(index));
        }
    }
    // Only public stores are evidence, so the plain inputs go first and the doubtful ones after.
    structures.retain(|_, cells| {
        if judge.is_published(cells) {
            return false;
        }
        let is_doubtful = cells.iter().any(|&cell| judge.may_be_field(cell));
        if !is_doubtful {
            sources.extend(cells.iter().map(|&cell| judge.source(cell)));
        }
        is_doubtful
    });
    judge.secrets.spread(survey, sources);
    for _ in 0..2 {
        let inputs = structures
            .iter()
            .flat_map(|(&object, cells)| judge.inputs_of(object, cells));
        let inputs: Vec<_> = inputs.map(|cell| judge.source(cell)).collect();
        if !inputs.is_empty() {
            judge.secrets.spread(survey, inputs);
        }
    }
    judge.secrets
}

/// The `secrets`, and all that comes from cells which are taken for public though no load needs
/// them to be. To keep such a value in the twin would add checks that rest on the weakest guess.
pub(super) fn doubts(survey: &Survey<'_>, secrets: &Secrets) -> Secrets {
    let cells = survey.cells.iter().filter(|cell| {
        let info = &survey.objects.0[cell.query.place.object as usize];
        let is_guessed = match info.kind {
            Kind::Input { .. } => cell.query.place.start >= 0,
            Kind::Kept => cell.query.width != 4,
            _ => false,
        };
        is_guessed && !info.is_public && !cell.is_demanded
    });
    let mut doubts = secrets.clone();
    doubts.spread(
        survey,
        cells.map(|cell| (cell.point, Origin::Memory)).collect(),
    );
    doubts
}

/// Whether `cell` is only where a copy of unknown length has strayed to, in a frame that is in use.
fn is_overrun(survey: &Survey<'_>, cell: &Cell) -> bool {
    let place = cell.query.place;
    survey.objects.kind(place.object) == Kind::Frame
        && !cell.is_loaded
        && !place.is_exact()
        && !survey.history.of_object(place.object).is_empty()
}

/// Links each such cell to all that its frame holds, since the copy may have read any of that.
pub(super) fn link_overruns(survey: &mut Survey<'_>) {
    let most_cells = 4 * survey.cells.len() + MOST_WRITES;
    let (mut frames, mut found) = (BTreeMap::<Object, Point>::new(), Vec::new());
    for index in 0..most_cells {
        let Some(cell) = survey.cells.get(index) else {
            return;
        };
        if !is_overrun(survey, cell) {
            continue;
        }
        let (to, object) = (cell.point, cell.query.place.object);
        let from = *frames.entry(object).or_insert(to);
        if from != to {
            survey.links.push(Link {
                from,
                to,
                write: None,
                decides: true,
            });
            continue;
        }
        let birth = survey.roots[survey.objects.0[object as usize].root as usize].start;
        let times = survey.history.of_object(object).iter().take(MOST_WRITES);
        for time in times.copied().collect::<Vec<_>>() {
            let place = survey.history.writes[time as usize].place;
            survey.history.find(
                Query { place, width: 1 },
                birth..time + 1,
                birth,
                &mut found,
            );
            for found in found.drain(..) {
                survey.connect(found, to, birth, false);
            }
        }
    }
}

/// Links each cell to what is left in it: by any export if it is static, and else by its own.
pub(super) fn link_final_states(survey: &mut Survey<'_>) {
    let most_cells = 4 * survey.cells.len() + MOST_WRITES;
    let mut found = Vec::new();
    for index in 0..most_cells {
        let Some(cell) = survey.cells.get(index) else {
            return;
        };
        let (point, query, is_demanded) = (cell.point, cell.query, cell.is_demanded);
        let info = &survey.objects.0[query.place.object as usize];
        let mut roots = match info.kind {
            Kind::Static => {
                let times = survey
                    .history
                    .overlapping(STATIC, query.bytes())
                    .take(MOST_WRITES);
                times
                    .map(|time| survey.roots.partition_point(|root| root.end <= time))
                    .collect()
            }
            Kind::Input { .. } | Kind::Kept => vec![info.root as usize],
            _ => continue,
        };
        // An allocator keeps its link where a block has held a secret.
        let is_link = info.kind == Kind::Kept && query.place.start == 0 && query.width == 4;
        let decides = !info.is_public && !is_link;
        roots.sort_unstable();
        roots.dedup();
        for window in roots
            .iter()
            .take(MOST_WITNESSES)
            .map(|&root| survey.roots[root].clone())
            .collect::<Vec<_>>()
        {
            survey
                .history
                .find(query, window.clone(), window.start, &mut found);
            for found in found.drain(..) {
                let is_own = matches!(found, Found::Untouched(q) if q.place.object == query.place.object && query.bytes().contains(&q.place.start.into()));
                if !is_own && survey.cells.len() < most_cells {
                    let first = survey.links.len();
                    survey.connect(found, point, window.start, is_demanded);
                    survey.links[first..]
                        .iter_mut()
                        .for_each(|link| link.decides &= decides);
                }
            }
        }
    }
}

struct Judge<'a> {
    survey: &'a Survey<'a>,
    secrets: Secrets,
    /// How many functions a pointer may lead to. Linkers number them from one.
    table_entries: u32,
}

impl<'a> Judge<'a> {
    fn source(&self, cell: usize) -> (Point, Origin) {
        let cell = &self.survey.cells[cell];
        let info = &self.survey.objects.0[cell.query.place.object as usize];
        match info.kind {
            Kind::Input { func, index } if !info.is_inner => {
                (cell.point, Origin::Input { func, index })
            }
            _ => (cell.point, Origin::Memory),
        }
    }

    /// The writes of the bytes of `query` in `object`.
    fn writes(&self, object: Object, query: Query) -> impl Iterator<Item = &'a Write> + use<'a> {
        let history = &self.survey.history;
        let times = history.overlapping(object, query.bytes()).take(MOST_WRITES);
        times.map(|time: Time| &history.writes[time as usize])
    }

    /// Whether the static bytes of `query` are public until a secret is written to them.
    fn starts_public(&self, query: Query) -> bool {
        let (survey, start) = (self.survey, i64::from(query.place.start));
        let is_variable =
            |write: &Write| write.is_scalar && write.place.is_exact() && write.width >= query.width;
        if survey.facts.is_initialised(start)
            || self
                .writes(STATIC, query)
                .any(|w| w.has_shape(&query) || is_variable(w))
        {
            return true;
        }
        // A buffer ends where another variable is stored.
        let is_in_buffer = |from: i32| {
            let between = || {
                survey
                    .history
                    .overlapping(STATIC, i64::from(from)..start)
                    .take(MOST_WRITES)
            };
            let is_field = |time: Time| {
                let write = &survey.history.writes[time as usize];
                write.is_scalar
                    && write.place.is_exact()
                    && write.is_simple
                    && !write.is_zero
                    && matches!(write.content, Content::Value(..))
            };
            (0..HOST_BUFFER).contains(&(start - i64::from(from)))
                && (i64::from(from) == start || !between().any(is_field))
        };
        let told = survey
            .escaped
            .partition_point(|&address| address <= query.place.start);
        if survey.escaped[..told]
            .last()
            .is_some_and(|&address| is_in_buffer(address))
        {
            return false;
        }
        if self.writes(STATIC, query).next().is_some() {
            return true;
        }
        // A linker's variable that nothing sets, such as an optional hook, stays zero.
        let reaching = survey
            .history
            .reaching(query.place, &(0..survey.history.now()));
        let reaching = reaching.map(|time| &survey.history.writes[time as usize]);
        match reaching.filter(|write| is_in_buffer(write.place.start)) {
            Some(write) => write.is_constant,
            None => {
                let is_linked = survey.facts.flows.interface.stack_pointer.is_some()
                    || survey.facts.is_initialised(LOWEST_STATIC.into());
                // The survey lets a pointer into constants run a little past their end.
                let is_overrun = survey.facts.is_initialised(start - OVERRUN);
                is_linked
                    && (query.place.is_exact() || is_overrun)
                    && query.place.start >= LOWEST_STATIC
            }
        }
    }

    /// Whether `write` stores just what `query` loads, with what may be a public counter or pointer.
    fn sets_field(&self, write: &Write, query: Query) -> bool {
        let is_public =
            matches!(write.content, Content::Value(point, _) if !self.secrets.contains(point));
        write.has_shape(&query)
            && write.is_simple
            && is_public
            && (query.place.is_exact() || query.width > 1)
    }

    /// Whether `write` copies the word of `query` from a constant, in which that is a pointer to
    /// data or to a function.
    fn copies_pointer(&self, write: &Write, query: Query) -> bool {
        let (facts, history) = (self.survey.facts, &self.survey.history);
        let Content::Copy(from, ..) = write.content else {
            return false;
        };
        let from = history.values[from as usize].constant();
        let is_word = query.width == 4 && query.place.is_exact() && write.place.is_exact();
        let distance = i64::from(query.place.start) - i64::from(write.place.start);
        let bytes = from.and_then(|from| facts.data(i64::from(from) + distance));
        let word = bytes.and_then(|bytes| Some(u32::from_le_bytes(*bytes.first_chunk()?)));
        word.is_some_and(|word| {
            is_word
                && ((1..=self.table_entries).contains(&word) || facts.is_initialised(word.into()))
        })
    }

    /// Whether the export that reads a cell also keeps it up as a field. To wipe it is not enough.
    fn is_own_field(&self, query: Query) -> bool {
        let mut writes = self.writes(query.place.object, query);
        query.place.is_exact()
            && writes.any(|write| self.sets_field(write, query) && !write.is_zero)
    }

    /// The objects of other exports in which `query` is set as a field.
    fn setters(&self, query: Query) -> Vec<Object> {
        let writes = self
            .writes(OUTSIDE, query)
            .filter(|write| self.sets_field(write, query) || self.copies_pointer(write, query));
        let mut objects: Vec<_> = writes.map(|write| write.place.object).collect();
        objects.sort_unstable();
        objects.dedup();
        let root = |object: Object| self.survey.objects.0[object as usize].root;
        objects.retain(|&object| root(object) != root(query.place.object));
        objects
    }

    /// Whether `cells` span just as much as some export declassifies for its caller, as it may a
    /// public key.
    fn is_published(&self, cells: &[usize]) -> bool {
        const SHORTEST: u32 = 64;
        const SLACK: u32 = 32;
        let end = |&cell: &usize| {
            let Query { place, width } = self.survey.cells[cell].query;
            place
                .start
                .cast_unsigned()
                .saturating_add(if place.is_open() { 0 } else { place.span })
                .saturating_add(width)
        };
        // What a copy of unknown length is taken to read says nothing of the size.
        let is_certain = |&&cell: &&usize| {
            let cell = &self.survey.cells[cell];
            cell.is_loaded || cell.query.place.is_exact()
        };
        let end = cells.iter().filter(is_certain).map(end).max().unwrap_or(0);
        let mut writes = self.writes(
            OUTSIDE,
            Query {
                place: Place::at(OUTSIDE, 0),
                width: 1,
            },
        );
        end > SHORTEST
            && writes.any(|write| {
                matches!(write.content, Content::Revealed)
                    && write.place.is_exact()
                    && (end..end.saturating_add(SLACK)).contains(&write.width)
            })
    }

    fn may_be_field(&self, cell: usize) -> bool {
        let cell = &self.survey.cells[cell];
        self.is_own_field(cell.query) || cell.is_demanded && !self.setters(cell.query).is_empty()
    }

    /// What the export in which `object` was found leaves at the offsets of `query`.
    fn left_in(&self, object: Object, query: Query) -> Left {
        let survey = self.survey;
        let window = survey.roots[survey.objects.0[object as usize].root as usize].clone();
        let query = Query {
            place: Place {
                object,
                ..query.place
            },
            ..query
        };
        let mut found = Vec::new();
        survey
            .history
            .find(query, window.clone(), window.start, &mut found);
        let mut left = Left::Untouched;
        for found in found {
            let is_secret = match found {
                Found::Write {
                    time,
                    decides: true,
                } => self.secrets.contains(survey.link(time, 0, true).from),
                Found::Write { .. } => continue,
                Found::Untouched(from) if from.place.object == object => continue,
                Found::Untouched(from) => match survey.cell_of(from) {
                    Some(cell) => self.secrets.contains(cell),
                    None => from.place.object != STATIC,
                },
            };
            if is_secret {
                return Left::Secret;
            }
            left = Left::Public;
        }
        left
    }

    /// Whether `other`, which sets `field`, is plausibly the structure that has `cells`.
    fn is_alike(&self, other: Object, field: Query, cells: &[Query]) -> bool {
        let written = cells
            .iter()
            .take(MOST_WITNESSES)
            .map(|&cell| self.writes(other, cell).collect::<Vec<_>>());
        let written: Vec<_> = written.filter(|writes| !writes.is_empty()).collect();
        // Any function may store a length through a pointer, and a key is no copy of a constant.
        let is_read_only = self.survey.history.of_object(field.place.object).is_empty();
        let is_constant = written.iter().flatten().all(|write| write.is_constant);
        let is_all_constant = is_constant && written.len() == cells.len().min(MOST_WITNESSES);
        let is_pointer = |write: &Write| match write.content {
            Content::Value(_, Some(guess)) => self.survey.history.values[guess as usize]
                .places()
                .iter()
                .any(|place| {
                    self.survey.objects.0[place.object as usize].kind == Kind::Heap
                        || place.object == STATIC
                            && self.survey.facts.is_initialised(place.start.into())
                }),
            _ => self.copies_pointer(write, field),
        };
        self.writes(other, field).any(is_pointer)
            || (field.place.start > 0 || written.len() > 1)
                && !(is_read_only && is_all_constant && cells.len() > 1)
    }

    /// Those of the `cells` of `object` that hold secret input.
    fn inputs_of(&self, object: Object, cells: &[usize]) -> Vec<usize> {
        let query = |&cell: &usize| self.survey.cells[cell].query;
        let queries: Vec<_> = cells.iter().map(query).collect();
        let demanded = cells
            .iter()
            .filter(|&&cell| self.survey.cells[cell].is_demanded)
            .map(query);

        // The objects that agree with it on the most fields are taken for the same structure.
        let (mut scores, mut anchor) = (BTreeMap::<Object, usize>::new(), None);
        for field in demanded.take(MOST_WITNESSES) {
            let mut others = self.setters(field);
            others.sort_by_key(|other| other.abs_diff(object));
            others.truncate(MOST_WITNESSES);
            others.retain(|&other| self.is_alike(other, field, &queries));
            if !others.is_empty() || self.is_own_field(field) {
                anchor.get_or_insert(field);
            }
            others
                .into_iter()
                .for_each(|other| *scores.entry(other).or_default() += 1);
        }
        let best = scores.values().copied().max();
        let alike: Vec<_> = scores
            .into_iter()
            .filter(|s| Some(s.1) == best)
            .map(|s| s.0)
            .collect();
        // An export that clears or copies the structure sets its fields without naming them.
        let writes = anchor
            .into_iter()
            .flat_map(|anchor| self.writes(OUTSIDE, anchor));
        let mut initialisers: Vec<_> = writes
            .map(|write| write.place.object)
            .filter(|&o| o != object)
            .collect();
        initialisers.sort_unstable_by_key(|&other| (other.abs_diff(object), other));
        initialisers.dedup();
        initialisers.retain(|&other| {
            anchor.is_some_and(|anchor| self.left_in(other, anchor) == Left::Public)
        });
        initialisers.truncate(MOST_WITNESSES);

        let is_public = |query: Query| {
            let is_set = |&other: &Object| {
                self.writes(other, query)
                    .any(|w| self.sets_field(w, query) && !w.is_constant)
            };
            let leaves = |objects: &[Object], left| {
                objects
                    .iter()
                    .any(|&other| self.left_in(other, query) == left)
            };
            let witnesses = if alike.is_empty() {
                &initialisers
            } else {
                &alike
            };
            self.is_own_field(query)
                || alike.iter().any(is_set)
                || !leaves(witnesses, Left::Secret)
                    && (leaves(&alike, Left::Public) || leaves(&initialisers, Left::Public))
        };
        let is_input = |&cell: &usize| {
            !self.secrets.contains(self.survey.cells[cell].point) && !is_public(query(&cell))
        };
        cells.iter().copied().filter(is_input).collect()
    }
}
