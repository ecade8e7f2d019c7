//! Finds the slots of stack frames, and the instructions that may overwrite them.
//!
//! Without an assumption, any write through a pointer may hit a frame, and so may any call that
//! writes. With `--assume-private-stack` these spare a frame whose address stays in its function.
//! Where the address does escape, they spare the scalar variables that DWARF lists and whose own
//! addresses are not taken.

use super::Placer;
use super::addresses::Address;
use crate::adjacency::Adjacency;
use crate::infer::collect::dwarf::{self, Scalars};
use crate::infer::collect::{Effect, Origin, Place, Site};
use crate::infer::flow::access::{Access, AccessKind, Span, Target};
use crate::infer::flow::graph::{Form, Graph};
use crate::sections::Section;
use std::collections::BTreeSet;
use std::ops::Range;

/// No load or store is wider.
const WIDEST: i64 = 16;

/// The bytes of a slot, counted from the stack pointer on entry, and the type that it holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    start: i64,
    end: i64,
    ty: u8,
}

/// What a function does with the address of its frame.
#[derive(Clone, Default)]
struct Usage {
    /// Whether an address in it is passed, returned or stored.
    escapes: bool,
    /// The first address that is computed, which a prologue makes the bottom of the frame.
    bottom: i64,
    /// The addresses that escape or are indexed from.
    taken: BTreeSet<i64>,
}

impl Placer<'_> {
    pub(super) fn place_slots(
        &mut self,
        sections: &[Section<'_>],
        graph: &Graph,
        accesses: &[Access],
    ) {
        let writers = self.writers(accesses);
        let usages = self.usages(graph);
        let scalars = dwarf::scalars(sections);
        for accesses in accesses.chunk_by(|a, b| a.site.func == b.site.func) {
            let usage = &usages[accesses[0].site.func as usize];
            self.place_frame(accesses, usage, &scalars, &writers);
        }
    }

    /// For each function, whether a call of it may write memory.
    fn writers(&self, accesses: &[Access]) -> Vec<bool> {
        let mut writes = vec![false; self.info.funcs.len()];
        writes[..self.info.imported.funcs as usize].fill(true);
        for access in accesses {
            writes[access.site.func as usize] |= matches!(
                access.kind,
                AccessKind::Call {
                    target: Target::Indirect { .. },
                    ..
                }
            ) || self.written(access).is_some();
        }
        let calls = accesses.iter().filter_map(|access| match access.kind {
            AccessKind::Call {
                target: Target::Direct { callee, .. },
                ..
            } => Some((callee, access.site.func)),
            _ => None,
        });
        Adjacency::new(writes.len(), calls).spread(&mut writes);
        writes
    }

    fn usages(&self, graph: &Graph) -> Vec<Usage> {
        let mut usages = vec![Usage::default(); self.info.funcs.len()];
        for &(from, to) in &graph.edges {
            let address = self.addresses[from as usize];
            if !address.is_framed() {
                continue;
            }
            let usage = &mut usages[graph.owner(from)];
            let escapes = graph.forms[to as usize] == Form::Passed;
            usage.escapes |= escapes;
            if let Address::Slot(offset) = address {
                if usage.bottom == 0 {
                    usage.bottom = offset.into();
                }
                if escapes || self.addresses[to as usize] == Address::Framed {
                    usage.taken.insert(offset.into());
                }
            }
        }
        usages
    }

    /// The slot that `span` is, if it is one.
    fn slot(&self, span: Span) -> Option<Slot> {
        let Address::Slot(base) = self.addresses[span.address as usize] else {
            return None;
        };
        let start = i64::from(base) + i64::from(span.offset);
        let (end, ty) = (start + i64::from(span.width), span.whole? as u8);
        (span.memory == 0 && end <= 0).then_some(Slot { start, end, ty })
    }

    fn place_frame(
        &mut self,
        accesses: &[Access],
        usage: &Usage,
        scalars: &Scalars,
        writers: &[bool],
    ) {
        let func = accesses[0].site.func;
        let loads = accesses.iter().filter_map(|access| match access.kind {
            AccessKind::Load(span) => Some((access.site.offset, self.slot(span)?)),
            _ => None,
        });
        let loads: Vec<_> = loads.collect();
        let mut writes = accesses.iter().filter_map(|access| self.written(access));
        let is_open = usage.escapes || writes.any(|(address, _)| address == Address::Framed);
        let scalars = scalars
            .get(&Site::start(self.info, func).offset)
            .into_iter()
            .flatten();
        let scalars: BTreeSet<_> = scalars
            .map(|offset| usage.bottom.saturating_add(*offset))
            .collect();
        let is_scalar = |slot: &Slot| {
            scalars.contains(&slot.start)
                && usage.taken.range(slot.start..slot.end).next().is_none()
        };
        let mut slots: Vec<_> = loads.iter().map(|&(_, slot)| slot).collect();
        let assumed = self.options.private_stack;
        let only_scalars = assumed && is_open && slots.iter().any(is_scalar);
        slots.retain(|slot| !only_scalars || is_scalar(slot));
        slots.sort_unstable();
        slots.dedup();
        let index = |slot| slots.binary_search(&slot).ok().map(|index| index as u32);

        for &(offset, slot) in &loads {
            let origin = match !is_open || is_scalar(&slot) {
                true if assumed => Origin::Memory,
                true => Origin::Frame,
                false => Origin::OpenFrame,
            };
            let place = index(slot).map_or(Place::Doubtful(origin), |i| Place::Slot(i, origin));
            self.placement.loads.insert(offset, place);
        }
        if slots.is_empty() {
            return;
        }
        self.placement.slots.insert(func, slots.len() as u32);
        for access in accesses {
            let all = 0..slots.len() as u32;
            let overwrites = match (&access.kind, self.written(access)) {
                (_, Some((Address::Slot(start), len))) if len <= i32::MAX as u32 => {
                    overlapping(&slots, start.into(), len)
                }
                _ if only_scalars => continue,
                (_, Some((address, _))) if address.is_framed() => all,
                _ if assumed && !usage.escapes => continue,
                (_, Some(_)) => all,
                (AccessKind::Call { target, .. }, _) => match *target {
                    Target::Direct { callee, .. } if !writers[callee as usize] => continue,
                    _ => all,
                },
                _ => continue,
            };
            let defines = match access.kind {
                AccessKind::Store(span) => self.slot(span).and_then(index),
                _ => None,
            };
            let effect = Effect {
                overwrites,
                defines,
            };
            self.placement.effects.insert(access.site.offset, effect);
        }
    }
}

/// A range of `slots` that includes all those which `len` bytes from `start` overlap.
fn overlapping(slots: &[Slot], start: i64, len: u32) -> Range<u32> {
    let near = slots.partition_point(|slot| slot.start + WIDEST <= start);
    let before = slots[near..].iter().take_while(|slot| slot.end <= start);
    let end = slots.partition_point(|slot| slot.start < start + i64::from(len));
    (near + before.count()) as u32..end as u32
}
