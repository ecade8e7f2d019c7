//! The flow graph of a whole module: a node for each value that needs a label, and an edge from
//! `a` to `b` where `b` cannot be public unless `a` is.

use super::event::{Event, Misuse};
use crate::adjacency::Adjacency;
use crate::infer::collect::Site;
use crate::{ConvertError, ConvertErrorKind};
use std::ops::Range;

/// The nodes and edges allowed for each byte of a module, and besides. Compiled code needs about
/// three a byte, but a type with a thousand values can be named in two.
const SIZE_PER_BYTE: usize = 16;
const SIZE_SLACK: usize = 1 << 22;
/// The most for any module, which is about 20 MB of code and 1 GB of memory.
const LARGEST: usize = 1 << 26;

/// How many copies and additions are followed back from a value, to keep that linear.
const LONGEST_CHAIN: usize = 64;

/// A value, a definition of a local, a parameter, a global: anything that gets a label.
pub(crate) type Node = u32;

/// Stands for every value that is public by its nature, such as a float or a quotient.
pub(crate) const PUBLIC: Node = 0;
/// Stands for the label of an operand that must be secret, and for a secret of no further origin.
pub(crate) const SECRET: Node = 1;
/// Stands for the label of an operand that is declassified if it is secret.
pub(crate) const REVEALED: Node = 2;

/// How a node's value is computed, as far as addresses are concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// In a way that is not modelled.
    Opaque,
    /// It is one of its predecessors.
    Copy,
    /// It is one of its predecessors, which are definitions of one variable.
    Phi,
    /// It leaves its function: it is passed, returned or stored.
    Passed,
    /// It is the stack pointer on entry to its function.
    Frame,
    /// It is a later reading of the stack pointer.
    LaterFrame,
    Const(u32),
    /// It is at most this number.
    AtMost(u32),
    Binary(Arithmetic, Node, Node),
    /// It is this value with low bits cleared, as an address is aligned, or with these bits set.
    Near(Node, u32),
    /// It is a comparison of a value with another, or else with zero.
    Compare(Node, Option<Node>),
}

/// The operators that addresses are computed with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Sub,
    Mul,
    Shl,
    Select,
}

/// The nodes through which values enter and leave a function or a call.
#[derive(Clone, Debug)]
pub(crate) struct Ports {
    pub params: Range<Node>,
    pub results: Range<Node>,
}

impl Ports {
    pub(crate) fn all(&self) -> impl Iterator<Item = Node> + use<> {
        self.params.clone().chain(self.results.clone())
    }
}

/// A call of a known function, or its membership of a class of indirect calls.
pub(crate) struct Call {
    pub callee: u32,
    pub ports: Ports,
}

/// A place where a value must be public.
pub(crate) struct Sink {
    pub node: Node,
    pub site: Site,
    pub misuse: Misuse,
    /// The value's place on the operand stack, if it steers something and so could be declassified.
    pub place: Option<u32>,
    /// Whether the user has named this code as one that may do so.
    pub is_named: bool,
}

impl Sink {
    /// The value's place on the operand stack, if the user lets it be declassified here.
    pub(crate) fn revealable(&self) -> Option<u32> {
        self.place.filter(|_| self.is_named)
    }
}

/// The constraints on the labels of a module.
pub(crate) struct Graph {
    pub forms: Vec<Form>,
    /// The nodes below this one belong to no function: globals, memories and indirect calls.
    pub shared: Node,
    pub edges: Vec<(Node, Node)>,
    /// The nodes that must be secret.
    pub sources: Vec<Node>,
    pub sinks: Vec<Sink>,
    /// The nodes worth a line in the report of a leak.
    pub events: Vec<(Node, Site, Event)>,
    /// The ports of each function, in the order of their nodes.
    pub funcs: Vec<Ports>,
    /// The first node of each function's body, in ascending order.
    pub bodies: Vec<Node>,
    pub calls: Vec<Call>,
    /// The offset of each indirect call, and the index that it calls.
    pub table_indices: Vec<(usize, Node)>,
    /// How many nodes and edges there may be.
    room: usize,
}

impl Graph {
    /// A graph for a module of `size` bytes.
    pub(crate) fn new(size: usize) -> Self {
        Self {
            forms: vec![Form::Opaque; 3],
            shared: 3,
            edges: Vec::new(),
            sources: vec![SECRET],
            sinks: Vec::new(),
            events: Vec::new(),
            funcs: Vec::new(),
            bodies: Vec::new(),
            calls: Vec::new(),
            table_indices: Vec::new(),
            room: (SIZE_PER_BYTE * size + SIZE_SLACK).min(LARGEST),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.forms.len()
    }

    pub(crate) fn node(&mut self, form: Form) -> Node {
        self.nodes(1, form).start
    }

    pub(crate) fn nodes(&mut self, count: usize, form: Form) -> Range<Node> {
        let start = self.len();
        self.forms.resize(start + count, form);
        start as Node..self.len() as Node
    }

    /// Says that `to` is computed from `from`.
    pub(crate) fn flow(&mut self, from: Node, to: Node) {
        if from != to {
            self.edges.push((from, to));
        }
    }

    /// Says that two nodes have the same label.
    pub(crate) fn unify(&mut self, a: Node, b: Node) {
        self.flow(a, b);
        self.flow(b, a);
    }

    /// Says that `node` must be public, because of what happens at `site`.
    pub(crate) fn sink(&mut self, node: Node, site: Site, misuse: Misuse) {
        if node != PUBLIC {
            self.sinks.push(Sink {
                node,
                site,
                misuse,
                place: None,
                is_named: false,
            });
        }
    }

    /// Says that `node` must be secret, because of what happens at `site`.
    pub(crate) fn source(&mut self, node: Node, site: Site, event: Event) {
        self.sources.push(node);
        self.events.push((node, site, event));
    }

    pub(crate) fn call(&mut self, call: Call) {
        // Each result may come to depend on each argument.
        self.charge(call.ports.params.len() * call.ports.results.len());
        self.calls.push(call);
    }

    /// Counts work that is neither a node nor an edge against the limit.
    pub(crate) fn charge(&mut self, work: usize) {
        self.room = self.room.saturating_sub(work);
    }

    pub(crate) fn check_size(&self) -> Result<(), ConvertError> {
        if self.len() + self.edges.len() <= self.room {
            return Ok(());
        }
        let message = format!(
            "over the limit of {LARGEST} values and flows to label, or {SIZE_PER_BYTE} a byte"
        );
        Err(ConvertError::new(ConvertErrorKind::Limit, message))
    }

    /// The function that has `node`, which is not shared.
    pub(crate) fn owner(&self, node: Node) -> usize {
        match self.port_owner(node) {
            Some((func, _)) => func,
            None => self.bodies.partition_point(|&first| first <= node) - 1,
        }
    }

    /// The nodes of the body of `func`.
    pub(crate) fn body(&self, func: u32) -> Range<Node> {
        let next = self.bodies.get(func as usize + 1).copied();
        match self.bodies[func as usize] {
            0 => 0..0,
            first => first..next.unwrap_or(self.len() as Node),
        }
    }

    /// The predecessors of each node, in the order in which they were added.
    pub(crate) fn preds(&self) -> Adjacency {
        Adjacency::new(self.len(), self.edges.iter().map(|&(a, b)| (b, a)))
    }

    /// A node that `node` is a copy of, but for a constant that is added to it.
    pub(crate) fn base(&self, preds: &Adjacency, mut node: Node) -> (Node, u32) {
        let mut added = 0u32;
        for _ in 0..LONGEST_CHAIN {
            let constant = |node: Node| match self.forms[node as usize] {
                Form::Const(value) => Some(value),
                _ => None,
            };
            let step = match (self.forms[node as usize], preds.of(node)) {
                (Form::Copy | Form::Passed, &[only]) if self.port_owner(node).is_none() => {
                    Some((only, 0))
                }
                (Form::Binary(Arithmetic::Add, a, b), _) => {
                    (constant(b).map(|b| (a, b))).or(constant(a).map(|a| (b, a)))
                }
                (Form::Binary(Arithmetic::Sub, a, b), _) => {
                    constant(b).map(|b| (a, b.wrapping_neg()))
                }
                _ => None,
            };
            let Some((next, more)) = step else { break };
            (node, added) = (next, added.wrapping_add(more));
        }
        (node, added)
    }

    /// The function of which `node` is a parameter or a result.
    pub(crate) fn port_owner(&self, node: Node) -> Option<(usize, &Ports)> {
        if node < self.shared || node >= self.funcs.last()?.results.end {
            return None;
        }
        let func = self.funcs.partition_point(|p| p.results.end <= node);
        Some((func, &self.funcs[func]))
    }
}
