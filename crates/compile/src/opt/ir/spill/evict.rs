//! Walks a block with a fixed number of registers, and adds the stores and loads that this takes.

use super::fused::is_fused;
use super::{Spiller, home, size};
use cranelift_codegen::ir::{Block, Function, Inst, StackSlot, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// An instruction with those that are fused into it, which come first.
struct Step {
    insts: SmallVec<[Inst; 2]>,
    operands: SmallVec<[Value; 4]>,
}

/// A value of the original block.
#[derive(Default)]
struct Live {
    /// The steps that use it, the next one last.
    uses: SmallVec<[usize; 2]>,
    /// The value, or a copy that was loaded, while one is in a register.
    current: Option<Value>,
    slot: Option<StackSlot>,
    /// Whether the slot can serve another value once this one is dead.
    borrowed: bool,
}

struct Evictor<'s, 'f> {
    spiller: &'s mut Spiller<'f>,
    block: Block,
    values: FxHashMap<Value, Live>,
    /// By class, the values in registers and the slots that are free.
    resident: [Vec<Value>; 2],
    free: [Vec<StackSlot>; 2],
}

impl Spiller<'_> {
    pub(super) fn evict(&mut self, block: Block, in_memory: FxHashMap<Value, StackSlot>) {
        let steps = steps(self.function, block);
        let mut values = FxHashMap::<Value, Live>::default();
        let results = self
            .function
            .layout
            .block_insts(block)
            .flat_map(|i| self.function.dfg.inst_results(i));
        for &value in results.filter(|value| self.shared.contains(value)) {
            values.entry(value).or_default().uses.push(steps.len());
        }
        for (at, step) in steps.iter().enumerate().rev() {
            for &value in &step.operands {
                values.entry(value).or_default().uses.push(at);
            }
        }
        // What another block has moved has its slot for good, and may no longer exist outside it.
        for (value, live) in &mut values {
            live.slot = self.moved.get(value).map(|&(slot, _)| slot);
        }
        for (value, slot) in in_memory {
            values.entry(value).or_default().slot = Some(slot);
        }
        let mut evictor = Evictor {
            spiller: self,
            block,
            values,
            resident: Default::default(),
            free: Default::default(),
        };
        evictor.admit_arrivals(&steps);
        for step in &steps {
            evictor.step(step);
        }
    }
}

fn steps(function: &Function, block: Block) -> Vec<Step> {
    let dfg = &function.dfg;
    let mut steps = Vec::<Step>::new();
    // The operands of the step being collected, from the back, whose instructions belong to it.
    let mut fused = FxHashSet::default();
    for inst in function.layout.block_insts(block).rev() {
        let inner = dfg
            .inst_results(inst)
            .first()
            .filter(|result| fused.remove(*result));
        if inner.is_none() {
            fused.clear();
            steps.push(Step {
                insts: SmallVec::new(),
                operands: SmallVec::new(),
            });
        }
        let Some(step) = steps.last_mut() else {
            continue;
        };
        step.insts.insert(0, inst);
        step.operands.retain(|operand| Some(&*operand) != inner);
        for (at, value) in dfg.inst_values(inst).enumerate() {
            if at < dfg.inst_args(inst).len() && is_fused(dfg, inst, at, value) {
                fused.insert(value);
            }
            if size(dfg, value).1 > 0 && !step.operands.contains(&value) {
                step.operands.push(value);
            }
        }
    }
    steps.reverse();
    steps
}

impl Evictor<'_, '_> {
    fn size(&self, value: Value) -> (usize, usize) {
        size(&self.spiller.function.dfg, value)
    }

    fn used(&self, class: usize) -> usize {
        self.resident[class]
            .iter()
            .map(|&value| self.size(value).1)
            .sum()
    }

    fn admit(&mut self, value: Value, current: Value) {
        self.values.entry(value).or_default().current = Some(current);
        self.resident[self.size(value).0].push(value);
    }

    /// Counts the values from other blocks as in registers, in the order of their use and as far as
    /// they fit. The register allocator finds a place for the rest until they are needed.
    fn admit_arrivals(&mut self, steps: &[Step]) {
        for &value in steps.iter().flat_map(|step| &step.operands) {
            let (function, live) = (&*self.spiller.function, &self.values[&value]);
            let arrives = function.dfg.value_def(value).inst().is_none()
                || home(function, value) != Some(self.block);
            let (class, _) = self.size(value);
            if arrives
                && live.current.is_none()
                && live.slot.is_none()
                && self.used(class) < self.spiller.registers[class]
            {
                self.admit(value, value);
            }
        }
    }

    fn step(&mut self, step: &Step) {
        let (Some(&first), Some(&last)) = (step.insts.first(), step.insts.last()) else {
            return;
        };
        for &value in &step.operands {
            if let Live {
                current: None,
                slot,
                ..
            } = self.values[&value]
            {
                self.make_room(self.size(value), first, &step.operands);
                let loaded = slot.map(|slot| self.spiller.load_before(first, value, slot));
                self.admit(value, loaded.unwrap_or(value));
            }
        }
        for &inst in &step.insts {
            let current = |value| {
                self.values
                    .get(&value)
                    .and_then(|live| live.current)
                    .unwrap_or(value)
            };
            self.spiller.function.dfg.map_inst_values(inst, current);
        }
        for &value in &step.operands {
            self.release(value);
        }
        let results =
            SmallVec::<[Value; 2]>::from_slice(self.spiller.function.dfg.inst_results(last));
        for &result in &results {
            if self.size(result).1 > 0 && self.values.contains_key(&result) {
                self.make_room(self.size(result), first, &results);
                self.admit(result, result);
            }
        }
    }

    /// Notes a use of `value`, and frees its register and its slot if that was the last.
    fn release(&mut self, value: Value) {
        let (class, _) = self.size(value);
        if let Some(live) = self.values.get_mut(&value) {
            live.uses.pop();
            if live.uses.is_empty() {
                self.resident[class].retain(|&other| other != value);
                self.free[class].extend(live.slot.filter(|_| live.borrowed));
            }
        }
    }

    /// Evicts values other than `needed`, with stores before `at`, until `count` registers are free.
    fn make_room(&mut self, (class, count): (usize, usize), at: Inst, needed: &[Value]) {
        while self.used(class) + count > self.spiller.registers[class] {
            let movable = |value: &&Value| self.size(**value).1 == 1 && !needed.contains(value);
            let candidates = self.resident[class].iter().filter(movable);
            let Some(&value) = candidates.max_by_key(|&value| self.values[value].uses.last())
            else {
                return;
            };
            self.resident[class].retain(|&other| other != value);
            if self.values[&value].slot.is_none() {
                self.store(value, at);
            }
            self.values.entry(value).or_default().current = None;
        }
    }

    fn store(&mut self, value: Value, at: Inst) {
        let (class, _) = self.size(value);
        let function = &*self.spiller.function;
        let ty = function.dfg.value_type(value);
        let leaves =
            self.spiller.shared.contains(&value) && home(function, value) == Some(self.block);
        let slot = if leaves {
            let slot = self.spiller.new_slot(ty);
            self.spiller.moved.insert(value, (slot, self.block));
            slot
        } else {
            let widest = [
                cranelift_codegen::ir::types::I64,
                cranelift_codegen::ir::types::I8X16,
            ][class];
            self.free[class]
                .pop()
                .unwrap_or_else(|| self.spiller.new_slot(widest))
        };
        self.spiller.store_before(at, value, slot);
        let live = self.values.entry(value).or_default();
        (live.slot, live.borrowed) = (Some(slot), !leaves);
    }
}
