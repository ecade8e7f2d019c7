//! Follows the secrets forwards to every sink that they reach, to say how they got there.
//!
//! A secret that enters a function through a parameter may go deeper, but comes back only along the
//! summary edges of that same call. So no chain enters at one call and leaves at another.

use super::advice::{self, Remedy};
use super::leak::{Leak, Step};
use crate::adjacency::Adjacency;
use crate::infer::collect::dwarf::Lines;
use crate::infer::collect::{Input, Site};
use crate::infer::flow::event::Event;
use crate::infer::flow::graph::{Graph, Node, PUBLIC, SECRET, Sink};
use crate::infer::label::Solution;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A chain shows its source and at most this many of its last events, to keep the report linear.
const SHOWN: usize = 16;

/// An event on the way of a secret.
struct Link {
    site: Site,
    event: Event,
    previous: Option<u32>,
    first: u32,
}

#[derive(Clone, Copy)]
struct Visit {
    node: Node,
    may_return: bool,
    link: Option<u32>,
}

struct Search<'a> {
    graph: &'a Graph,
    solution: &'a Solution,
    succs: Adjacency,
    /// The parameters that each argument is bound to.
    entries: Adjacency,
    events: FxHashMap<Node, (Site, Event)>,
    links: Vec<Link>,
    /// The first visit of each node, and whether any visit of it could return.
    seen: Vec<Option<(Option<u32>, bool)>>,
}

/// The sinks that a secret reaches.
pub(crate) fn reached<'a>(
    graph: &'a Graph,
    solution: &'a Solution,
) -> impl Iterator<Item = &'a Sink> {
    let search = search(graph, solution);
    graph
        .sinks
        .iter()
        .filter(move |sink| search.seen[sink.node as usize].is_some())
}

fn search<'a>(graph: &'a Graph, solution: &'a Solution) -> Search<'a> {
    let summaries = solution.summaries.iter();
    let summaries = summaries.flat_map(|(&result, args)| args.iter().map(move |&a| (a, result)));
    let entries = graph.calls.iter().flat_map(|call| {
        let params = graph.funcs[call.callee as usize].params.clone();
        call.ports.params.clone().zip(params)
    });
    let mut search = Search {
        graph,
        solution,
        succs: Adjacency::new(graph.len(), graph.edges.iter().copied().chain(summaries)),
        entries: Adjacency::new(graph.len(), entries),
        events: graph.events.iter().map(|&(n, s, e)| (n, (s, e))).collect(),
        links: Vec::new(),
        seen: vec![None; graph.len()],
    };
    // What comes from `SECRET` may be public under an assumption, so it explains only those sinks
    // that no surer secret reaches.
    search.run(graph.sources.iter().copied().filter(|&node| node != SECRET));
    search.run([SECRET].into_iter());
    search
}

/// Every leak, in the order of the code.
pub(crate) fn leaks(
    input: &Input<'_>,
    graph: &Graph,
    solution: &Solution,
    lines: &Lines,
    remedy: Remedy,
) -> Vec<Leak> {
    let search = search(graph, solution);
    let sinks = graph.sinks.iter();
    let mut reached: Vec<_> = sinks
        .filter_map(|sink| Some((sink.site, sink.misuse, search.seen[sink.node as usize]?.0)))
        .collect();
    // The variants of a function share their offsets.
    let key = |&(site, misuse, _): &(Site, _, _)| (input.users_offset(site.offset), misuse);
    reached.sort_by_key(|leak| (key(leak), leak.2));
    reached.dedup_by_key(|leak| key(leak));

    let step = |site: Site, what| {
        let offset = input.users_offset(site.offset);
        Step {
            what,
            function: input.name(site.func),
            offset,
            source: lines.find(offset),
        }
    };
    let leaks = reached.into_iter().map(|(site, misuse, last)| {
        let chain = search.chain(last);
        let describe = |link: &&Link| step(link.site, link.event.describe(|f| input.name(f)));
        let sink = step(site, String::new());
        let place = match &sink.source {
            Some((file, line)) => format!("{}:{line}", file.rsplit('/').next().unwrap_or(file)),
            None => sink.function.trim_start_matches("func ").to_owned(),
        };
        let help = advice::help(
            input,
            remedy,
            chain.first().map(|link| link.event),
            misuse,
            &place,
        );
        Leak::new(misuse, chain.iter().map(describe).collect(), sink, help)
    });
    leaks.collect()
}

impl Search<'_> {
    fn run(&mut self, sources: impl Iterator<Item = Node>) {
        let start = |node| Visit {
            node,
            may_return: true,
            link: None,
        };
        let mut queue: VecDeque<_> = sources.map(start).collect();
        while let Some(visit) = queue.pop_front() {
            let Some(visit) = self.enter(visit) else {
                continue;
            };
            let succs = self.succs.of(visit.node).iter();
            queue.extend(succs.map(|&node| Visit { node, ..visit }));
            queue.extend(self.entries.of(visit.node).iter().map(|&node| Visit {
                node,
                may_return: false,
                ..visit
            }));
            if visit.may_return
                && let Some((func, ports)) = self.graph.port_owner(visit.node)
                && let Some(index) = visit.node.checked_sub(ports.results.start)
            {
                queue.extend(self.solution.callers.of(func as u32).iter().map(|&call| {
                    let node = self.graph.calls[call as usize].ports.results.start + index;
                    Visit { node, ..visit }
                }));
            }
        }
    }

    /// Records a visit, unless it adds nothing to an earlier one.
    fn enter(&mut self, mut visit: Visit) -> Option<Visit> {
        visit.may_return |= visit.node < self.graph.shared;
        let seen = &mut self.seen[visit.node as usize];
        if visit.node == PUBLIC
            || !self.solution.is_demanded(visit.node)
            || seen.is_some_and(|(_, returned)| returned || !visit.may_return)
        {
            return None;
        }
        if let Some(&(site, event)) = self.events.get(&visit.node) {
            let index = self.links.len() as u32;
            self.links.push(Link {
                site,
                event,
                previous: visit.link,
                first: visit.link.map_or(index, |l| self.links[l as usize].first),
            });
            visit.link = Some(index);
        }
        seen.get_or_insert((visit.link, false)).1 = visit.may_return;
        Some(visit)
    }

    /// The events that lead to `last`, from the source on.
    fn chain(&self, last: Option<u32>) -> Vec<&Link> {
        let link = |index: u32| &self.links[index as usize];
        let earlier = std::iter::successors(last.map(link), |l| l.previous.map(link));
        let mut chain: Vec<_> = earlier.take(SHOWN).collect();
        if let Some(oldest) = chain.last().filter(|l| l.previous.is_some()) {
            chain.push(link(oldest.first));
        }
        chain.reverse();
        chain
    }
}
