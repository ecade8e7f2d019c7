//! Follows each export through the tree of its calls, once and in the order of the code, to guess
//! what each access touches and which writes each load reads.

mod accesses;
mod calls;

use super::contexts::{Context, Contexts, Point};
use super::facts::Facts;
use super::history::{Found, History, Query, Time};
use super::paths::Paths;
use super::pointer::{Kind, LONGEST, OPEN, Object, Objects, Place, STATIC, Value};
use super::role::{self, Role};
use super::sketch::{Count, FIRST_PARAM, Formula, NUMBER, Operand, Sketch, Step, ZERO};
use crate::infer::collect::border::shares_references;
use crate::infer::collect::constant_tables;
use crate::infer::flow::access::Control;
use crate::infer::flow::graph::Node;
use ctwasm_validate::{ConstOp, Item, Mutability};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The points that all contexts may have, and what each node of the graph adds to that. One export
/// may use a part of it.
const BUDGET: usize = 1 << 25;
const BUDGET_PER_NODE: usize = 16;
const LARGEST_BUDGET: usize = 1 << 30;
const BUDGET_OF_ROOT: usize = 1 << 23;

/// A smaller constant after a pointer more likely counts blocks than bytes.
const SHORTEST_BUFFER: u32 = 17;

/// A load in a context, and one of the places that it may read.
pub(super) struct Read {
    pub point: Point,
    pub query: Query,
    /// No write from this time on can come before it, in any turn of any loop.
    pub horizon: Time,
    /// The latest write that decides its label, plus one.
    newest: Time,
    is_demanded: bool,
}

/// The way of some bytes to a load or a cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub to: Point,
    /// The point whose label they have.
    pub from: Point,
    pub write: Option<Time>,
    pub decides: bool,
}

/// Bytes that an export reads before it writes them.
pub(super) struct Cell {
    pub point: Point,
    pub query: Query,
    /// Whether one of those loads must be public for a reason in the code itself.
    pub is_demanded: bool,
    /// Whether one of them reads it where it is, and not in a copy.
    pub is_loaded: bool,
}

/// All that the survey has found.
pub(super) struct Survey<'a> {
    pub facts: &'a Facts<'a>,
    pub sketches: &'a [Sketch],
    pub contexts: Contexts<'a>,
    pub objects: Objects,
    pub history: History,
    pub reads: Vec<Read>,
    pub links: Vec<Link>,
    pub cells: Vec<Cell>,
    cell_indices: FxHashMap<Query, usize>,
    /// The times of each root, which is a function that is followed from its start.
    pub roots: Vec<Range<Time>>,
    /// The context of each export and of the start function.
    pub entries: FxHashMap<u32, Context>,
    /// The static addresses that the host is told, in ascending order.
    pub escaped: Vec<i32>,
}

struct Surveyor<'a> {
    survey: Survey<'a>,
    roles: Vec<Option<Role>>,
    tables: Vec<Option<FxHashMap<u32, u32>>>,
    /// Where each function is in each table that never changes, if it is there once.
    entries: FxHashMap<(u32, u32), u32>,
    paths: Paths,
    /// The functions that are being followed.
    active: Vec<u32>,
    /// For each open loop, how many reads and objects there were before it.
    loops: Vec<(usize, Object)>,
    /// The object behind each pointer that the current root has found in memory or in a global.
    inner: FxHashMap<(Object, i32), Object>,
    /// For each function, whether its common context has been followed, and whether it has been
    /// queued to be followed with unknown arguments.
    common: Vec<(bool, bool)>,
    unknown: Vec<u32>,
    budget: usize,
    root_budget: usize,
    /// Whether accesses are passed over, in a call that has been recorded as a whole.
    is_muted: bool,
    counts: Counts,
    /// The pointers that the active calls were given with a constant after them, which may be a length.
    buffers: Vec<(Place, u32)>,
    found: Vec<Found>,
}

/// The accesses by which an allocator is known.
#[derive(Clone, Copy, Default)]
struct Counts {
    static_writes: usize,
    /// The writes through pointers that come from static variables, or from nowhere.
    block_writes: usize,
    /// The loads from just before an object.
    header_reads: usize,
}

/// How far the survey had come at the start of a call.
#[derive(Clone, Copy)]
struct Progress {
    counts: Counts,
    reads: usize,
    links: usize,
}

/// The slots of one call.
struct Slots<'a> {
    context: Context,
    sketch: &'a Sketch,
    values: Vec<Value>,
    /// The time of each step.
    times: Vec<Time>,
}

pub(super) fn run<'a>(facts: &'a Facts<'a>, sketches: &'a [Sketch]) -> Survey<'a> {
    let (input, funcs) = (facts.input, 0..sketches.len() as u32);
    let find = |func: u32, known: &[Option<Role>]| {
        role::of(facts, func, &sketches[func as usize], |f| {
            *known.get(f as usize)?
        })
    };
    let leaves: Vec<_> = funcs.clone().map(|func| find(func, &[])).collect();
    let tables = constant_tables(input.info, input.references);
    let mut surveyor = Surveyor {
        survey: Survey {
            facts,
            sketches,
            contexts: Contexts::new(facts),
            objects: Objects::new(),
            history: History::default(),
            reads: Vec::new(),
            links: Vec::new(),
            cells: Vec::new(),
            cell_indices: FxHashMap::default(),
            roots: Vec::new(),
            entries: FxHashMap::default(),
            escaped: Vec::new(),
        },
        roles: funcs
            .map(|func| leaves[func as usize].or_else(|| find(func, &leaves)))
            .collect(),
        entries: entries(&tables),
        tables,
        paths: Paths::default(),
        active: Vec::new(),
        loops: Vec::new(),
        inner: FxHashMap::default(),
        common: vec![(false, false); sketches.len()],
        unknown: Vec::new(),
        budget: (BUDGET + BUDGET_PER_NODE * facts.graph.len()).min(LARGEST_BUDGET),
        root_budget: 0,
        is_muted: false,
        counts: Counts::default(),
        buffers: Vec::new(),
        found: Vec::new(),
    };
    surveyor.follow_roots();
    surveyor.survey.escaped.sort_unstable();
    surveyor.survey.escaped.dedup();
    surveyor.survey
}

fn entries(tables: &[Option<FxHashMap<u32, u32>>]) -> FxHashMap<(u32, u32), u32> {
    let mut entries = FxHashMap::default();
    for (table, funcs) in (0..).zip(tables) {
        for (&entry, &func) in funcs.iter().flatten() {
            entries
                .entry((table, func))
                .and_modify(|known| *known = None)
                .or_insert(Some(entry));
        }
    }
    entries
        .into_iter()
        .filter_map(|(key, entry)| Some((key, entry?)))
        .collect()
}

impl<'a> Surveyor<'a> {
    fn follow_roots(&mut self) {
        let input = self.survey.facts.input;
        let exports = input.info.exports.iter().map(|export| export.item);
        for item in input.info.start.map(Item::Func).into_iter().chain(exports) {
            match item {
                Item::Func(func) if !self.survey.entries.contains_key(&func) => {
                    let context = match func < input.info.imported.funcs {
                        true => self.survey.contexts.common(func),
                        false => self.survey.contexts.add(func),
                    };
                    self.survey.entries.insert(func, context);
                    self.follow_root(context, true);
                }
                Item::Global(index) => {
                    let value = self.constant_global(index);
                    self.survey.escaped.extend(value.map(u32::cast_signed));
                }
                _ => {}
            }
        }
        // The author of a function that nothing calls presumably wants to know whether it leaks.
        let mut is_called = vec![false; self.common.len()];
        for call in &self.survey.facts.graph.calls {
            is_called[call.callee as usize] = true;
        }
        let funcs = 0..self.common.len() as u32;
        for func in funcs.clone().filter(|&func| !is_called[func as usize]) {
            self.follow_unseen(func);
        }
        let is_shared = shares_references(input.info);
        for func in input.references.taken() {
            if !self.common[func as usize].0 && is_shared {
                let context = self.survey.contexts.common(func);
                self.common[func as usize].0 = true;
                self.follow_root(context, true);
            } else if !self.common[func as usize].0 {
                self.queue_unknown(func);
            }
        }
        for func in funcs {
            self.follow_unknown();
            self.follow_unseen(func);
        }
        self.follow_unknown();
    }

    fn follow_unseen(&mut self, func: u32) {
        if self.survey.contexts.of_func[func as usize].is_empty() {
            let context = self.survey.contexts.add(func);
            self.follow_root(context, true);
        }
    }

    fn queue_unknown(&mut self, func: u32) {
        if !std::mem::replace(&mut self.common[func as usize].1, true) {
            self.unknown.push(func);
        }
    }

    fn follow_unknown(&mut self) {
        while let Some(func) = self.unknown.pop() {
            let context = self.survey.contexts.common(func);
            self.follow_root(context, false);
        }
    }

    /// Follows a context as the host would call it, or else as some code does that is not followed.
    fn follow_root(&mut self, context: Context, from_host: bool) {
        let (func, start) = (
            self.survey.contexts.func(context),
            self.survey.history.now(),
        );
        self.survey.roots.push(start..start);
        self.inner = FxHashMap::default();
        self.root_budget = if from_host { BUDGET_OF_ROOT } else { 0 };
        let params = self.survey.facts.input.info.func_type(func).params();
        let args: Vec<_> = (0..params.len() as u32)
            .map(|index| {
                let kind = if from_host {
                    Kind::Input { func, index }
                } else {
                    Kind::Unknown
                };
                self.pointer_to(kind, false)
            })
            .collect();
        let first_link = self.survey.links.len();
        let results = self.follow(context, &args);
        if !from_host {
            // Without the callers, nothing is known to be secret.
            self.survey.links[first_link..]
                .iter_mut()
                .for_each(|link| link.decides = false);
        }
        if from_host {
            let addresses = results.iter().flat_map(Value::places);
            let addresses =
                addresses.filter(|p| p.object == STATIC && p.is_exact() && p.start != 0);
            self.survey
                .escaped
                .extend(addresses.map(|place| place.start));
        }
        let root = self.survey.roots.len() - 1;
        self.survey.roots[root].end = self.survey.history.now();
    }

    /// A pointer to a new object.
    fn pointer_to(&mut self, kind: Kind, is_inner: bool) -> Value {
        let root = self.survey.roots.len() as u32 - 1;
        Value::of(Place::at(self.survey.objects.add(kind, root, is_inner), 0))
    }

    /// Follows one call, and gives its results.
    fn follow(&mut self, context: Context, args: &[Value]) -> Vec<Value> {
        let func = self.survey.contexts.func(context);
        let sketch = &self.survey.sketches[func as usize];
        for &(_, index) in self
            .survey
            .facts
            .input
            .public_data
            .iter()
            .filter(|data| data.0 == func)
        {
            for place in args[index as usize].places() {
                self.survey.objects.0[place.object as usize].is_public |= place.object != STATIC;
            }
        }
        let mut slots = Slots {
            context,
            sketch,
            values: vec![Value::NUMBER; sketch.used.len()],
            times: Vec::with_capacity(sketch.steps.len()),
        };
        slots.values[ZERO as usize] = Value::exactly(0);
        slots.values[NUMBER as usize] = Value::NUMBER;
        slots.values[FIRST_PARAM as usize..][..args.len()].copy_from_slice(args);
        let (before, buffers) = (self.progress(), self.buffers.len());
        let sized = args
            .windows(2)
            .filter_map(|pair| Some((pair[0].exact()?, pair[1].constant()?)));
        self.buffers.extend(sized.filter(|&(place, len)| {
            place.object != STATIC && (SHORTEST_BUFFER..=LONGEST).contains(&len)
        }));
        self.active.push(func);
        for (offset, step) in &sketch.steps {
            slots.times.push(self.survey.history.now());
            match step {
                Step::Compute(slot, formula) => {
                    slots.values[*slot as usize] = self.compute(&slots, formula)
                }
                Step::Call { .. } => self.call(&mut slots, *offset, step),
                Step::Control(control) => self.control(control),
                _ if self.is_muted => {}
                _ => self.access(&mut slots, *offset, step),
            }
        }
        self.active.pop();
        self.buffers.truncate(buffers);
        self.paths.revive();
        if self.counts.header_reads > before.counts.header_reads {
            self.excuse_allocator(before);
        }
        sketch
            .results
            .iter()
            .map(|&result| self.value(&slots, result))
            .collect()
    }

    fn value(&self, slots: &Slots<'_>, operand: Operand) -> Value {
        self.survey
            .objects
            .offset(slots.values[operand.slot as usize], operand.added)
    }

    fn compute(&mut self, slots: &Slots<'_>, formula: &Formula) -> Value {
        match *formula {
            Formula::AtMost(most) => Value::of(Place::at(STATIC, 0).widened(most)),
            Formula::Frame => self.pointer_to(Kind::Frame, false),
            Formula::Global(node) => self.global(node),
            Formula::Either(ref options) => {
                let values: Vec<_> = options
                    .iter()
                    .map(|&option| self.value(slots, option))
                    .collect();
                values.iter().flat_map(Value::places).copied().collect()
            }
            Formula::Binary(op, a, b) => {
                self.survey
                    .objects
                    .apply(op, self.value(slots, a), self.value(slots, b))
            }
            Formula::Sweep(first, advance) => {
                let distance = advance
                    .and_then(|(stride, count)| stride.checked_mul(self.turns(slots, count)? - 1));
                self.value(slots, first).map(|place| match distance {
                    Some(distance) => place
                        .moved(distance.min(0))
                        .widened(distance.unsigned_abs()),
                    None => place.widened(OPEN),
                })
            }
        }
    }

    fn turns(&self, slots: &Slots<'_>, count: Count) -> Option<i32> {
        let (from, to) = (
            self.value(slots, count.from).exact()?,
            self.value(slots, count.to).exact()?,
        );
        // A loop that tests for an inequality may step over its limit.
        let distance = to.start.checked_sub(from.start)?;
        let turns = distance.checked_div(count.step)? + i32::from(distance % count.step != 0);
        (from.object == to.object && turns > 0).then_some(turns)
    }

    fn constant_global(&self, index: u32) -> Option<u32> {
        let info = self.survey.facts.input.info;
        let init = info
            .global_inits
            .get(index.checked_sub(info.imported.globals)? as usize)?;
        match (info.globals[index as usize].mutability(), &**init) {
            (Mutability::Const, &[ConstOp::Bits(bits)]) => Some(bits as u32),
            _ => None,
        }
    }

    fn global(&mut self, node: Node) -> Value {
        let index = node.wrapping_sub(self.survey.facts.flows.interface.global(0));
        if index as usize >= self.survey.facts.input.info.globals.len() {
            return Value::NUMBER;
        }
        match self.constant_global(index) {
            Some(value) => Value::exactly(value),
            // No variable in memory has a negative address.
            None => self.inner_pointer(Place::at(STATIC, !index.cast_signed()), Kind::Kept),
        }
    }

    /// The pointer that the current root finds at `place`.
    fn inner_pointer(&mut self, place: Place, kind: Kind) -> Value {
        let root = self.survey.roots.len() as u32 - 1;
        let entry = self.inner.entry((place.object, place.start));
        let object = *entry.or_insert_with(|| self.survey.objects.add(kind, root, true));
        Value::of(Place::at(object, 0))
    }

    fn control(&mut self, control: &Control) {
        let history = &mut self.survey.history;
        match *control {
            Control::Block => self.paths.enter(history, false),
            Control::Loop(_) => {
                self.paths.enter(history, true);
                self.loops.push((
                    self.survey.reads.len(),
                    self.survey.objects.0.len() as Object,
                ));
            }
            Control::Branch(depth, _) => self.paths.branch(history, depth),
            Control::Stop => self.paths.stop(),
            Control::Else => self.paths.rewind(history),
            Control::End => {
                if let Some(entered) = self.paths.leave(history) {
                    self.close_loop(entered);
                }
            }
        }
    }

    /// Pays for `cost` steps, if the budget allows.
    fn afford(&mut self, cost: usize) -> bool {
        let can = cost <= self.budget.min(self.root_budget);
        if can {
            self.budget -= cost;
            self.root_budget -= cost;
        }
        can
    }
}
