//! How many registers a block needs.

use super::inspect::definition;
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{DataFlowGraph, Inst, Opcode, Value};
use ctwasm_abi::Arch;
use rustc_hash::{FxHashMap, FxHashSet};

/// A count for the general registers and one for the vector registers.
pub(super) type PerClass = [usize; 2];

/// The registers to plan with. One or two are left for Cranelift's temporaries.
pub(super) fn registers(arch: Arch) -> PerClass {
    if arch == Arch::X86_64 {
        [13, 15]
    } else {
        [25, 30]
    }
}

/// The class of the registers that `value` takes, and how many. A constant takes none.
pub(super) fn size(dfg: &DataFlowGraph, value: Value) -> (usize, usize) {
    let ty = dfg.value_type(value);
    let count = match definition(dfg, value) {
        Some((Opcode::Iconst | Opcode::Vconst, _)) => 0,
        _ if ty == I128 => 2,
        _ => 1,
    };
    (usize::from(!ty.is_int()), count)
}

/// How many loads and stores `insts` need in this order, if the value that is evicted is always the
/// one whose next use is furthest away.
pub(super) fn spills(dfg: &DataFlowGraph, insts: &[Inst], registers: PerClass) -> usize {
    // From the back: each operand and result, with the position of its next use.
    let mut next = FxHashMap::default();
    let mut events = Vec::new();
    for (at, &inst) in insts.iter().enumerate().rev() {
        events.extend(
            dfg.inst_results(inst)
                .iter()
                .map(|&value| (value, next.remove(&value))),
        );
        events.extend(
            dfg.inst_values(inst)
                .map(|value| (value, next.insert(value, at))),
        );
    }
    // What is left comes from other blocks, and is there from the start.
    events.extend(next.into_iter().map(|(value, at)| (value, Some(at))));
    let mut resident: [Vec<(usize, Value)>; 2] = Default::default();
    let mut stored = FxHashSet::default();
    let mut count = 0;
    for (value, next) in events.into_iter().rev() {
        let (class, 1..) = size(dfg, value) else {
            continue;
        };
        let resident = &mut resident[class];
        match resident.iter().position(|&(_, other)| other == value) {
            Some(at) => drop(resident.swap_remove(at)),
            None => count += usize::from(stored.contains(&value)),
        }
        resident.extend(next.map(|next| (next, value)));
        if resident.len() > registers[class]
            && let Some(furthest) = (0..resident.len()).max_by_key(|&at| resident[at])
        {
            count += usize::from(stored.insert(resident.swap_remove(furthest).1));
        }
    }
    count
}
