//! Matches operations with their twins.
//!
//! A block is read in the order of the source, and written out again. An operation's twin is a later
//! one of its kind that can be moved up to it, so the pairs never depend on each other in a circle.
//! If an operand is half of a pair, the twin is the one that takes the other half. Otherwise it is the
//! first that can be moved. Loads and a block's parameters are paired as operations ask for them.

use super::kind::{Kind, Kinds, load, operands, uncast};
use super::plan::{Halves, Pair, Plan, Source};
use crate::blocks;
use crate::native::Half;
use crate::opt::ir::inspect::{Effect, effect};
use crate::opt::ir::order;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, Value, ValueDef};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// How many later operations are tried as the twin of one.
const CANDIDATES: usize = 16;
/// How many instructions may be moved up along with a twin: its loads, their addresses, and casts.
const BAGGAGE: usize = 16;

struct Finder<'a> {
    function: &'a Function,
    kinds: &'a Kinds,
    plan: Plan,
    branches: SecondaryMap<Block, Vec<Inst>>,
    /// For each load, a number that it shares with those that no store or other effect parts it from.
    spans: FxHashMap<Inst, usize>,
}

/// A block that is being written out again.
struct Walk {
    /// The instructions that are still to be placed, by their position in the order of the source.
    waiting: FxHashMap<Inst, usize>,
    placed: Vec<Inst>,
    /// The operations of each kind, and those that take each value, in that order.
    alike: FxHashMap<Kind, Vec<(usize, Inst)>>,
    users: FxHashMap<(Kind, Value), Vec<(usize, Inst)>>,
    /// The span of the loads that could come next.
    span: usize,
}

pub(super) fn run(function: &Function, kinds: &Kinds, written: usize) -> Plan {
    let mut finder = Finder {
        function,
        kinds,
        plan: Plan::default(),
        branches: blocks::branches(function),
        spans: FxHashMap::default(),
    };
    finder.plan.depths = blocks::loop_depths(function);
    let (mut span, mut orders) = (0, Vec::new());
    for block in function.layout.blocks() {
        let insts: Vec<Inst> = function.layout.block_insts(block).collect();
        let insts = order::of_source(&function.dfg, &insts, written);
        let first = span;
        for &inst in &insts {
            match effect(&function.dfg, inst) {
                Effect::Reads => drop(finder.spans.insert(inst, span)),
                Effect::Acts => span += 1,
                Effect::None => {}
            }
        }
        orders.push((block, insts, first));
    }
    for (block, insts, span) in orders {
        finder.block(block, &insts, span);
    }
    finder.plan
}

impl Finder<'_> {
    fn dfg(&self) -> &DataFlowGraph {
        &self.function.dfg
    }

    fn block(&mut self, block: Block, insts: &[Inst], span: usize) {
        let mut walk = Walk {
            waiting: insts.iter().copied().zip(0..).collect(),
            placed: Vec::with_capacity(insts.len()),
            alike: FxHashMap::default(),
            users: FxHashMap::default(),
            span,
        };
        for (at, &inst) in insts.iter().enumerate() {
            if let Some(kind) = self.kinds.get(inst) {
                walk.alike.entry(kind).or_default().push((at, inst));
                for operand in operands(self.dfg(), inst) {
                    walk.users
                        .entry((kind, operand))
                        .or_default()
                        .push((at, inst));
                }
            }
        }
        for &inst in insts {
            if !walk.waiting.contains_key(&inst) {
                continue;
            }
            if let Some((twins, baggage)) = self.twin(&walk, inst) {
                baggage
                    .into_iter()
                    .chain(twins)
                    .for_each(|inst| walk.place(inst));
                self.pair_operations(block, twins);
            } else {
                walk.place(inst);
                walk.span += usize::from(effect(self.dfg(), inst) == Effect::Acts);
            }
        }
        self.plan.orders.insert(block, walk.placed);
    }

    /// `inst` and its twin, the low one first, and what must be placed before them.
    fn twin(&self, walk: &Walk, inst: Inst) -> Option<([Inst; 2], Vec<Inst>)> {
        let kind = self.kinds.get(inst)?;
        let movable = |twins: [Inst; 2], lone| {
            let other = if twins[0] == inst { twins[1] } else { twins[0] };
            Some((twins, self.baggage(walk, inst, other, lone)?))
        };
        // The first of those that agree best.
        let best = |found: &mut dyn Iterator<Item = ([Inst; 2], Vec<Inst>)>| {
            found.min_by_key(|(twins, _)| std::cmp::Reverse(self.agreement(*twins)))
        };
        let partners = self.partners(walk, inst, walk.waiting[&inst]);
        if !partners.is_empty() {
            return best(&mut partners.into_iter().filter_map(|twins| movable(twins, 2)));
        }
        let now = walk.waiting[&inst];
        let mut seeds = (walk.after(walk.alike.get(&kind), now))
            .filter_map(|other| movable([inst, other], 0))
            .filter(|(twins, _)| self.partners(walk, twins[1], now).is_empty());
        best(&mut seeds)
    }

    /// `inst` with each operation after position `now` that takes the other half of an operand.
    fn partners(&self, walk: &Walk, inst: Inst, now: usize) -> SmallVec<[[Inst; 2]; 2]> {
        let mut found = SmallVec::new();
        for (at, operand) in operands(self.dfg(), inst).into_iter().enumerate() {
            let (Some(kind), Some((pair, half))) = (self.kinds.get(inst), self.plan.half(operand))
            else {
                continue;
            };
            let other_half = pair.values[1 - half as usize];
            for user in walk.after(walk.users.get(&(kind, other_half)), now) {
                let twins = if half == Half::Low {
                    [inst, user]
                } else {
                    [user, inst]
                };
                if user != inst
                    && operands(self.dfg(), user)[at] == other_half
                    && !found.contains(&twins)
                {
                    found.push(twins);
                }
            }
        }
        found
    }

    /// How many operands of `twins` need no instruction to join them.
    fn agreement(&self, twins: [Inst; 2]) -> usize {
        let inputs = self.inputs(twins);
        let follows = inputs
            .iter()
            .any(|&halves| self.plan.find(halves).is_some());
        // At the start of a chain a shared operand says nothing: it may be the data, and not a key.
        let agrees = |&halves: &Halves| {
            self.plan.find(halves).is_some()
                || self.adjacent_loads(halves)
                || follows && halves[0] == halves[1]
        };
        inputs.into_iter().filter(agrees).count()
    }

    fn inputs(&self, twins: [Inst; 2]) -> SmallVec<[Halves; 3]> {
        let [low, high] = twins.map(|inst| operands(self.dfg(), inst));
        low.into_iter().zip(high).map(Into::into).collect()
    }

    /// What `other` needs that is not yet placed, in order, if all of it can go before `inst`. At
    /// most `lone` of it may be operations that thereby lose their own twins.
    fn baggage(&self, walk: &Walk, inst: Inst, other: Inst, lone: usize) -> Option<Vec<Inst>> {
        let (mut needed, mut work) = (FxHashSet::default(), vec![other]);
        while let Some(user) = work.pop() {
            for &arg in self.dfg().inst_args(user) {
                let source = self.dfg().value_def(arg).inst();
                let Some(source) = source.filter(|source| walk.waiting.contains_key(source)) else {
                    continue;
                };
                let can_move = match effect(self.dfg(), source) {
                    Effect::None => source != inst,
                    Effect::Reads => self.spans[&source] == walk.span,
                    Effect::Acts => false,
                };
                if !can_move || needed.len() == BAGGAGE {
                    return None;
                }
                if needed.insert(source) {
                    work.push(source);
                }
            }
        }
        let mut needed: Vec<Inst> = needed.into_iter().collect();
        needed.sort_unstable_by_key(|inst| walk.waiting[inst]);
        let operations = needed
            .iter()
            .filter(|&&inst| self.kinds.get(inst).is_some());
        (operations.count() <= lone).then_some(needed)
    }

    fn pair_operations(&mut self, block: Block, twins: [Inst; 2]) {
        let mut wanted = self.inputs(twins).into_vec();
        self.plan.add(Pair {
            values: twins.map(|inst| self.dfg().first_result(inst)),
            source: Source::Operation,
            block,
            inputs: wanted.iter().map(|&halves| (halves, block)).collect(),
        });
        while let Some(halves) = wanted.pop() {
            let free = halves.iter().all(|&value| self.plan.half(value).is_none());
            if free && let Some(pair) = self.loads(halves).or_else(|| self.parameters(halves)) {
                wanted.extend(pair.inputs.iter().map(|&(halves, _)| halves));
                self.plan.add(pair);
            }
        }
    }

    /// Whether one load can give both. If either half is out of bounds it traps as that one would,
    /// and no store lies between the two.
    fn adjacent_loads(&self, halves: Halves) -> bool {
        let [Some((low, address, offset)), Some((high, other, end))] =
            halves.map(|value| load(self.dfg(), value))
        else {
            return false;
        };
        let flags = |inst| self.dfg().insts[inst].memflags();
        let span = self.spans.get(&low);
        (address, offset + 16, flags(low)) == (other, end, flags(high))
            && span.is_some()
            && span == self.spans.get(&high)
    }

    fn loads(&self, values: Halves) -> Option<Pair> {
        let (inst, ..) = load(self.dfg(), values[0]).filter(|_| self.adjacent_loads(values))?;
        Some(Pair {
            values,
            source: Source::Load,
            block: self.function.layout.inst_block(inst)?,
            inputs: SmallVec::new(),
        })
    }

    fn parameters(&self, values: Halves) -> Option<Pair> {
        let dfg = self.dfg();
        let [ValueDef::Param(block, low), ValueDef::Param(other, high)] =
            values.map(|value| dfg.value_def(value))
        else {
            return None;
        };
        if block != other || low == high || self.function.layout.entry_block() == Some(block) {
            return None;
        }
        let mut inputs = SmallVec::new();
        for same in self.branches[block].chunk_by(|a, b| a == b) {
            let from = self.function.layout.inst_block(same[0])?;
            for args in blocks::arguments(dfg, same[0], block) {
                inputs.push(([low, high].map(|at| uncast(dfg, args[at])), from));
            }
        }
        Some(Pair {
            values,
            source: Source::Parameter,
            block,
            inputs,
        })
    }
}

impl Walk {
    fn place(&mut self, inst: Inst) {
        self.waiting.remove(&inst);
        self.placed.push(inst);
    }

    /// The first few of `list` after position `now`, but for those that are placed.
    fn after<'a>(
        &'a self,
        list: Option<&'a Vec<(usize, Inst)>>,
        now: usize,
    ) -> impl Iterator<Item = Inst> + 'a {
        let list = list.map_or(&[][..], Vec::as_slice);
        let later = list[list.partition_point(|&(at, _)| at <= now)..].iter();
        later
            .map(|&(_, inst)| inst)
            .take(4 * CANDIDATES)
            .filter(|inst| self.waiting.contains_key(inst))
            .take(CANDIDATES)
    }
}
