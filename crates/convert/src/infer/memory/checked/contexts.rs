//! The flow graph unfolded along the calls: each *context* is a function at one place in the tree
//! of calls, and has a *point* for each of that function's nodes.
//!
//! A function has at most one *common* context, for the calls that cannot have one of their own:
//! those through a table that may reach many functions, recursive ones, and those past the budget.

use super::facts::Facts;
use crate::adjacency::Adjacency;
use crate::infer::flow::graph::Node;

/// An index into [`Contexts`].
pub(super) type Context = u32;
/// A node in a context, or a piece of memory as an export finds it.
pub(super) type Point = u32;

/// The context of the nodes that belong to no function. Its points are those nodes.
pub(super) const SHARED: Context = 0;

pub(super) struct Info {
    pub func: u32,
    first: Point,
    /// The graph's index of each call that it makes, in ascending order, with the offset of the
    /// instruction and the callee's context.
    pub calls: Vec<(u32, usize, Context)>,
    /// The offset of each indirect call that has callees of its own, with an entry of the table and
    /// that callee's context.
    pub shortcuts: Vec<(usize, u32, Context)>,
    callers: Vec<(Context, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forwards,
    Backwards,
}

pub(super) struct Contexts<'a> {
    facts: &'a Facts<'a>,
    pub list: Vec<Info>,
    pub of_func: Vec<Vec<Context>>,
    pub common: Vec<Option<Context>>,
    /// For each function, the contexts that shortcuts lead to.
    through_table: Vec<Vec<Context>>,
    /// The calls of which each node is an argument or a result.
    calls_at: Adjacency,
    /// How many points there are.
    pub points: Point,
}

impl<'a> Contexts<'a> {
    pub(super) fn new(facts: &'a Facts<'a>) -> Self {
        let graph = facts.graph;
        let calls = (0..).zip(&graph.calls);
        let ports = calls.clone().flat_map(|(index, call)| {
            let ports = call.ports.params.clone().chain(call.ports.results.clone());
            ports.map(move |node| (node, index))
        });
        let shared = Info {
            func: u32::MAX,
            first: 0,
            calls: Vec::new(),
            shortcuts: Vec::new(),
            callers: Vec::new(),
        };
        let mut contexts = Self {
            facts,
            list: vec![shared],
            of_func: vec![Vec::new(); graph.funcs.len()],
            common: vec![None; graph.funcs.len()],
            through_table: vec![Vec::new(); graph.funcs.len()],
            calls_at: Adjacency::new(graph.len(), ports),
            points: graph.shared,
        };
        // The classes of indirect calls come first among the calls.
        let members = facts
            .input
            .classes
            .list
            .iter()
            .map(|class| class.members.len());
        for (index, call) in calls.take(members.sum()) {
            let callee = contexts.common(call.callee);
            contexts.link(SHARED, index, 0, callee);
        }
        contexts
    }

    /// How many points a context of `func` has.
    pub(super) fn size(&self, func: u32) -> u32 {
        let ports = &self.facts.graph.funcs[func as usize];
        ports.results.end - ports.params.start + self.facts.graph.body(func).len() as u32
    }

    pub(super) fn add(&mut self, func: u32) -> Context {
        let context = self.list.len() as Context;
        self.list.push(Info {
            func,
            first: self.points,
            calls: Vec::new(),
            shortcuts: Vec::new(),
            callers: Vec::new(),
        });
        self.points += self.size(func);
        self.of_func[func as usize].push(context);
        context
    }

    pub(super) fn common(&mut self, func: u32) -> Context {
        let context = self.common[func as usize].unwrap_or_else(|| self.add(func));
        *self.common[func as usize].insert(context)
    }

    /// A point that is no node.
    pub(super) fn extra_point(&mut self) -> Point {
        self.points += 1;
        self.points - 1
    }

    pub(super) fn link(&mut self, caller: Context, call: u32, offset: usize, callee: Context) {
        self.list[caller as usize]
            .calls
            .push((call, offset, callee));
        self.list[callee as usize].callers.push((caller, call));
    }

    /// The context of `func` for the indirect call at `offset`, which finds it at `entry`. Its
    /// parameters and results have the labels of its class.
    pub(super) fn shortcut(
        &mut self,
        caller: Context,
        (offset, entry): (usize, u32),
        func: u32,
    ) -> Context {
        let known = self.list[caller as usize].shortcuts.iter();
        if let Some(known) = known
            .rev()
            .find(|known| (known.0, known.1) == (offset, entry))
        {
            return known.2;
        }
        let (common, context) = (self.common(func), self.add(func));
        let classes = self.list[common as usize]
            .callers
            .iter()
            .take_while(|caller| caller.0 == SHARED);
        self.list[context as usize].callers = classes.copied().collect();
        self.list[caller as usize]
            .shortcuts
            .push((offset, entry, context));
        self.through_table[func as usize].push(context);
        context
    }

    pub(super) fn callee(&self, caller: Context, call: u32) -> Option<Context> {
        let calls = &self.list[caller as usize].calls;
        Some(calls[calls.binary_search_by_key(&call, |c| c.0).ok()?].2)
    }

    pub(super) fn func(&self, context: Context) -> u32 {
        self.list[context as usize].func
    }

    pub(super) fn point(&self, context: Context, node: Node) -> Point {
        let graph = self.facts.graph;
        if node < graph.shared {
            return node;
        }
        let info = &self.list[context as usize];
        let ports = &graph.funcs[info.func as usize];
        let body = graph.bodies[info.func as usize];
        info.first
            + match node < ports.results.end {
                true => node - ports.params.start,
                false => ports.results.end - ports.params.start + (node - body),
            }
    }

    /// The context and the node of `point`, unless it is an extra one. `near` is a likely context.
    pub(super) fn locate(&self, point: Point, near: Context) -> Option<(Context, Node)> {
        let graph = self.facts.graph;
        if point < graph.shared {
            return Some((SHARED, point));
        }
        let next = self
            .list
            .get(near as usize + 1)
            .map_or(self.points, |info| info.first);
        let context = match (self.list[near as usize].first..next).contains(&point) {
            true => near,
            false => self.list.partition_point(|info| info.first <= point) as Context - 1,
        };
        let info = &self.list[context as usize];
        let ports = graph.funcs.get(info.func as usize)?;
        let index = point - info.first;
        let node = match index.checked_sub(ports.results.end - ports.params.start) {
            None => ports.params.start + index,
            Some(index) => graph.body(info.func).nth(index as usize)?,
        };
        Some((context, node))
    }

    /// Each point of `node`.
    pub(super) fn points_of(&self, node: Node) -> impl Iterator<Item = Point> {
        let graph = self.facts.graph;
        let contexts = match node < graph.shared {
            true => &[SHARED],
            false => &self.of_func[graph.owner(node)][..],
        };
        contexts
            .iter()
            .map(move |&context| self.point(context, node))
    }

    /// Visits the points that `node` flows to in `context`, or those that flow to it.
    pub(super) fn neighbours(
        &self,
        (context, node): (Context, Node),
        direction: Direction,
        mut visit: impl FnMut(Point),
    ) {
        let (graph, forwards) = (self.facts.graph, direction == Direction::Forwards);
        let edges = if forwards {
            self.facts.succs.of(node)
        } else {
            self.facts.preds(node)
        };
        for &other in edges {
            match context {
                SHARED => self.points_of(other).for_each(&mut visit),
                _ => visit(self.point(context, other)),
            }
        }
        for &call in self.calls_at.of(node) {
            let (outer, callee) = (
                &graph.calls[call as usize].ports,
                graph.calls[call as usize].callee,
            );
            let inner = &graph.funcs[callee as usize];
            if outer.params.contains(&node) == forwards {
                let shortcuts = self.through_table[callee as usize]
                    .iter()
                    .copied()
                    .filter(|_| context == SHARED);
                for callee in self.callee(context, call).into_iter().chain(shortcuts) {
                    visit(self.point(callee, inner.params.start + (node - outer.params.start)));
                }
            }
        }
        let info = &self.list[context as usize];
        if let Some(inner) = graph.funcs.get(info.func as usize)
            && if forwards {
                &inner.results
            } else {
                &inner.params
            }
            .contains(&node)
        {
            for &(caller, call) in &info.callers {
                let outer = &graph.calls[call as usize].ports;
                visit(self.point(caller, outer.params.start + (node - inner.params.start)));
            }
        }
    }
}

/// A set of points.
#[derive(Clone, Default)]
pub(super) struct Points(Vec<u64>);

impl Points {
    pub(super) fn contains(&self, point: Point) -> bool {
        let word = self.0.get(point as usize / 64);
        word.is_some_and(|word| word >> (point % 64) & 1 != 0)
    }

    /// Adds `point`, and says whether it is new.
    pub(super) fn insert(&mut self, point: Point) -> bool {
        let (index, bit) = (point as usize / 64, 1 << (point % 64));
        if index >= self.0.len() {
            self.0.resize(index + 1, 0);
        }
        let is_new = self.0[index] & bit == 0;
        self.0[index] |= bit;
        is_new
    }
}
