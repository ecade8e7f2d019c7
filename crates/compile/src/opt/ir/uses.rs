//! How often each value is used.

use super::inspect::{Effect, effect, instructions};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Function, Inst, Value};
use rustc_hash::FxHashSet;

/// The number of uses of each value in a function.
pub(super) struct Uses(SecondaryMap<Value, u32>);

impl Uses {
    /// Counts the uses, those by dead code included.
    pub(super) fn count_all(function: &Function) -> Self {
        let (dfg, layout) = (&function.dfg, &function.layout);
        let mut counts = SecondaryMap::<Value, u32>::with_capacity(dfg.num_values());
        let insts = layout.blocks().flat_map(|block| layout.block_insts(block));
        for value in insts.flat_map(|inst| dfg.inst_values(inst)) {
            counts[value] += 1;
        }
        Self(counts)
    }

    /// Removes the arithmetic that nothing uses, and counts the uses of the rest.
    pub(super) fn prune(function: &mut Function) -> Self {
        Self::prune_with(function, &FxHashSet::default())
    }

    /// The same, where the `spare` loads may go as well.
    pub(super) fn prune_with(function: &mut Function, spare: &FxHashSet<Inst>) -> Self {
        let Self(mut counts) = Self::count_all(function);
        let mut work = instructions(function);
        let (dfg, layout) = (&function.stencil.dfg, &mut function.stencil.layout);
        while let Some(inst) = work.pop() {
            if dfg
                .inst_results(inst)
                .iter()
                .all(|&result| counts[result] == 0)
                && (effect(dfg, inst) == Effect::None || spare.contains(&inst))
                && layout.inst_block(inst).is_some()
            {
                layout.remove_inst(inst);
                for value in dfg.inst_values(inst) {
                    counts[value] -= 1;
                    work.extend(dfg.value_def(value).inst().filter(|_| counts[value] == 0));
                }
            }
        }
        Self(counts)
    }

    pub(super) fn count(&self, value: Value) -> u32 {
        self.0[value]
    }
}
