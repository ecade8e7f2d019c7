//! Works out where each value of the flow graph may point: into a stack frame, into a data
//! segment, or anywhere.
//!
//! A node's answer only moves down the list of [`Address`], so each edge is visited a few times.

use crate::adjacency::Adjacency;
use crate::infer::flow::graph::{Arithmetic, Form, Graph, Node};
use ctwasm_validate::{Item, ModuleInfo};
use rustc_hash::FxHashMap;
use std::ops::{Range, RangeInclusive};

/// Smaller constants are far more often field offsets than the addresses of tables.
const LOWEST_TABLE: u32 = 256;

/// What is known about a 32-bit value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Address {
    /// No value has reached it yet.
    Unset,
    /// Certainly between these bounds, inclusive.
    Within(u32, u32),
    /// Made of constants alone, as a counter is, and starting out as this.
    From(u32),
    /// An address in this region, plus something unknown.
    Indexed(usize),
    Unknown,
    /// Certainly this far from the stack pointer on entry to the function.
    Slot(i32),
    /// Computed from the stack pointer in any other way.
    Framed,
}

impl Address {
    pub(crate) fn exactly(value: u32) -> Self {
        Self::Within(value, value)
    }

    pub(crate) fn is_framed(self) -> bool {
        matches!(self, Self::Slot(_) | Self::Framed)
    }

    fn start(self) -> Option<u32> {
        match self {
            Self::Within(start, _) | Self::From(start) => Some(start),
            _ => None,
        }
    }
}

/// The address ranges of the data segments that may be constant, in order and disjoint.
pub(crate) struct Regions(pub Vec<Range<u64>>);

impl Regions {
    /// The indices of the regions that overlap `range`.
    pub(crate) fn overlapping(&self, range: Range<u64>) -> Range<usize> {
        let first = self.0.partition_point(|region| region.end <= range.start);
        first..first + self.0[first..].partition_point(|region| region.start < range.end)
    }

    /// The region that `address` seems to point into.
    pub(crate) fn of(&self, address: Address) -> Option<usize> {
        if let Address::Indexed(region) = address {
            return Some(region);
        }
        let start = u64::from(address.start()?);
        self.overlapping(start..start + 1).next()
    }

    fn join(&self, old: Address, new: Address) -> Address {
        use Address::*;
        match (old, new) {
            (Unset, only) | (only, Unset) => only,
            _ if old == new => old,
            _ if old.is_framed() || new.is_framed() => Framed,
            (Unknown, _) | (_, Unknown) => Unknown,
            _ if self.of(old) != self.of(new) => Unknown,
            (Within(start, _) | From(start), Within(..) | From(_)) => From(start),
            _ => self.of(old).map_or(Unknown, Indexed),
        }
    }

    pub(crate) fn apply(&self, op: Arithmetic, a: Address, b: Address) -> Address {
        use Address::*;
        let compute = |a: u32, b: u32| match op {
            Arithmetic::Sub => u64::from(a).wrapping_sub(b.into()),
            Arithmetic::Mul => u64::from(a) * u64::from(b),
            Arithmetic::Shl => u64::from(a) << (b % 32),
            _ => u64::from(a) + u64::from(b),
        };
        let additive = matches!(op, Arithmetic::Add | Arithmetic::Sub);
        match (a, b) {
            (Unset, _) | (_, Unset) => Unset,
            _ if op == Arithmetic::Select => self.join(a, b),
            (Slot(slot), Within(low, high)) if additive && low == high => {
                Slot(compute(slot as u32, low) as i32)
            }
            (Within(..), Slot(_)) if op == Arithmetic::Add => self.apply(op, b, a),
            _ if a.is_framed() || b.is_framed() => Framed,
            (Within(a0, a1), Within(b0, b1)) if b0 == b1 || op == Arithmetic::Add => {
                // The bounds hold if both ends wrap around equally often.
                let (low, high) = (compute(a0, b0), compute(a1, b1));
                if low >> 32 == high >> 32 {
                    Within(low as u32, high as u32)
                } else {
                    From(low as u32)
                }
            }
            (Within(a, _) | From(a), Within(b, _) | From(b)) => From(compute(a, b) as u32),
            _ => {
                let table = |address: Address| {
                    let is_small = address.start().is_some_and(|start| start < LOWEST_TABLE);
                    self.of(address).filter(|_| additive && !is_small)
                };
                let region = table(a).or(table(b).filter(|_| op == Arithmetic::Add));
                region.map_or(Unknown, Indexed)
            }
        }
    }
}

/// The address of every node.
pub(crate) fn analyse(graph: &Graph, regions: &Regions, info: &ModuleInfo) -> Vec<Address> {
    let mut values: Vec<_> = graph.forms.iter().map(|&form| first_guess(form)).collect();
    // Only where every caller is known do the arguments tell what a parameter is.
    let mut is_open = vec![true; graph.funcs.len()];
    graph
        .calls
        .iter()
        .for_each(|call| is_open[call.callee as usize] = false);
    for export in &info.exports {
        if let Item::Func(func) = export.item {
            is_open[func as usize] = true;
        }
    }
    for (ports, _) in graph.funcs.iter().zip(is_open).filter(|&(_, open)| open) {
        values[ports.params.start as usize..ports.params.end as usize].fill(Address::Unknown);
    }
    let arguments = graph.calls.iter().flat_map(|call| {
        let params = graph.funcs[call.callee as usize].params.clone();
        call.ports.params.clone().zip(params)
    });
    let succs = Adjacency::new(graph.len(), graph.edges.iter().copied().chain(arguments));
    // Nodes are numbered in the order of the code, so a counter meets its first value first.
    let mut work: Vec<Node> = (0..graph.len() as Node).rev().collect();
    while let Some(node) = work.pop() {
        let from = values[node as usize];
        for &succ in succs.of(node) {
            let new = match graph.forms[succ as usize] {
                Form::Copy | Form::Phi => from,
                Form::Passed if from.is_framed() => Address::Unknown,
                Form::Passed => from,
                Form::Binary(op, a, b) => regions.apply(op, values[a as usize], values[b as usize]),
                Form::Opaque | Form::Near(..) if from.is_framed() && succ >= graph.shared => {
                    Address::Framed
                }
                _ => continue,
            };
            let joined = regions.join(values[succ as usize], new);
            if std::mem::replace(&mut values[succ as usize], joined) != joined {
                work.push(succ);
            }
        }
    }
    values
}

/// The bounds of the index of each indirect call that has any, by its offset.
pub(crate) fn table_indices(
    graph: &Graph,
    info: &ModuleInfo,
) -> FxHashMap<usize, RangeInclusive<u32>> {
    let values = analyse(graph, &Regions(Vec::new()), info);
    let bounds = |&(offset, index): &(usize, Node)| match values[index as usize] {
        Address::Within(low, high) => Some((offset, low..=high)),
        _ => None,
    };
    graph.table_indices.iter().filter_map(bounds).collect()
}

fn first_guess(form: Form) -> Address {
    match form {
        Form::Opaque | Form::Near(..) => Address::Unknown,
        Form::Compare(..) => Address::Within(0, 1),
        Form::Copy | Form::Phi | Form::Passed | Form::Binary(..) => Address::Unset,
        Form::Frame => Address::Slot(0),
        Form::LaterFrame => Address::Framed,
        Form::Const(value) => Address::exactly(value),
        Form::AtMost(most) => Address::Within(0, most),
    }
}
