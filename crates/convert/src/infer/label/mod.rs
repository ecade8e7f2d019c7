//! Stage 3: finds what must be public, by following the graph backwards from its sinks.
//!
//! A value in a helper may have to be public only when the caller needs a public result. So each
//! node gets a set of *reasons*: `ALWAYS`, or "result `j` of my function is public". When a
//! parameter gains such a reason, each call gains an edge from that argument to that result. This
//! is the summary-edge method of Reps, Horwitz and Sagiv (1995): it keeps calls apart, recursion
//! included, and visits each edge a bounded number of times.

mod trust;

pub(crate) use trust::Trusts;

use crate::adjacency::Adjacency;
use crate::infer::flow::graph::{Graph, Node, PUBLIC, REVEALED};
use rustc_hash::FxHashMap;

/// A set of reasons for being public.
pub(crate) type Reasons = u64;

/// Public in every copy of its function.
pub(crate) const ALWAYS: Reasons = 1;
/// Not a reason, but the fact that some copy of the function has the node public.
const DEMANDED: Reasons = 1 << 63;

/// The reason "result `index` is public". The results past the 61st share one.
pub(crate) fn result_reason(index: usize) -> Reasons {
    2 << index.min(61)
}

/// The reasons of every node.
pub(crate) struct Solution {
    reasons: Vec<Reasons>,
    /// The predecessors of each node.
    pub preds: Adjacency,
    /// The indices of the calls of each function.
    pub callers: Adjacency,
    /// For a result of a call, the arguments that it depends on.
    pub summaries: FxHashMap<Node, Vec<Node>>,
}

impl Solution {
    /// Whether `node` is public in the copy of its function in which the reasons `active` hold.
    pub(crate) fn is_public(&self, node: Node, active: Reasons) -> bool {
        self.reasons[node as usize] & active != 0
    }

    /// Whether `node` is public in any copy of its function.
    pub(crate) fn is_demanded(&self, node: Node) -> bool {
        self.is_public(node, DEMANDED)
    }

    /// Whether something that must be secret must also be public.
    pub(crate) fn is_contradictory(&self, graph: &Graph) -> bool {
        graph.sources.iter().any(|&source| self.is_demanded(source))
    }
}

pub(crate) fn solve(graph: &Graph) -> Solution {
    let calls = graph.calls.iter().zip(0..);
    let mut solver = Solver {
        graph,
        preds: graph.preds(),
        callers: Adjacency::new(graph.funcs.len(), calls.map(|(call, i)| (call.callee, i))),
        callee_results: FxHashMap::default(),
        summaries: FxHashMap::default(),
        reasons: vec![0; graph.len()],
        work: vec![(PUBLIC, ALWAYS | DEMANDED), (REVEALED, ALWAYS | DEMANDED)],
    };
    for call in &graph.calls {
        let results = graph.funcs[call.callee as usize].results.clone();
        for (at_call, in_callee) in call.ports.results.clone().zip(results) {
            let entry = solver.callee_results.entry(at_call).or_default();
            entry.push(in_callee);
        }
    }
    let sinks = graph.sinks.iter().map(|s| (s.node, ALWAYS | DEMANDED));
    solver.work.extend(sinks);
    solver.run();
    for ports in &graph.funcs {
        let results = ports.results.clone().enumerate();
        solver
            .work
            .extend(results.map(|(j, n)| (n, result_reason(j))));
    }
    solver.run();
    Solution {
        reasons: solver.reasons,
        preds: solver.preds,
        callers: solver.callers,
        summaries: solver.summaries,
    }
}

struct Solver<'a> {
    graph: &'a Graph,
    preds: Adjacency,
    callers: Adjacency,
    /// For a result of a call, that result in each function that may be called.
    callee_results: FxHashMap<Node, Vec<Node>>,
    summaries: FxHashMap<Node, Vec<Node>>,
    reasons: Vec<Reasons>,
    work: Vec<(Node, Reasons)>,
}

impl Solver<'_> {
    fn run(&mut self) {
        while let Some((node, mut reasons)) = self.work.pop() {
            if node < self.graph.shared {
                // A global has one label, whichever copy of whichever function needs it public.
                if reasons & DEMANDED == 0 {
                    continue;
                }
                reasons = ALWAYS | DEMANDED;
            }
            let new = reasons & !self.reasons[node as usize];
            if new == 0 {
                continue;
            }
            self.reasons[node as usize] |= new;
            let summaries = self.summaries.get(&node).into_iter().flatten();
            let preds = self.preds.of(node).iter().chain(summaries);
            self.work.extend(preds.map(|&pred| (pred, new)));
            if new & DEMANDED != 0 {
                let results = self.callee_results.get(&node).into_iter().flatten();
                self.work.extend(results.map(|&result| (result, DEMANDED)));
            }
            self.cross_port(node, new);
        }
    }

    /// Tells the callers about the new reasons of a parameter.
    fn cross_port(&mut self, node: Node, new: Reasons) {
        let Some((func, ports)) = self.graph.port_owner(node) else {
            return;
        };
        if ports.results.contains(&node) {
            if new & DEMANDED != 0 {
                let own = result_reason((node - ports.results.start) as usize);
                let results = ports.results.clone().enumerate();
                let tied = results.filter(|&(j, _)| result_reason(j) == own);
                self.work.extend(tied.map(|(_, tied)| (tied, DEMANDED)));
            }
            return;
        }
        for &call in self.callers.of(func as u32) {
            let call = &self.graph.calls[call as usize].ports;
            let arg = call.params.start + (node - ports.params.start);
            if new & ALWAYS != 0 {
                self.work.push((arg, ALWAYS | DEMANDED));
            }
            for (j, result) in call.results.clone().enumerate() {
                if new & result_reason(j) != 0 {
                    self.summaries.entry(result).or_default().push(arg);
                    self.work.push((arg, self.reasons[result as usize]));
                }
            }
        }
    }
}
