//! Decides which loads read the public twin of memory 0, and which writes keep that twin up.
//!
//! Addresses are public, so which bytes hold public values is public too. The output keeps those
//! bytes in a second memory, and a mark for each byte in a third. A *checked* load reads the twin,
//! and traps if a byte is marked secret. A *kept* write goes to both memories, a *carried* one
//! copies the twin along with the bytes, and every other write marks its bytes.
//!
//! That is right whatever is decided here, so all of this may guess. A wrong guess refuses a module,
//! or makes it trap; it cannot change a result or let a secret out.
//!
//! 1. [`sketch`] cuts each function down to its accesses.
//! 2. [`survey`] follows each export through its calls ([`contexts`]), guesses what each access
//!    touches ([`pointer`]), and links each load to the writes that it reads ([`history`]).
//! 3. [`cells`] labels what an export finds in memory, and [`secrets`] follows that forwards.
//! 4. [`demand`] follows the need for public values backwards.
//! 5. [`variants`] makes a copy of a function for each set of decisions.

mod cells;
mod contexts;
mod demand;
mod facts;
mod history;
mod paths;
mod pointer;
mod role;
mod secrets;
mod sketch;
mod skipped;
mod survey;
mod variants;

use crate::infer::collect::{Input, Origin, Variant};
use crate::infer::flow::Flows;
use crate::infer::flow::graph::{Node, PUBLIC};
use crate::infer::label::Solution;
use contexts::SHARED;
use demand::Demand;
use facts::Facts;
use rustc_hash::{FxHashMap, FxHashSet};
use secrets::Secrets;
use sketch::Sketch;
use skipped::Marked;
use survey::Survey;
use variants::Decisions;

/// The decisions for a whole module.
pub(crate) struct Outcome {
    /// Each function of the output, and the one of the input that it is a variant of.
    pub variants: Vec<(u32, Variant)>,
    /// The variant of each export, and of the start function.
    pub entries: FxHashMap<u32, u32>,
    /// The nodes through which a secret reaches a place that must be public.
    pub blamed: FxHashSet<Node>,
}

/// Decides from `flows` in which every load of memory 0 may be public, and their `solution`.
pub(crate) fn decide(input: &Input<'_>, flows: &Flows<'_>, solution: &Solution) -> Outcome {
    let (facts, graph) = (&Facts::new(input, flows, solution), &flows.graph);
    let sketches: Vec<_> = (0..graph.funcs.len() as u32)
        .map(|func| Sketch::new(facts, func))
        .collect();
    let mut survey = survey::run(facts, &sketches);

    cells::link_final_states(&mut survey);
    cells::link_overruns(&mut survey);
    survey.links.sort_unstable();
    let sources = graph
        .sources
        .iter()
        .flat_map(|&node| survey.contexts.points_of(node));
    let sources: Vec<_> = sources.map(|point| (point, Origin::Memory)).collect();
    let mut secrets = cells::label(&survey, sources.clone());
    // A field may go through other memory on its way to a branch. Now that it is known to get
    // there, it may be recognised.
    if promote_blamed_cells(&mut survey, &secrets) {
        secrets = cells::label(&survey, sources);
    }
    let secrets = &secrets;

    let (survey, contexts) = (&survey, &survey.contexts);
    let (doubts, mixed) = (&cells::doubts(survey, secrets), &Secrets::mixed(survey));
    let mut demand = Demand::new(survey, secrets, doubts, mixed);
    let (mut decisions, marked) = (Decisions::new(survey), Marked::new(facts, &sketches));
    let mut leaks = Vec::new();
    demand.add(PUBLIC);
    for sink in &graph.sinks {
        let revealable = sink
            .place
            .filter(|_| sink.is_named || marked.is_tested_by(sink.node));
        // A place in a function may take a value that belongs to none.
        let owners = match revealable.is_some() || sink.node >= graph.shared {
            true => &contexts.of_func[sink.site.func as usize][..],
            false => &[SHARED],
        };
        for &context in owners {
            let point = contexts.point(context, sink.node);
            match (secrets.contains(point), revealable) {
                (true, Some(place)) => {
                    _ = decisions.list[context as usize]
                        .revealed
                        .insert((sink.site.offset, place))
                }
                (is_secret, _) => {
                    leaks.extend(is_secret.then_some(point));
                    demand.add(point);
                }
            }
        }
    }
    demand.spread();
    decisions.note_writes(&mut demand, secrets);
    demand.spread();
    decisions.note_writes(&mut demand, secrets);
    decisions.note_loads(&demand, secrets);

    let blamed = demand.blame(leaks).into_iter();
    let blamed = blamed
        .filter_map(|point| Some(contexts.locate(point, SHARED)?.1))
        .collect();
    let (variants, indices) = decisions.fold();
    let entries = survey
        .entries
        .iter()
        .map(|(&func, &context)| (func, indices[context as usize]));
    Outcome {
        variants,
        entries: entries.collect(),
        blamed,
    }
}

/// Marks each cell as demanded that a leak comes from, and says whether any was not.
fn promote_blamed_cells(survey: &mut Survey<'_>, secrets: &Secrets) -> bool {
    let sinks = survey
        .facts
        .graph
        .sinks
        .iter()
        .filter(|sink| sink.revealable().is_none());
    let points = sinks.flat_map(|sink| survey.contexts.points_of(sink.node));
    let leaks: Vec<_> = points.filter(|&point| secrets.contains(point)).collect();
    if leaks.is_empty() {
        return false;
    }
    let blamed: FxHashSet<_> = Demand::new(survey, secrets, secrets, secrets)
        .blame(leaks)
        .into_iter()
        .collect();
    let cells = survey
        .cells
        .iter_mut()
        .filter(|cell| !cell.is_demanded && blamed.contains(&cell.point));
    cells.map(|cell| cell.is_demanded = true).count() > 0
}
