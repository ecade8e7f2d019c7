//! Finds the variables whose mark stands under a condition, as in `if (testing) declassify(&ok)`.
//!
//! A compiler loads such a variable again only after the mark. On the other path it keeps the value
//! that it has stored, and the two meet in what steers a branch. The mark counts for both.

use super::facts::Facts;
use super::sketch::{Sketch, Step};
use crate::infer::flow::access::Filling;
use crate::infer::flow::graph::{Form, Node};
use rustc_hash::FxHashMap;

/// For each value that is loaded right after its mark, the one that was stored right before.
pub(super) struct Marked<'a> {
    facts: &'a Facts<'a>,
    stored: FxHashMap<Node, (Node, u32)>,
}

impl<'a> Marked<'a> {
    pub(super) fn new(facts: &'a Facts<'a>, sketches: &[Sketch]) -> Self {
        let mut stored = FxHashMap::default();
        for sketch in sketches {
            let (mut store, mut is_marked) = (None, false);
            for (_, step) in &sketch.steps {
                match (step, store) {
                    (&Step::Store { at, span, .. }, _) => {
                        (store, is_marked) = (Some((at, span)), false)
                    }
                    (&Step::Bulk { at, filling, .. }, Some((place, _))) => {
                        is_marked = at == place && matches!(filling, Filling::Revealed);
                    }
                    (&Step::Load(at, load, _), Some((place, store)))
                        if is_marked && at == place && load.width == store.width =>
                    {
                        stored.insert(load.value, facts.base(store.value));
                    }
                    (Step::Call { .. }, _) => store = None,
                    _ => {}
                }
            }
        }
        Self { facts, stored }
    }

    /// Whether `condition` tests nothing but such a variable.
    pub(super) fn is_tested_by(&self, condition: Node) -> bool {
        let facts = self.facts;
        let (mut node, _) = facts.base(condition);
        if let Form::Compare(value, None) = facts.graph.forms[node as usize] {
            (node, _) = facts.base(value);
        }
        let (Form::Phi, &[a, b]) = (facts.graph.forms[node as usize], facts.preds(node)) else {
            return false;
        };
        let [a, b] = [a, b].map(|node| facts.base(node));
        self.stored.get(&a.0) == Some(&b) || self.stored.get(&b.0) == Some(&a)
    }
}
