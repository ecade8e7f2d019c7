//! Stores both halves of a register at once, where a trap cannot tell.
//!
//! A wide store that faults writes nothing. So do two narrow ones if the high half comes first, or
//! if it is known to be in bounds.

use super::kind::uncast;
use crate::native::{Mark, Marks, Native};
use crate::opt::ir::inspect::{Effect, effect};
use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, InstructionData, Value};
use rustc_hash::FxHashMap;

/// A store of a vector.
#[derive(Clone, Copy)]
struct Store {
    inst: Inst,
    value: Value,
    address: Value,
    offset: i64,
    may_fault: bool,
}

pub(super) fn merge(function: &mut Function, marks: &mut Marks, block: Block) {
    // For each address, the highest offset at which a vector is known to be in bounds.
    let mut reached = FxHashMap::<Value, i64>::default();
    let mut previous: Option<Store> = None;
    for inst in function.layout.block_insts(block).collect::<Vec<_>>() {
        let dfg = &function.dfg;
        if effect(dfg, inst) == Effect::None {
            continue;
        }
        let first = previous.take();
        match dfg.insts[inst] {
            InstructionData::Load { arg, offset, .. } if dfg.ctrl_typevar(inst) == I8X16 => {
                let last = i64::from(offset)
                    + if marks.get(inst) == Some(Mark::Wide) {
                        16
                    } else {
                        0
                    };
                let highest = reached.entry(arg).or_insert(last);
                *highest = last.max(*highest);
            }
            InstructionData::Store {
                args: [value, address],
                offset,
                flags,
                ..
            } if dfg.value_type(value) == I8X16 => {
                let (value, offset) = (uncast(dfg, value), offset.into());
                let known = reached
                    .get(&address)
                    .is_some_and(|&highest| highest >= offset);
                let may_fault = !known && !dfg.mem_flags[flags].notrap();
                let second = Store {
                    inst,
                    value,
                    address,
                    offset,
                    may_fault,
                };
                match first.and_then(|first| in_order(dfg, marks, first, second)) {
                    Some([low, high]) => {
                        marks.set(low.inst, Mark::Wide);
                        function.layout.remove_inst(high.inst);
                    }
                    None => previous = Some(second),
                }
            }
            _ => {}
        }
    }
}

/// The low and the high one of two stores that follow each other, if one can stand for both.
fn in_order(dfg: &DataFlowGraph, marks: &Marks, first: Store, second: Store) -> Option<[Store; 2]> {
    let rises = first.offset < second.offset;
    let [low, high] = if rises {
        [first, second]
    } else {
        [second, first]
    };
    let split = dfg.value_def(high.value).inst()?;
    let flags = |store: Store| dfg.insts[store.inst].memflags();
    (marks.get(split) == Some(Mark::Native(Native::High))
        && uncast(dfg, dfg.inst_args(split)[0]) == low.value
        && (low.address, low.offset + 16, flags(low)) == (high.address, high.offset, flags(high))
        && !(rises && high.may_fault))
        .then_some([low, high])
}
