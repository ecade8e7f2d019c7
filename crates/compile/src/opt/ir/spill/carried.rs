//! What a crowded loop keeps on the stack from one iteration to the next: all that it does not
//! change, and as many of its variables as it must.

use super::{Spiller, blocks, home, size};
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{Block, Inst, InstructionData, StackSlot, Value};
use rustc_hash::FxHashMap;

/// The registers that the variables leave for the work of an iteration.
const WORKING: usize = 3;

/// A loop whose body ends in the crowded block.
struct Loop {
    header: Block,
    /// The branch into the loop, and the one that goes round.
    entry: Inst,
    latch: Inst,
}

/// A parameter of the header that could live in a slot.
struct Variable {
    param: Value,
    /// Its value in the next iteration.
    next: Value,
    /// The earliest instruction before which the slot can take that value.
    free_from: Inst,
    /// For how many instructions a register would hold it unused.
    idle: usize,
}

impl Spiller<'_> {
    /// Gives the values that are in a slot, and in no register, when `block` starts.
    pub(super) fn prepare_loop(&mut self, block: Block) -> FxHashMap<Value, StackSlot> {
        let mut in_memory = FxHashMap::default();
        if let Some(found) = self.loop_of(block) {
            self.store_invariants(block, &found, &mut in_memory);
            self.store_variables(block, &found, &mut in_memory);
        }
        in_memory
    }

    /// Blocks are laid out as the source nests them, so a branch to an earlier one closes a loop.
    fn loop_of(&self, block: Block) -> Option<Loop> {
        let (dfg, layout) = (&self.function.dfg, &self.function.layout);
        let latch = layout.last_inst(block)?;
        let calls = dfg.insts[latch].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
        let mut targets = calls.iter().map(|call| call.block(&dfg.value_lists));
        let header = targets.find(|&target| self.positions[target] <= self.positions[block])?;
        let &[entry, back] = self.branches[header].as_slice() else {
            return None;
        };
        let jumps_in = matches!(dfg.insts[entry], InstructionData::Jump { .. })
            && self.positions[layout.inst_block(entry)?] < self.positions[header];
        (jumps_in && back == latch).then_some(Loop {
            header,
            entry,
            latch,
        })
    }

    fn store_invariants(
        &mut self,
        block: Block,
        found: &Loop,
        slots: &mut FxHashMap<Value, StackSlot>,
    ) {
        let function = &*self.function;
        let insts = function.layout.block_insts(block);
        let used: Vec<Value> = insts
            .flat_map(|inst| function.dfg.inst_values(inst))
            .collect();
        let before = function.layout.inst_block(found.entry);
        for value in used {
            let (dfg, layout) = (&self.function.dfg, &self.function.layout);
            let home = home(self.function, value);
            if home.is_some_and(|home| self.positions[home] < self.positions[found.header])
                && size(dfg, value).1 == 1
                && !slots.contains_key(&value)
            {
                let definition = dfg.value_def(value).inst().filter(|_| home == before);
                let at = definition
                    .and_then(|inst| layout.next_inst(inst))
                    .unwrap_or(found.entry);
                let slot = self.new_slot(dfg.value_type(value));
                self.store_before(at, value, slot);
                slots.insert(value, slot);
            }
        }
    }

    fn store_variables(
        &mut self,
        block: Block,
        found: &Loop,
        slots: &mut FxHashMap<Value, StackSlot>,
    ) {
        let mut counts = [0; 2];
        for &param in self.function.dfg.block_params(found.header) {
            let (class, count) = size(&self.function.dfg, param);
            counts[class] += count;
        }
        let mut variables = self.variables(block, found);
        variables.sort_by_key(|variable| std::cmp::Reverse(variable.idle));
        for Variable {
            param,
            next,
            free_from,
            ..
        } in variables
        {
            let (class, _) = size(&self.function.dfg, param);
            if counts[class] + WORKING <= self.registers[class] {
                continue;
            }
            counts[class] -= 1;
            let slot = self.new_slot(self.function.dfg.value_type(param));
            if let Some(first) = self.remove_param(found, param) {
                self.store_before(found.entry, first, slot);
                self.store_before(free_from, next, slot);
                slots.insert(param, slot);
                self.moved.insert(param, (slot, block));
            }
        }
    }

    fn variables(&self, block: Block, found: &Loop) -> Vec<Variable> {
        let (dfg, layout) = (&self.function.dfg, &self.function.layout);
        let insts: Vec<Inst> = layout.block_insts(block).collect();
        // Where each value first and last occurs before the latch.
        let mut spans = FxHashMap::<Value, (usize, usize)>::default();
        for (at, &inst) in insts[..insts.len() - 1].iter().enumerate() {
            for value in dfg
                .inst_values(inst)
                .chain(dfg.inst_results(inst).iter().copied())
            {
                spans.entry(value).or_insert((at, at)).1 = at;
            }
        }
        let at_latch: Vec<Value> = dfg.inst_values(found.latch).collect();
        let may_leave = !matches!(dfg.insts[found.latch], InstructionData::Jump { .. });
        let calls =
            dfg.insts[found.latch].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
        let round = calls
            .iter()
            .filter(|call| call.block(&dfg.value_lists) == found.header);
        let nexts = round.flat_map(|call| call.args(&dfg.value_lists));
        let variables =
            dfg.block_params(found.header)
                .iter()
                .zip(nexts)
                .filter_map(|(&param, next)| {
                    let next = next.as_value()?;
                    let computed = dfg
                        .value_def(next)
                        .inst()
                        .and_then(|inst| layout.inst_block(inst));
                    // The slot is overwritten before the latch, so the old value must be dead by then.
                    let outlives =
                        at_latch.contains(&param) || may_leave && self.shared.contains(&param);
                    if outlives || computed != Some(block) || dfg.value_type(param) == I128 {
                        return None;
                    }
                    let ((first_use, last_use), (defined, next_use)) =
                        (*spans.get(&param)?, spans[&next]);
                    Some(Variable {
                        param,
                        next,
                        free_from: insts[last_use.max(defined) + 1],
                        idle: first_use + insts.len() - next_use,
                    })
                });
        variables.collect()
    }

    /// Takes `param` from the header and its arguments from both branches. Gives its first value.
    fn remove_param(&mut self, found: &Loop, param: Value) -> Option<Value> {
        let dfg = &mut self.function.dfg;
        let params = dfg.block_params(found.header);
        let index = params.iter().position(|&other| other == param)?;
        let mut first = None;
        for branch in [found.latch, found.entry] {
            blocks::edit_arguments(dfg, branch, found.header, |args| {
                first = args.remove(index).as_value();
            });
        }
        dfg.remove_block_param(param);
        first
    }
}
