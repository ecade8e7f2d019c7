//! Stage 2: turns the code into a [`graph`] of which values depend on which, with a node for each
//! live range of a local ([`variables`]), and with the places that need a public value.
//!
//! The same [`walk`] draws up the [`plan`] from which each function is written, and lists each
//! [`access`] for the analyses of memory.

pub(crate) mod access;
pub(crate) mod event;
pub(crate) mod graph;
mod interface;
pub(crate) mod operators;
pub(crate) mod plan;
mod variables;
mod walk;

use super::collect::{Input, Placement};
use crate::ConvertError;
use access::Access;
use graph::{Graph, Node};
use interface::Interface;
use plan::{Action, Plan};

/// The steps that a module may spend on live ranges, and what each byte of code adds to them.
const BUDGET: usize = 1 << 20;
const BUDGET_PER_BYTE: usize = 4;

/// The constraints of a whole module.
pub(crate) struct Flows<'a> {
    pub graph: Graph,
    pub interface: Interface,
    /// A plan for each function that is not imported.
    pub plans: Vec<Plan<'a>>,
    pub accesses: Vec<Access>,
}

pub(crate) fn build<'a>(
    input: &Input<'a>,
    placement: &Placement,
) -> Result<Flows<'a>, ConvertError> {
    let code: usize = input.info.bodies.iter().map(|body| body.len()).sum();
    let mut graph = Graph::new(code.max(input.module.bytes().len()));
    let interface = Interface::new(input, &mut graph)?;
    let (mut plans, mut accesses) = (Vec::new(), Vec::new());
    let mut budget = BUDGET;
    graph.bodies = vec![0; input.info.imported.funcs as usize];
    for (func, range) in (input.info.imported.funcs..).zip(&input.info.bodies) {
        graph.bodies.push(graph.len() as Node);
        budget += BUDGET_PER_BYTE * range.len();
        let module = walk::Module {
            input,
            interface: &interface,
            placement,
        };
        plans.push(walk::walk(
            module,
            func,
            &mut graph,
            &mut accesses,
            &mut budget,
        )?);
    }
    Ok(Flows {
        graph,
        interface,
        plans,
        accesses,
    })
}

impl Flows<'_> {
    /// Pairs of a user and what it uses, each a function or, numbered after the functions, a class
    /// of indirect calls. A function uses what it calls, and a class its members.
    pub(crate) fn uses(&self, input: &Input<'_>) -> Vec<(u32, u32)> {
        let funcs = input.info.funcs.len() as u32;
        let mut uses = Vec::new();
        for (id, class) in (funcs..).zip(&input.classes.list) {
            uses.extend(class.members.iter().map(|&member| (id, member)));
        }
        for (caller, plan) in (input.info.imported.funcs..).zip(&self.plans) {
            uses.extend(plan.instrs.iter().filter_map(|instr| match instr.action {
                Action::Call { callee, .. } => Some((caller, callee)),
                Action::CallIndirect { class, .. } => Some((caller, funcs + class)),
                _ => None,
            }));
            for (offset, shortcuts) in &input.variant(caller).shortcuts {
                let class = funcs + input.classes.of_call[offset];
                uses.extend(shortcuts.iter().map(|&(_, callee)| (class, callee)));
            }
        }
        uses
    }
}
