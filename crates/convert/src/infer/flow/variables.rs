//! Tracks which definitions of each variable reach each point of a function, in one pass over its
//! structured control flow. This is what splits a reused local into its live ranges.
//!
//! Each branch merges only the variables that changed since the last branch to the same label.
//! Deep nesting can still need a merge for each variable at each level, so the work has a budget.
//! Past it, each variable keeps one label for the rest of the function, which is sound but coarse.

use super::graph::{Form, Graph, Node};
use std::collections::BTreeMap;

/// A local that the function uses, or a slot of its stack frame.
pub(crate) type Var = u32;

/// The order in which variables were last changed: a linked list, with the latest first.
#[derive(Default)]
pub(crate) struct Recency {
    entries: Vec<Entry>,
    latest: Option<Var>,
    clock: u32,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    time: u32,
    earlier: Option<Var>,
    later: Option<Var>,
}

impl Recency {
    pub(crate) fn now(&self) -> u32 {
        self.clock
    }

    pub(crate) fn touch(&mut self, var: Var) {
        if self.entries.len() <= var as usize {
            self.entries.resize(var as usize + 1, Entry::default());
        }
        self.clock += 1;
        let Entry { earlier, later, .. } = self.entries[var as usize];
        self.entries[var as usize].time = self.clock;
        if self.latest == Some(var) {
            return;
        }
        if let Some(earlier) = earlier {
            self.entries[earlier as usize].later = later;
        }
        if let Some(later) = later {
            self.entries[later as usize].earlier = earlier;
        }
        if let Some(latest) = self.latest {
            self.entries[latest as usize].later = Some(var);
        }
        let entry = &mut self.entries[var as usize];
        (entry.earlier, entry.later) = (self.latest.replace(var), None);
    }

    /// The variables that were changed after `time`.
    pub(crate) fn since(&self, time: u32) -> Vec<Var> {
        std::iter::successors(self.latest, |&var| self.entries[var as usize].earlier)
            .take_while(|&var| self.entries[var as usize].time > time)
            .collect()
    }
}

/// What is known about the branches to one label.
struct Scope {
    entered: u32,
    /// When the last branch was seen.
    merged: Option<u32>,
    phis: BTreeMap<Var, Node>,
}

/// The current definition of each variable, and the merges that are under way.
pub(crate) struct Variables {
    /// Each variable's definitions, with the times from which they held.
    history: Vec<Vec<(u32, Node)>>,
    recency: Recency,
    scopes: Vec<Scope>,
    budget: usize,
    coarse: bool,
}

impl Variables {
    pub(crate) fn new(initial: &[Node], budget: usize) -> Self {
        Self {
            history: initial.iter().map(|&node| vec![(0, node)]).collect(),
            recency: Recency::default(),
            scopes: Vec::new(),
            budget,
            coarse: false,
        }
    }

    /// What is left of the budget.
    pub(crate) fn budget(&self) -> usize {
        self.budget
    }

    /// Whether the budget has run out, so that one node may stand for several values of a variable.
    pub(crate) fn is_coarse(&self) -> bool {
        self.coarse
    }

    pub(crate) fn get(&self, var: Var) -> Node {
        self.get_at(var, u32::MAX)
    }

    fn get_at(&self, var: Var, time: u32) -> Node {
        let history = &self.history[var as usize];
        history[history.partition_point(|&(from, _)| from <= time) - 1].1
    }

    pub(crate) fn set(&mut self, graph: &mut Graph, var: Var, node: Node) {
        if self.coarse {
            graph.flow(node, self.get(var));
        } else if self.get(var) != node {
            self.recency.touch(var);
            self.history[var as usize].push((self.recency.now(), node));
        }
    }

    /// Pays for `cost` steps, and says whether live ranges are still being told apart.
    pub(crate) fn afford(&mut self, graph: &mut Graph, cost: usize) -> bool {
        match self.budget.checked_sub(cost) {
            _ if self.coarse => {}
            Some(left) => self.budget = left,
            None => self.coarsen(graph),
        }
        !self.coarse
    }

    /// Gives each variable one node, which every past and future definition flows into.
    fn coarsen(&mut self, graph: &mut Graph) {
        self.coarse = true;
        for history in &mut self.history {
            let all = graph.node(Form::Phi);
            for (_, node) in history.drain(..) {
                graph.flow(node, all);
            }
            history.push((0, all));
        }
        // An open loop has yet to see its later definitions.
        for (&var, &phi) in self.scopes.iter().flat_map(|scope| &scope.phis) {
            graph.flow(self.get(var), phi);
        }
    }

    fn changed_since(&mut self, graph: &mut Graph, time: u32) -> Vec<Var> {
        if self.coarse {
            return Vec::new();
        }
        let mut changed = self.recency.since(time);
        if !self.afford(graph, changed.len()) {
            changed.clear();
        }
        changed
    }

    /// Opens a `block` or an `if`.
    pub(crate) fn enter(&mut self) {
        self.scopes.push(Scope {
            entered: self.recency.now(),
            merged: None,
            phis: BTreeMap::new(),
        });
    }

    /// Opens a loop that assigns the variables `assigned`, or any of them if that is not known.
    pub(crate) fn enter_loop(&mut self, graph: &mut Graph, assigned: Option<&[Var]>) {
        let mut phis = BTreeMap::new();
        if self.afford(graph, assigned.map_or(usize::MAX, <[_]>::len)) {
            for &var in assigned.unwrap_or_default() {
                let phi = graph.node(Form::Phi);
                graph.flow(self.get(var), phi);
                self.set(graph, var, phi);
                phis.insert(var, phi);
            }
        }
        self.scopes.push(Scope {
            entered: self.recency.now(),
            merged: None,
            phis,
        });
    }

    /// Records a branch to the label `depth` levels out.
    pub(crate) fn branch(&mut self, graph: &mut Graph, depth: u32) {
        let index = self.scopes.len() - 1 - depth as usize;
        let Scope {
            entered, merged, ..
        } = self.scopes[index];
        for var in self.changed_since(graph, merged.unwrap_or(entered)) {
            let (current, before) = (self.get(var), self.get_at(var, entered));
            let phi = *self.scopes[index].phis.entry(var).or_insert_with(|| {
                let phi = graph.node(Form::Phi);
                if merged.is_some() {
                    graph.flow(before, phi);
                }
                phi
            });
            graph.flow(current, phi);
        }
        self.scopes[index].merged = Some(self.recency.now());
    }

    /// Goes back to the definitions that held when the innermost label was opened.
    pub(crate) fn rewind(&mut self, graph: &mut Graph) {
        let entered = self.scopes[self.scopes.len() - 1].entered;
        for var in self.changed_since(graph, entered) {
            self.set(graph, var, self.get_at(var, entered));
        }
    }

    /// Closes the innermost label. With `merge`, the code that follows is reached by its branches
    /// alone; without, by falling through alone.
    pub(crate) fn leave(&mut self, graph: &mut Graph, merge: bool) {
        if merge {
            self.rewind(graph);
        }
        if let Some(scope) = self.scopes.pop().filter(|_| merge) {
            for (var, phi) in scope.phis {
                self.set(graph, var, phi);
            }
        }
    }
}
