//! Finds the loads from secret memory whose values can be public all the same.
//!
//! There are two kinds. A *slot* is a place in a stack frame that is stored to and loaded from at a
//! fixed offset; it is treated as one more variable ([`frames`]).
//! A *constant* is a load from a data segment
//! that nothing writes; it can read a public copy. Either is used where that is provably the same,
//! and beyond that only under an assumption that the user has made.

mod addresses;
pub(crate) mod dormant;
mod frames;

pub(crate) use addresses::table_indices;

use crate::infer::collect::{Input, Origin, Place, Placement, segment_start};
use crate::infer::flow::access::{Access, AccessKind, Filling, Span};
use crate::infer::flow::graph::{Arithmetic, Graph, Node};
use crate::infer::options::InferOptions;
use crate::names::Names;
use addresses::{Address, Regions};
use ctwasm_validate::{Item, ModuleInfo, SegmentMode};

/// The state of the search.
struct Placer<'a> {
    pub info: &'a ModuleInfo,
    pub options: &'a InferOptions,
    regions: Regions,
    pub addresses: Vec<Address>,
    pub placement: Placement,
}

/// Places the loads from memory 0. `accesses` are in the order of the code.
pub(crate) fn place(input: &Input<'_>, graph: &Graph, accesses: &[Access]) -> Placement {
    let (info, names, options) = (input.info, input.names, input.options);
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
    pub(crate) fn written(&self, access: &Access) -> Option<(Address, u32)> {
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
                filling,
            } if is_first(memory) && !matches!(filling, Filling::Revealed) => {
                Some(match self.addresses[len as usize] {
                    Address::Within(_, most) => (self.address(address, 0), most),
                    _ => (self.address(address, 0), u32::MAX),
                })
            }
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
