//! What holds of the code in every context.

use crate::adjacency::Adjacency;
use crate::infer::collect::{Input, segment_start};
use crate::infer::flow::Flows;
use crate::infer::flow::access::{Access, AccessKind};
use crate::infer::flow::graph::{Form, Graph, Node, PUBLIC};
use crate::infer::flow::plan::Action;
use crate::infer::label::Solution;
use ctwasm_validate::Opcode;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The flow graph in which every load may be public, with some indices into it.
pub(super) struct Facts<'a> {
    pub input: &'a Input<'a>,
    pub flows: &'a Flows<'a>,
    pub graph: &'a Graph,
    pub solution: &'a Solution,
    pub succs: Adjacency,
    /// The nodes that are not computed from constants alone.
    pub varies: Vec<bool>,
    /// The nodes that are computed as a cipher's state is, and as no counter or pointer is.
    pub mixed: Vec<bool>,
    /// The data segments of memory 0 by their addresses, in ascending order.
    segments: Vec<(i64, &'a [u8])>,
    /// For each constant address of a store, the constants stored there, or `None` for other values.
    pub stored: FxHashMap<u32, SmallVec<[Option<u32>; 2]>>,
}

impl<'a> Facts<'a> {
    pub(super) fn new(input: &'a Input<'a>, flows: &'a Flows<'a>, solution: &'a Solution) -> Self {
        let graph = &flows.graph;
        let segments = input.info.data.iter().filter_map(|data| {
            let bytes = &input.module.bytes()[data.bytes.clone()];
            Some((i64::from(segment_start(data)? as u32), bytes))
        });
        let mut facts = Self {
            input,
            flows,
            graph,
            solution,
            succs: Adjacency::new(graph.len(), graph.edges.iter().copied()),
            varies: Vec::new(),
            mixed: Vec::new(),
            segments: segments.collect(),
            stored: FxHashMap::default(),
        };
        facts.segments.sort_by_key(|&(start, _)| start);
        facts.classify_values();
        facts.find_stored_constants();
        facts
    }

    pub(super) fn preds(&self, node: Node) -> &'a [Node] {
        self.solution.preds.of(node)
    }

    /// A node that `node` is a copy of, but for a constant that is added to it.
    pub(super) fn base(&self, node: Node) -> (Node, u32) {
        self.graph.base(&self.solution.preds, node)
    }

    pub(super) fn constant(&self, node: Node) -> Option<u32> {
        let (base, added) = self.base(node);
        match self.graph.forms[base as usize] {
            Form::Const(value) => Some(value.wrapping_add(added)),
            _ => None,
        }
    }

    pub(super) fn accesses(&self, func: u32) -> &'a [Access] {
        let all = &self.flows.accesses;
        let first = all.partition_point(|access| access.site.func < func);
        &all[first..all.partition_point(|access| access.site.func <= func)]
    }

    /// The bytes of a data segment from `address` to its end.
    pub(super) fn data(&self, address: i64) -> Option<&'a [u8]> {
        let next = self
            .segments
            .partition_point(|&(start, _)| start <= address);
        let (start, bytes) = self.segments[..next].last()?;
        bytes
            .get((address - start) as usize..)
            .filter(|rest| !rest.is_empty())
    }

    /// Whether `address` is in a data segment, or in a gap between two. An optimiser leaves runs of
    /// zeros out.
    pub(super) fn is_initialised(&self, address: i64) -> bool {
        const LONGEST_GAP: i64 = 256;
        let next = self
            .segments
            .partition_point(|&(start, _)| start <= address);
        let is_gap = |(start, bytes): &(i64, &[u8])| {
            let following = self.segments.get(next);
            following.is_some_and(|(to, _)| to - start - bytes.len() as i64 <= LONGEST_GAP)
        };
        self.data(address).is_some() || self.segments[..next].last().is_some_and(is_gap)
    }

    fn classify_values(&mut self) {
        let graph = self.graph;
        let instrs = self.flows.plans.iter().flat_map(|plan| &plan.instrs);
        let operators = instrs.filter_map(|instr| match instr.action {
            Action::Twin(opcode, node) => Some((opcode, node)),
            _ => None,
        });
        let has_no_operand = |node| node < graph.shared || self.preds(node).is_empty();
        let mut varies: Vec<_> = (0..graph.len() as Node)
            .map(|node| {
                has_no_operand(node) && !matches!(graph.forms[node as usize], Form::Const(_))
            })
            .collect();
        for (opcode, node) in operators.clone() {
            varies[node as usize] &= !matches!(opcode, Opcode::I64Const | Opcode::V128Const);
        }
        self.spread(&mut varies);

        let mut mixed = vec![false; graph.len()];
        mixed[PUBLIC as usize] = true;
        for (opcode, node) in operators {
            use Opcode::*;
            mixed[node as usize] = match opcode {
                I32Rotl | I32Rotr | I64Rotl | I64Rotr => varies[node as usize],
                I32Xor | I64Xor | V128Xor | I32Mul | I64Mul => {
                    self.preds(node).iter().all(|&pred| varies[pred as usize])
                }
                _ => false,
            };
        }
        self.spread(&mut mixed);
        (self.varies, self.mixed) = (varies, mixed);
    }

    /// Extends a set of nodes to what is computed from them in their functions.
    fn spread(&self, marked: &mut [bool]) {
        let mut work: Vec<Node> = (0..).zip(&*marked).filter(|m| *m.1).map(|m| m.0).collect();
        while let Some(from) = work.pop() {
            for &to in self.succs.of(from) {
                if to >= self.graph.shared && !std::mem::replace(&mut marked[to as usize], true) {
                    work.push(to);
                }
            }
        }
    }

    fn find_stored_constants(&mut self) {
        const MOST: usize = 4;
        for access in &self.flows.accesses {
            if let AccessKind::Store(span) = access.kind
                && let Some(address) = self.constant(span.address).filter(|_| span.memory == 0)
            {
                let value = self.constant(span.value);
                let known = self
                    .stored
                    .entry(address.wrapping_add(span.offset))
                    .or_default();
                if known.len() < MOST && !known.contains(&value) {
                    known.push(value);
                }
            }
        }
    }
}
