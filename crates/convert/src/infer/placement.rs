//! Finds the loads from secret memory whose values can be public all the same.
//!
//! There are two kinds. A *slot* is a place in a stack frame that is stored to and loaded from at a
//! fixed offset; it is treated as one more variable ([`frames`](super::frames)).
//! A *constant* is a load from a data segment
//! that nothing writes; it can read a public copy. Either is used where that is provably the same,
//! and beyond that only under an assumption that the user has made.

use super::addresses::{self, Address, Regions};
use super::graph::{Arithmetic, Graph, Node, Site};
use super::leak::Origin;
use super::{InferOptions, Input};
use crate::names::Names;
use ctwasm_validate::{ConstOp, DataSegment, Item, ModuleInfo, SegmentMode, ValType};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// An instruction that may touch memory.
pub(super) struct Access {
    pub site: Site,
    pub kind: AccessKind,
}

pub(super) enum AccessKind {
    Load(Span),
    Store(Span),
    /// `memory.fill`, `memory.copy` or `memory.init`, by its destination.
    Bulk {
        memory: u32,
        address: Node,
        len: Node,
    },
    /// A call, of this function if it is known.
    Call(Option<u32>),
}

/// The bytes that a load or a store touches.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub memory: u32,
    pub address: Node,
    pub offset: u32,
    pub width: u8,
    /// The type of the value, if the bytes are simply its low ones.
    pub whole: Option<ValType>,
}

/// Where a load can get a public value from.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Slot(u32, Origin),
    /// The data segment with this index.
    Constant(u32),
    /// Nowhere, though it is not a load from just anywhere.
    Doubtful(Origin),
}

/// What a write or a call does to the slots of its function.
#[derive(Clone)]
pub(super) struct Effect {
    pub overwrites: Range<u32>,
    pub defines: Option<u32>,
}

/// The places of loads and the effects of writes, by the offset of their instructions.
#[derive(Default)]
pub(super) struct Placement {
    pub loads: FxHashMap<usize, Place>,
    pub effects: FxHashMap<usize, Effect>,
    /// The number of slots of each function that has any.
    pub slots: FxHashMap<u32, u32>,
}

/// The state of the search.
pub(super) struct Placer<'a> {
    pub info: &'a ModuleInfo,
    pub options: &'a InferOptions,
    regions: Regions,
    pub addresses: Vec<Address>,
    pub placement: Placement,
}

/// Places the loads from memory 0. `accesses` are in the order of the code.
pub(super) fn place(input: &Input<'_>, graph: &Graph, accesses: &[Access]) -> Placement {
    let (info, names, options) = (input.info, &input.names, input.options);
    let (regions, segments) = regions(info, names);
    let mut placer = Placer {
        info,
        options,
        addresses: addresses::analyse(graph, &regions, info),
        regions,
        placement: Placement::default(),
    };
    placer.place_constants(names, accesses, &segments);
    placer.place_slots(input.sections, graph, accesses);
    placer.placement
}

/// Where in memory 0 a data segment starts, if that is known.
pub(super) fn segment_start(segment: &DataSegment) -> Option<u64> {
    match &segment.mode {
        SegmentMode::Active { target: 0, offset } => match **offset {
            [ConstOp::Bits(start)] => Some(start as u64),
            _ => None,
        },
        _ => None,
    }
}

/// The data segments that may be constant, and their indices. There are none if a segment may
/// overwrite another.
fn regions(info: &ModuleInfo, names: &Names<'_>) -> (Regions, Vec<u32>) {
    let active = (0..)
        .zip(&info.data)
        .filter(|(_, data)| matches!(data.mode, SegmentMode::Active { target: 0, .. }))
        .filter(|(_, data)| !data.bytes.is_empty())
        .map(|(index, data)| {
            let start = segment_start(data)?;
            Some((start..start + data.bytes.len() as u64, index))
        });
    let mut active: Vec<_> = active.collect::<Option<_>>().unwrap_or_default();
    active.sort_by_key(|(range, _)| range.start);
    if active.windows(2).any(|w| w[0].0.end > w[1].0.start) {
        active.clear();
    }
    let is_variable = |name: &str| {
        [".data", ".bss", ".tdata"]
            .iter()
            .any(|p| name.starts_with(p))
    };
    active.retain(|&(_, index)| !names.data(index).is_some_and(is_variable));
    let (ranges, indices) = active.into_iter().unzip();
    (Regions(ranges), indices)
}

impl Placer<'_> {
    fn address(&self, node: Node, offset: u32) -> Address {
        let (base, offset) = (self.addresses[node as usize], Address::exactly(offset));
        self.regions.apply(Arithmetic::Add, base, offset)
    }

    /// The address and the greatest length of what `access` may write to memory 0.
    pub(super) fn written(&self, access: &Access) -> Option<(Address, u32)> {
        // Two imports may be one memory.
        let is_first = |memory| memory == 0 || memory < self.info.imported.memories;
        match access.kind {
            AccessKind::Store(span) if is_first(span.memory) => {
                Some((self.address(span.address, span.offset), span.width.into()))
            }
            AccessKind::Bulk {
                memory,
                address,
                len,
            } if is_first(memory) => Some(match self.addresses[len as usize] {
                Address::Within(_, most) => (self.address(address, 0), most),
                _ => (self.address(address, 0), u32::MAX),
            }),
            _ => None,
        }
    }

    fn place_constants(&mut self, names: &Names<'_>, accesses: &[Access], segments: &[u32]) {
        let exposed = self.info.imported.memories > 0
            || self.info.exports.iter().any(|e| e.item == Item::Memory(0));
        let mut all_known = !exposed;
        // For each region, the end of the longest run of written regions that starts there.
        let mut written_to = vec![0; segments.len() + 1];
        for (address, len) in accesses.iter().filter_map(|access| self.written(access)) {
            let hit = match address {
                Address::Within(low, high) if len != u32::MAX => self
                    .regions
                    .overlapping(low.into()..u64::from(high) + u64::from(len)),
                _ => {
                    all_known = false;
                    // A large field offset can look like the address of data that the linker
                    // knows to be read-only.
                    let is_marked = |r: &usize| names.data(segments[*r]) == Some(".rodata");
                    let region = self.regions.of(address).filter(|r| !is_marked(r));
                    region.map_or(0..0, |region| region..region + 1)
                }
            };
            written_to[hit.start] = written_to[hit.start].max(hit.end);
        }
        for i in 1..written_to.len() {
            written_to[i] = written_to[i].max(written_to[i - 1]);
        }
        for access in accesses {
            let AccessKind::Load(span @ Span { memory: 0, .. }) = access.kind else {
                continue;
            };
            let address = self.address(span.address, span.offset);
            let Some(region) = self.regions.of(address).filter(|&r| written_to[r] <= r) else {
                continue;
            };
            let inside = matches!(address, Address::Within(_, high)
                if u64::from(high) + u64::from(span.width) <= self.regions.0[region].end);
            let place = if self.options.constant_data || (all_known && inside) {
                Place::Constant(segments[region])
            } else {
                Place::Doubtful(Origin::Data)
            };
            self.placement.loads.insert(access.site.offset, place);
        }
    }
}
