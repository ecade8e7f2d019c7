//! The interpretation of a function's operations over the lattice, to a fixed point.
//!
//! From the bottom up: `words`, `state` and `cells` keep the values of places; `machine` offers
//! them to the transfer rules in `stack`, `frame`, `compute`, `memory`, `boundary`, `requests`,
//! `calls` and `step`; and `solve` runs those in order.

mod boundary;
mod calls;
mod cells;
mod compute;
mod frame;
mod machine;
mod memory;
mod requests;
mod solve;
mod stack;
mod state;
mod step;
mod trails;
mod words;

pub(crate) use machine::{Marks, Stale};

use crate::graph::Graph;
use crate::subject::{Subject, Unit};
use crate::violation::Failure;
use ctwasm_validate::FuncType;
use machine::Machine;
use solve::Solver;

/// Checks that `graph` keeps the secrets and the sandbox of a function of type `ty`.
pub(crate) fn run(
    subject: &Subject,
    graph: &Graph,
    unit: Unit,
    ty: &FuncType,
    stale: Stale,
    marks: Option<&mut [Marks]>,
) -> Result<(), Failure> {
    let passing = subject.target.convention.passing(ty);
    let mut machine = Machine::new(subject, graph, unit, (ty, &passing), stale, marks);
    Solver::run(&mut machine).map_err(|refusal| machine.failure(refusal))
}
