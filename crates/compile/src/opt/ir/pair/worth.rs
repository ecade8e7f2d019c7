//! Drops the pairs that do not pay.
//!
//! A pair saves an instruction. It costs one to join operands that are not a pair, and one to split
//! off its high half for a user that is not paired. What is in a loop counts for more.

use super::kind::{is_cast, is_constant, load, uncast};
use super::plan::{Halves, Plan, Source};
use crate::opt::ir::inspect::home;
use cranelift_codegen::ir::{Block, Function, Value};
use rustc_hash::FxHashMap;

/// The fewest paired operations that are worth having, among pairs that feed each other.
pub(super) const MIN_OPERATIONS: usize = 4;

/// The cost of an instruction outside any loop. It is divided among those that share it.
const UNIT: i64 = 64;

/// What such pairs must save, since the function is then laid out anew and runs `vzeroupper`.
const MIN_GAIN: i64 = 12 * UNIT;

struct Accounts<'a> {
    function: &'a Function,
    plan: &'a mut Plan,
    /// For each vector, the cost of the instructions that take it alone.
    alone: FxHashMap<Value, i64>,
    /// How many pairs take each two halves.
    wanted: FxHashMap<Halves, i64>,
}

pub(super) fn prune(function: &Function, plan: &mut Plan) {
    let mut accounts = Accounts {
        function,
        plan,
        alone: FxHashMap::default(),
        wanted: FxHashMap::default(),
    };
    accounts.open();
    let count = accounts.plan.pairs.len();
    // Each that goes leaves its neighbours worse off, on either side.
    for pair in (0..count).chain((0..count).rev()) {
        if accounts.plan.is_kept(pair) && accounts.gain(pair) + accounts.ties(pair) <= 0 {
            accounts.book(pair, -1);
            accounts.plan.drop(pair);
        }
    }
    let poor: Vec<Vec<usize>> = (families(accounts.plan).into_iter())
        .filter(|family| {
            let is_operation =
                |&&pair: &&usize| accounts.plan.pairs[pair].source == Source::Operation;
            let gain: i64 = family.iter().map(|&pair| accounts.gain(pair)).sum();
            gain < MIN_GAIN || family.iter().filter(is_operation).count() < MIN_OPERATIONS
        })
        .collect();
    poor.into_iter().flatten().for_each(|pair| plan.drop(pair));
}

impl Accounts<'_> {
    fn cost(&self, block: Block) -> i64 {
        UNIT << (3 * self.plan.depths[block].min(4))
    }

    fn open(&mut self) {
        let (dfg, layout) = (&self.function.dfg, &self.function.layout);
        for block in layout.blocks() {
            for inst in layout
                .block_insts(block)
                .filter(|&inst| !is_cast(dfg, inst))
            {
                for value in dfg
                    .inst_values(inst)
                    .filter(|&value| dfg.value_type(value).is_vector())
                {
                    *self.alone.entry(uncast(dfg, value)).or_default() += self.cost(block);
                }
            }
        }
        (0..self.plan.pairs.len()).for_each(|pair| self.book(pair, 1));
    }

    /// Counts the inputs of `pair` as taken together, or with a `sign` of -1 no longer.
    fn book(&mut self, pair: usize, sign: i64) {
        for &(halves, block) in &self.plan.pairs[pair].inputs {
            *self.wanted.entry(halves).or_default() += sign;
            for value in halves {
                *self.alone.entry(value).or_default() -= sign * self.cost(block);
            }
        }
    }

    /// What `pair` saves, less its share of the joins and splits.
    fn gain(&self, pair: usize) -> i64 {
        let pair = &self.plan.pairs[pair];
        let cost = self.cost(pair.block);
        let saved = if pair.source == Source::Parameter {
            0
        } else {
            cost
        };
        let joins = pair
            .inputs
            .iter()
            .map(|&(halves, block)| self.join(halves, block));
        let split = self
            .alone
            .get(&pair.values[1])
            .map_or(0, |&alone| alone.min(cost));
        saved - joins.sum::<i64>() - split
    }

    fn join(&self, halves @ [low, high]: Halves, user: Block) -> i64 {
        let dfg = &self.function.dfg;
        let repeats = low == high && (is_constant(dfg, low) || load(dfg, low).is_some());
        if repeats || self.plan.find(halves).is_some() {
            return 0;
        }
        let homes = halves
            .into_iter()
            .filter_map(|value| home(self.function, value));
        let cost = homes.map(|home| self.cost(home)).max().unwrap_or(UNIT);
        cost.min(self.cost(user)) / self.wanted[&halves]
    }

    /// The joins and splits that the neighbours of `pair` would need without it.
    fn ties(&self, pair: usize) -> i64 {
        let pair = &self.plan.pairs[pair];
        let fed = pair
            .inputs
            .iter()
            .filter(|&&(halves, _)| self.plan.find(halves).is_some());
        let splits: i64 = fed.map(|&(_, block)| self.cost(block)).sum();
        let feeds = self
            .wanted
            .get(&pair.values)
            .is_some_and(|&users| users > 0);
        splits + if feeds { self.cost(pair.block) } else { 0 }
    }
}

/// The sets of pairs that feed each other.
fn families(plan: &Plan) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); plan.pairs.len()];
    for pair in plan.kept() {
        for source in plan.pairs[pair]
            .inputs
            .iter()
            .filter_map(|&(halves, _)| plan.find(halves))
        {
            neighbours[pair].push(source);
            neighbours[source].push(pair);
        }
    }
    let mut seen = vec![false; plan.pairs.len()];
    let mut is_new = |&pair: &usize| !std::mem::replace(&mut seen[pair], true);
    let mut families = Vec::new();
    for first in plan.kept() {
        let mut family = Vec::from_iter(Some(first).filter(&mut is_new));
        let mut visited = 0;
        while let Some(&pair) = family.get(visited) {
            family.extend(neighbours[pair].iter().copied().filter(&mut is_new));
            visited += 1;
        }
        families.extend((visited > 0).then_some(family));
    }
    families
}
