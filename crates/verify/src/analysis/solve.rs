//! The order in which operations are interpreted, up to a fixed point.
//!
//! Code outside loops runs once, each block after all that lead to it. An outermost loop takes
//! three steps:
//!
//! 1. A *scouting* pass finds the places that each loop in it changes, and to what. It proves
//!    nothing, but a loop that starts from those values seldom needs a replay.
//! 2. A recorded pass gives each such place a cell of its own at the loop's head. Each edge back to
//!    a head then flows into those cells, and must leave every other place as it was.
//! 3. The readers of each cell that rises are replayed, until none does.

use super::cells::{Edges, Mode};
use super::machine::{Machine, Step, require};
use super::state::{Place, State};
use super::words::{Cell, STALE};
use crate::kind::Site;
use crate::loops::Loops;
use crate::value::Value;
use crate::violation::Violation;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// How many values one function may join where paths meet, and pass to calls. Each takes memory,
/// and a forged image could have as many as the square of its size. The compiler's own limit on the
/// values of a function is far lower.
const MAX_WORK: usize = 1 << 26;

/// What can be run again on its own.
#[derive(Clone, Copy)]
enum Task {
    Op(Site),
    /// The check of the frame record, before an operation that may trap.
    Record(Site),
}

/// What must be told when a cell rises.
#[derive(Clone, Copy)]
enum Reader {
    Task(u32),
    Join(Cell),
}

/// The head of a loop, during a pass.
struct Head {
    state: Box<State>,
    /// The cells that were made for the places that the loop changes.
    cells: Range<Cell>,
    /// The state on the latest edge to it, with which the next is compared.
    latest: Box<State>,
}

/// See the module's documentation.
pub(super) struct Solver<'m, 'a> {
    machine: &'m mut Machine<'a>,
    loops: &'m Loops,
    /// For each block, the states on the forward edges that have reached it.
    incoming: Vec<Edges>,
    heads: FxHashMap<u32, Head>,
    /// For each head, the places that its loop changes, each with what it was seen to become.
    changed: FxHashMap<u32, FxHashMap<Place, Option<Value>>>,
    /// The recorded tasks, each with its first access.
    tasks: Vec<(Task, usize)>,
}

impl<'m, 'a> Solver<'m, 'a> {
    pub(super) fn run(machine: &'m mut Machine<'a>) -> Step {
        let graph = machine.graph;
        let loops = graph.loops.as_ref().map_err(|head| {
            machine.site = graph.blocks[*head as usize].start;
            Violation::IrregularLoop
        })?;
        machine.enter()?;
        let mut incoming = vec![Edges::new(); graph.blocks.len()];
        incoming[0].push(machine.cells.state.clone());
        let mut solver = Self {
            machine,
            loops,
            incoming,
            heads: FxHashMap::default(),
            changed: FxHashMap::default(),
            tasks: Vec::new(),
        };
        for blocks in loops
            .order
            .chunk_by(|a, b| loops.root(*a) == loops.root(*b))
        {
            solver.machine.in_loop = loops.is_head(blocks[0]);
            match solver.machine.in_loop {
                true => solver.solve_loop(blocks)?,
                false => solver.run_block(blocks[0])?,
            }
        }
        Ok(())
    }

    fn solve_loop(&mut self, blocks: &[u32]) -> Step {
        let root = blocks[0];
        let mut entry = self.state_at(root)?;
        entry.depth.unmarked = None;
        let first = self.machine.cells.next();

        self.pass(blocks, &entry)?;
        self.machine.cells.values.truncate(first as usize);
        // A loop changes what the loops inside it change.
        for &head in blocks.iter().rev() {
            if let Some(parent) = self.loops.parent(head)
                && let Some(places) = self.changed.remove(&head)
            {
                let outer = self.changed.entry(parent).or_default();
                for &place in places.keys() {
                    outer.entry(place).or_default();
                }
                self.machine.cells.work += places.len();
                self.changed.insert(head, places);
            }
            self.check_work()?;
        }

        self.machine.cells.mode = Mode::Recording;
        self.pass(blocks, &entry)?;
        self.settle(first)?;
        let cells = &mut self.machine.cells;
        cells.mode = Mode::Once;
        cells.accesses.clear();
        cells.flows.clear();
        self.tasks.clear();
        Ok(())
    }

    fn pass(&mut self, blocks: &[u32], entry: &State) -> Step {
        self.incoming[blocks[0] as usize].push(Box::new(entry.clone()));
        blocks.iter().try_for_each(|block| self.run_block(*block))?;
        self.heads = FxHashMap::default();
        Ok(())
    }

    fn is_recording(&self) -> bool {
        matches!(self.machine.cells.mode, Mode::Recording)
    }

    fn check_work(&self) -> Step {
        require(self.machine.cells.work <= MAX_WORK, Violation::TooComplex)
    }

    /// Joins the forward edges to a block.
    fn state_at(&mut self, block: u32) -> Step<Box<State>> {
        let states = std::mem::take(&mut self.incoming[block as usize]);
        let state = self.machine.cells.merge(states, MAX_WORK);
        state.ok_or(Violation::TooComplex.into())
    }

    fn run_block(&mut self, block: u32) -> Step {
        let mut state = self.state_at(block)?;
        if self.loops.is_head(block) {
            self.start_loop(block, &mut state);
        }
        (self.machine.cells.state, self.machine.record) = (state, None);

        let graph = self.machine.graph;
        let mut runs_on = true;
        for site in graph.blocks[block as usize].clone() {
            if graph.traps[site as usize] && self.machine.record.is_none() {
                self.start(Task::Record(site))?;
            }
            self.start(Task::Op(site))?;
            while let Some((target, state)) = self.machine.exits.pop() {
                self.follow(block, target, state)?;
            }
            self.check_work()?;
            if graph.ops[site as usize].ends_block() {
                runs_on = false;
                break;
            }
        }
        if runs_on {
            let state = self.machine.cells.state.clone();
            self.follow(block, block + 1, state)?;
        }
        Ok(())
    }

    #[inline]
    fn start(&mut self, task: Task) -> Step {
        if self.is_recording() {
            self.tasks.push((task, self.machine.cells.accesses.len()));
        }
        self.perform(task)
    }

    #[inline]
    fn perform(&mut self, task: Task) -> Step {
        let machine = &mut *self.machine;
        let (Task::Op(site) | Task::Record(site)) = task;
        machine.site = site;
        match task {
            Task::Op(_) => machine.step(&machine.graph.ops[site as usize]),
            Task::Record(_) => machine.check_record(i32::MIN),
        }
    }

    fn start_loop(&mut self, head: u32, state: &mut Box<State>) {
        state.forget_temporaries();
        let cells = &mut self.machine.cells;
        let first = cells.next();
        for (place, seen) in self.changed.remove(&head).unwrap_or_default() {
            let cell = state.get(place);
            if cell != STALE {
                let join = cells.join_of(cell);
                if let Some(seen) = seen {
                    cells.values[join as usize].join(&seen);
                }
                state.set(place, join);
            }
        }
        let entry = Head {
            state: state.clone(),
            cells: first..cells.next(),
            latest: state.clone(),
        };
        self.heads.insert(head, entry);
    }

    fn follow(&mut self, from: u32, to: u32, state: Box<State>) -> Step {
        let is_scouting = self.machine.in_loop && !self.is_recording();
        if !self.loops.is_backward(from, to) {
            if !is_scouting || self.loops.root(from) == self.loops.root(to) {
                self.incoming[to as usize].push(state);
            }
            return Ok(());
        }

        let head = self.heads.get_mut(&to).ok_or(Violation::IrregularLoop)?;
        let (cells, mut regular) = (&mut self.machine.cells, true);
        let work = head
            .latest
            .diff(&state, |place, theirs| match head.state.get(place) {
                STALE => {}
                _ if is_scouting => {
                    let (places, value) = (
                        self.changed.entry(to).or_default(),
                        cells.values[theirs as usize],
                    );
                    places
                        .entry(place)
                        .or_default()
                        .get_or_insert(value)
                        .join(&value);
                }
                ours if head.cells.contains(&ours) => {
                    if cells.flow(theirs, ours) {
                        cells.risen.push(ours);
                    }
                }
                _ => regular = false,
            });
        cells.work += work;
        head.latest = state;
        require(regular, Violation::IrregularLoop)?;
        self.check_work()
    }

    /// Replays until no cell rises. Those below `first` lie before the loop, and never do.
    fn settle(&mut self, first: Cell) -> Step {
        if self.machine.cells.risen.is_empty() {
            return Ok(());
        }
        let readers = self.readers(first);
        let mut queue = BinaryHeap::new();
        let mut queued = vec![false; self.tasks.len()];
        loop {
            let cells = &mut self.machine.cells;
            while let Some(cell) = cells.risen.pop() {
                for reader in readers.of(cell - first) {
                    match reader {
                        Reader::Join(join) if cells.raise(cell, join) => cells.risen.push(join),
                        Reader::Task(task) if !queued[task as usize] => {
                            queued[task as usize] = true;
                            queue.push(Reverse(task as usize));
                        }
                        _ => {}
                    }
                }
            }
            let Some(Reverse(task)) = queue.pop() else {
                return Ok(());
            };
            queued[task] = false;
            self.machine.cells.mode = Mode::Replaying(self.accesses(task));
            self.perform(self.tasks[task].0)?;
            let kept = matches!(&self.machine.cells.mode, Mode::Replaying(rest) if rest.is_empty());
            require(kept, Violation::IrregularLoop)?;
            self.check_work()?;
        }
    }

    fn accesses(&self, task: usize) -> Range<usize> {
        let next = self.tasks.get(task + 1).map(|(_, first)| *first);
        self.tasks[task].1..next.unwrap_or(self.machine.cells.accesses.len())
    }

    fn readers(&self, first: Cell) -> Readers {
        let cells = &self.machine.cells;
        let mut readers = Readers {
            latest: vec![NO_READER; (cells.next() - first) as usize],
            links: Vec::with_capacity(cells.accesses.len()),
        };
        let mut add = |cell: Cell, reader| {
            if let Some(at) = cell.checked_sub(first) {
                let link = readers.links.len() as u32;
                let before = std::mem::replace(&mut readers.latest[at as usize], link);
                readers.links.push((reader, before));
            }
        };
        for task in 0..self.tasks.len() {
            let accesses = cells.accesses[self.accesses(task)].iter();
            let reads = accesses.filter(|access| !access.is_write);
            reads.for_each(|read| add(read.cell, Reader::Task(task as u32)));
        }
        for &(from, to) in &cells.flows {
            add(from, Reader::Join(to));
        }
        readers
    }
}

const NO_READER: u32 = u32::MAX;

/// A list of readers for each cell of a loop.
struct Readers {
    /// For each cell, its latest link.
    latest: Vec<u32>,
    /// A reader, and the link before it for the same cell.
    links: Vec<(Reader, u32)>,
}

impl Readers {
    fn of(&self, cell: u32) -> impl Iterator<Item = Reader> {
        let link = |at: u32| self.links.get(at as usize);
        let latest = link(self.latest[cell as usize]);
        std::iter::successors(latest, move |(_, before)| link(*before)).map(|(reader, _)| *reader)
    }
}
