//! The pairs of a function, before anything is changed.

use crate::native::Half;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Block, Inst, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Two vectors that are wanted as the low and the high half of a register.
pub(super) type Halves = [Value; 2];

/// What gives both values of a pair.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Operation,
    Load,
    Parameter,
}

/// Two values that come into being in one register.
pub(super) struct Pair {
    pub(super) values: Halves,
    pub(super) source: Source,
    pub(super) block: Block,
    /// Its operands, or what each branch passes for it, and the blocks in which those are needed.
    pub(super) inputs: SmallVec<[(Halves, Block); 2]>,
}

#[derive(Default)]
pub(super) struct Plan {
    /// Those that were dropped included.
    pub(super) pairs: Vec<Pair>,
    halves: FxHashMap<Value, (usize, Half)>,
    /// For each block with paired operations, an order in which twins are neighbours.
    pub(super) orders: FxHashMap<Block, Vec<Inst>>,
    /// The number of loops around each block.
    pub(super) depths: SecondaryMap<Block, u32>,
}

impl Plan {
    pub(super) fn add(&mut self, pair: Pair) {
        for (value, half) in pair.values.into_iter().zip([Half::Low, Half::High]) {
            self.halves.insert(value, (self.pairs.len(), half));
        }
        self.pairs.push(pair);
    }

    pub(super) fn drop(&mut self, pair: usize) {
        for value in self.pairs[pair].values {
            self.halves.remove(&value);
        }
    }

    pub(super) fn is_kept(&self, pair: usize) -> bool {
        self.halves.contains_key(&self.pairs[pair].values[0])
    }

    pub(super) fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.pairs.len()).filter(|&pair| self.is_kept(pair))
    }

    /// The pair that `value` is in, and which half of it.
    pub(super) fn half(&self, value: Value) -> Option<(&Pair, Half)> {
        let &(pair, half) = self.halves.get(&value)?;
        Some((&self.pairs[pair], half))
    }

    /// The number of the pair that is just `halves`.
    pub(super) fn find(&self, halves: Halves) -> Option<usize> {
        let &(pair, _) = self.halves.get(&halves[0])?;
        (self.pairs[pair].values == halves).then_some(pair)
    }
}
