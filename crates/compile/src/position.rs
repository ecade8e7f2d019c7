//! Carries the origin of each trap and call through Cranelift, as its source location.

use crate::native::Marks;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc};
use ctwasm_abi::{Inlined, Origin, Positions};
use rustc_hash::FxHashMap;

pub(crate) fn location(origin: Origin) -> SourceLoc {
    SourceLoc::new(origin.to_bits())
}

/// Cranelift may fuse a load into the instruction that uses it, and then locates its trap there.
/// That is always the latest load, so each instruction that cannot trap itself takes that one's place.
pub(crate) fn follow_loads(function: &mut Function) {
    let mut next_block = function.layout.entry_block();
    while let Some(block) = next_block {
        let (mut next, mut load) = (function.layout.first_inst(block), None);
        while let Some(inst) = next {
            let (data, dfg) = (function.dfg.insts[inst], &function.dfg);
            let opcode = data.opcode();
            if opcode.can_load() {
                if data
                    .memflags()
                    .is_some_and(|flags| !dfg.mem_flags[flags].notrap())
                {
                    load = Some(function.srcloc(inst));
                }
            } else if let Some(load) = load
                && !(opcode.can_store() || opcode.can_trap() || opcode.is_call())
            {
                function.set_srcloc(inst, load);
            }
            next = function.layout.next_inst(inst);
        }
        next_block = function.layout.next_block(block);
    }
}

/// The offsets from which a function's traps and calls have each origin. Each starts an instruction.
pub(crate) fn sites(compiled: &CompiledCode, marks: &Marks) -> Vec<(u32, Origin)> {
    let ranges = compiled.buffer.get_srclocs_sorted();
    let traps = compiled.buffer.traps().iter().map(|trap| trap.offset);
    let calls = compiled.buffer.call_sites().map(|call| call.ret_addr - 1);
    let site = |offset| {
        let before = ranges[..ranges.partition_point(|range| range.start <= offset)].last();
        match before {
            Some(range) if offset < range.end => (
                range.start,
                Origin::from_bits(marks.original(range.loc).bits()),
            ),
            _ => (before.map_or(0, |range| range.end), Origin::Unknown),
        }
    };
    let mut sites: Vec<_> = traps.chain(calls).map(site).collect();
    sites.sort_unstable_by_key(|&(offset, _)| offset);
    sites.dedup_by_key(|&mut (_, origin)| origin);
    sites
}

/// Keeps of `inlined` only what the sites lead to.
pub(crate) fn compact(mut sites: Vec<(u32, Origin)>, inlined: &[Inlined]) -> Positions {
    let mut used = vec![false; inlined.len()];
    for &(_, mut origin) in &sites {
        while let Origin::Inlined(index) = origin
            && !std::mem::replace(&mut used[index as usize], true)
        {
            origin = inlined[index as usize].within;
        }
    }
    let kept = (0..)
        .zip(inlined)
        .filter(|&(index, _)| used[index as usize]);
    let numbers: FxHashMap<u32, u32> = kept.clone().map(|(index, _)| index).zip(0..).collect();
    let renumber = |origin| match origin {
        Origin::Inlined(index) => Origin::Inlined(numbers[&index]),
        other => other,
    };
    for (_, origin) in &mut sites {
        *origin = renumber(*origin);
    }
    let inlined = kept.map(|(_, &copy)| Inlined {
        within: renumber(copy.within),
        ..copy
    });
    Positions {
        sites,
        inlined: inlined.collect(),
    }
}
