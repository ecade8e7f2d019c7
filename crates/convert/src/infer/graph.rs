//! The flow graph of a whole module: a node for each value that needs a label, and an edge from
//! `a` to `b` where `b` cannot be public unless `a` is.

use super::leak::{Event, Misuse};
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::ModuleInfo;
use std::ops::Range;

/// The nodes and edges allowed for each byte of a module, and besides. Compiled code needs about
/// three a byte, but a type with a thousand values can be named in two.
const SIZE_PER_BYTE: usize = 16;
const SIZE_SLACK: usize = 1 << 22;
/// The most for any module, which is about 20 MB of code and 1 GB of memory.
const LARGEST: usize = 1 << 26;

/// A value, a definition of a local, a parameter, a global: anything that gets a label.
pub(super) type Node = u32;

/// Stands for every value that is public by its nature, such as a float or a quotient.
pub(super) const PUBLIC: Node = 0;
/// Stands for the label of an operand that must be secret, and for a secret of no further origin.
pub(super) const SECRET: Node = 1;

/// An instruction of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub func: u32,
    pub offset: usize,
}

impl Site {
    /// The start of a function's body, or of the module if the function is imported.
    pub(super) fn start(info: &ModuleInfo, func: u32) -> Self {
        let defined = func.checked_sub(info.imported.funcs);
        let offset = defined.map_or(0, |index| info.bodies[index as usize].start);
        Self { func, offset }
    }
}

/// How a node's value is computed, as far as addresses are concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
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
}

/// The operators that addresses are computed with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Sub,
    Mul,
    Shl,
    Select,
}

/// The nodes through which values enter and leave a function or a call.
#[derive(Clone, Debug)]
pub(super) struct Ports {
    pub params: Range<Node>,
    pub results: Range<Node>,
}

impl Ports {
    pub(super) fn all(&self) -> impl Iterator<Item = Node> + use<> {
        self.params.clone().chain(self.results.clone())
    }
}

/// A call of a known function, or its membership of a class of indirect calls.
pub(super) struct Call {
    pub callee: u32,
    pub ports: Ports,
}

/// A place where a value must be public.
pub(super) struct Sink {
    pub node: Node,
    pub site: Site,
    pub misuse: Misuse,
}

/// The constraints on the labels of a module.
pub(super) struct Graph {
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
    pub(super) fn new(size: usize) -> Self {
        Self {
            forms: vec![Form::Opaque; 2],
            shared: 2,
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

    pub(super) fn len(&self) -> usize {
        self.forms.len()
    }

    pub(super) fn node(&mut self, form: Form) -> Node {
        self.nodes(1, form).start
    }

    pub(super) fn nodes(&mut self, count: usize, form: Form) -> Range<Node> {
        let start = self.len();
        self.forms.resize(start + count, form);
        start as Node..self.len() as Node
    }

    /// Says that `to` is computed from `from`.
    pub(super) fn flow(&mut self, from: Node, to: Node) {
        if from != to {
            self.edges.push((from, to));
        }
    }

    /// Says that two nodes have the same label.
    pub(super) fn unify(&mut self, a: Node, b: Node) {
        self.flow(a, b);
        self.flow(b, a);
    }

    /// Says that `node` must be public, because of what happens at `site`.
    pub(super) fn sink(&mut self, node: Node, site: Site, misuse: Misuse) {
        if node != PUBLIC {
            self.sinks.push(Sink { node, site, misuse });
        }
    }

    /// Says that `node` must be secret, because of what happens at `site`.
    pub(super) fn source(&mut self, node: Node, site: Site, event: Event) {
        self.sources.push(node);
        self.events.push((node, site, event));
    }

    pub(super) fn call(&mut self, call: Call) {
        // Each result may come to depend on each argument.
        self.charge(call.ports.params.len() * call.ports.results.len());
        self.calls.push(call);
    }

    /// Counts work that is neither a node nor an edge against the limit.
    pub(super) fn charge(&mut self, work: usize) {
        self.room = self.room.saturating_sub(work);
    }

    pub(super) fn check_size(&self) -> Result<(), ConvertError> {
        if self.len() + self.edges.len() <= self.room {
            return Ok(());
        }
        let message = format!(
            "over the limit of {LARGEST} values and flows to label, or {SIZE_PER_BYTE} a byte"
        );
        Err(ConvertError::new(ConvertErrorKind::Limit, message))
    }

    /// The function whose body has `node`.
    pub(super) fn owner(&self, node: Node) -> usize {
        self.bodies.partition_point(|&first| first <= node) - 1
    }

    /// The function of which `node` is a parameter or a result.
    pub(super) fn port_owner(&self, node: Node) -> Option<(usize, &Ports)> {
        if node < self.shared || node >= self.funcs.last()?.results.end {
            return None;
        }
        let func = self.funcs.partition_point(|p| p.results.end <= node);
        Some((func, &self.funcs[func]))
    }
}

/// For each of a range of numbers, the numbers that it is paired with.
pub(super) struct Adjacency {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Adjacency {
    /// Groups `pairs` by their first member, which is below `len`, and keeps their order.
    pub(super) fn new(len: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; len + 2];
        for (from, _) in pairs.clone() {
            starts[from as usize + 2] += 1;
        }
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        let mut targets = vec![0; starts[len + 1] as usize];
        for (from, to) in pairs {
            let next = &mut starts[from as usize + 1];
            targets[*next as usize] = to;
            *next += 1;
        }
        Self { starts, targets }
    }

    pub(super) fn of(&self, from: u32) -> &[u32] {
        let from = from as usize;
        &self.targets[self.starts[from] as usize..self.starts[from + 1] as usize]
    }

    /// Extends the set `marked` to all that it reaches.
    pub(super) fn spread(&self, marked: &mut [bool]) {
        let mut work: Vec<u32> = (0..).zip(&*marked).filter(|m| *m.1).map(|m| m.0).collect();
        while let Some(from) = work.pop() {
            for &to in self.of(from) {
                if !std::mem::replace(&mut marked[to as usize], true) {
                    work.push(to);
                }
            }
        }
    }
}
