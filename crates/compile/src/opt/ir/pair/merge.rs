//! Carries out a plan. The low value of each pair becomes the whole register, which whatever takes
//! that value alone can still use. What takes the high one alone gets it split off.

use super::kind::{is_cast, is_constant, load, uncast};
use super::plan::{Halves, Pair, Plan, Source};
use crate::blocks;
use crate::native::{Half, Mark, Marks, Native, cast};
use crate::opt::ir::inspect::home;
use crate::opt::ir::order;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{Block, Function, Inst, Value, ValueDef};
use rustc_hash::FxHashMap;

struct Merger<'a> {
    function: &'a mut Function,
    marks: &'a mut Marks,
    plan: &'a Plan,
    positions: SecondaryMap<Block, usize>,
    /// For each block, the positions of the low and the high parameter of each of its pairs.
    parameters: SecondaryMap<Block, Vec<[usize; 2]>>,
    /// What each block has joined and split off so far.
    joined: FxHashMap<(Halves, Block), Value>,
    split: FxHashMap<(Value, Block), Value>,
}

/// Gives the blocks with wide operations.
pub(super) fn run(function: &mut Function, marks: &mut Marks, plan: &Plan) -> Vec<Block> {
    let pairs = || plan.kept().map(|pair| &plan.pairs[pair]);
    let operations = pairs().filter(|pair| pair.source == Source::Operation);
    let mut changed: Vec<Block> = operations.map(|pair| pair.block).collect();
    changed.dedup();
    if changed.is_empty() {
        return changed;
    }
    for &block in &changed {
        order::apply(function, block, &plan.orders[&block]);
    }
    let mut parameters = SecondaryMap::<Block, Vec<[usize; 2]>>::new();
    for pair in pairs().filter(|pair| pair.source == Source::Parameter) {
        parameters[pair.block].push(pair.values.map(|value| function.dfg.value_def(value).num()));
    }
    let mut merger = Merger {
        positions: blocks::positions(function),
        function,
        marks,
        plan,
        parameters,
        joined: FxHashMap::default(),
        split: FxHashMap::default(),
    };
    for block in merger.function.layout.blocks().collect::<Vec<_>>() {
        for inst in merger
            .function
            .layout
            .block_insts(block)
            .collect::<Vec<_>>()
        {
            merger.visit(block, inst);
        }
    }
    for pair in pairs() {
        match function.dfg.value_def(pair.values[1]) {
            ValueDef::Param(..) => function.dfg.remove_block_param(pair.values[1]),
            twin => function.layout.remove_inst(twin.unwrap_inst()),
        }
    }
    changed
}

impl Merger<'_> {
    fn visit(&mut self, block: Block, inst: Inst) {
        let result = self.function.dfg.inst_results(inst).first();
        match result.and_then(|&result| self.plan.half(result)) {
            Some((pair, _)) if pair.source == Source::Load => self.load(inst, pair),
            Some((pair, Half::Low)) => self.operation(inst, pair),
            Some((_, Half::High)) => {}
            // Each user of a cast looks through it.
            None if is_cast(&self.function.dfg, inst) => {}
            None => {
                self.pass_pairs(block, inst);
                self.split_operands(block, inst);
            }
        }
    }

    /// The wide load stands where the first of the two stood.
    fn load(&mut self, inst: Inst, pair: &Pair) {
        let low = self.function.dfg.value_def(pair.values[0]).unwrap_inst();
        if self.marks.get(low).is_none() {
            self.marks.set(low, Mark::Wide);
            if low != inst {
                self.function.layout.remove_inst(low);
                self.function.layout.insert_inst(low, inst);
            }
        }
    }

    fn operation(&mut self, inst: Inst, pair: &Pair) {
        for (at, &(halves, block)) in pair.inputs.iter().enumerate() {
            let dfg = &self.function.dfg;
            let shape = dfg.value_type(dfg.inst_args(inst)[at]);
            // Cranelift has a better shuffle for one value twice, but not for two casts of it.
            let value = if at > 0 && pair.inputs[at - 1].0 == halves {
                dfg.inst_args(inst)[at - 1]
            } else {
                self.wide(halves, block, inst)
            };
            let value = cast(
                &mut FuncCursor::new(self.function).at_inst(inst),
                value,
                shape,
            );
            self.function.dfg.inst_args_mut(inst)[at] = value;
        }
        let mark = match self.marks.get(inst) {
            Some(Mark::Native(native)) => Mark::WideNative(native),
            _ => Mark::Wide,
        };
        self.marks.set(inst, mark);
    }

    /// Has the branch `inst` pass one value for each pair of parameters.
    fn pass_pairs(&mut self, block: Block, inst: Inst) {
        for target in blocks::targets(&self.function.dfg, inst) {
            let pairs = self.parameters[target].clone();
            if pairs.is_empty() {
                continue;
            }
            let mut lists = blocks::arguments(&self.function.dfg, inst, target);
            for args in &mut lists {
                let mut kept: Vec<Option<Value>> = args.iter().copied().map(Some).collect();
                for &[low, high] in &pairs {
                    let halves = [low, high].map(|at| uncast(&self.function.dfg, args[at]));
                    let value = self.wide(halves, block, inst);
                    let value = cast(
                        &mut FuncCursor::new(self.function).at_inst(inst),
                        value,
                        I8X16,
                    );
                    (kept[low], kept[high]) = (Some(value), None);
                }
                *args = kept.into_iter().flatten().collect();
            }
            let mut lists = lists.into_iter();
            blocks::edit_arguments(&mut self.function.dfg, inst, target, |args| {
                *args = lists.next().into_iter().flatten().map(Into::into).collect();
            });
        }
    }

    fn split_operands(&mut self, block: Block, inst: Inst) {
        let mut values: Vec<Value> = self.function.dfg.inst_values(inst).collect();
        for value in &mut values {
            if let (whole, Half::High) = self.place(uncast(&self.function.dfg, *value)) {
                let shape = self.function.dfg.value_type(*value);
                let cursor = &mut FuncCursor::new(self.function).at_inst(inst);
                let half = *(self.split.entry((whole, block)))
                    .or_insert_with(|| self.marks.insert(cursor, Native::High, &[whole; 2]));
                *value = cast(cursor, half, shape);
            }
        }
        (self.function.dfg).overwrite_inst_values(inst, values.into_iter());
    }

    /// The register that holds `value`, and the half.
    fn place(&self, value: Value) -> (Value, Half) {
        match self.plan.half(value) {
            Some((pair, half)) => (pair.values[0], half),
            None => (value, Half::Low),
        }
    }

    /// A value that has `halves`, for `user` in `block`.
    fn wide(&mut self, halves @ [low, high]: Halves, block: Block, user: Inst) -> Value {
        let dfg = &mut self.function.dfg;
        if self.plan.find(halves).is_some() {
            return low;
        }
        if low == high && self.plan.half(low).is_none() {
            if let Some((inst, ..)) = load(dfg, low) {
                self.marks.set(inst, Mark::Broadcast);
                return low;
            }
            // To load a constant again costs less than to keep a register for it.
            if is_constant(dfg, low) {
                let copy = dfg.clone_inst(dfg.value_def(low).unwrap_inst());
                self.function.layout.insert_inst(copy, user);
                self.marks.set(copy, Mark::Wide);
                return self.function.dfg.first_result(copy);
            }
        }

        // What a loop does not change is joined before it. Of two blocks that dominate a third, the
        // later is dominated by the other.
        let homes = halves
            .into_iter()
            .filter_map(|value| home(self.function, value));
        let home = homes.max_by_key(|&home| self.positions[home]);
        let outer = home.filter(|&home| self.plan.depths[home] < self.plan.depths[block]);
        let last = outer.and_then(|outer| self.function.layout.last_inst(outer));
        let [(a, of_a), (b, of_b)] = halves.map(|value| self.place(value));
        let cursor = &mut FuncCursor::new(self.function).at_inst(last.unwrap_or(user));
        *(self.joined.entry((halves, outer.unwrap_or(block))))
            .or_insert_with(|| self.marks.insert(cursor, Native::Join(of_a, of_b), &[a, b]))
    }
}
