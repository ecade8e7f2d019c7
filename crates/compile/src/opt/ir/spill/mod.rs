//! Decides which values of a kernel live on the stack, so that the register allocator need not.
//!
//! That allocator weighs whole live ranges. In a long block where more values are alive than there
//! are registers, it spills running sums as readily as inputs that are not needed for a while. In
//! straight-line code the best choice is known (Belady, 1966): evict the value whose next use is
//! furthest away. This pass does so, with stack slots of its own.

mod carried;
mod evict;
mod frame;
mod fused;

use super::inspect::{home, shared_values};
use super::pressure::{PerClass, size};
use super::uses::Uses;
use crate::blocks;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    Block, Function, Inst, InstBuilder, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most values that a branch may pass: making room for them takes time cubic in their number.
pub(super) const MAX_OPERANDS: usize = 100;

/// What is known of the whole function while its blocks are rewritten.
struct Spiller<'a> {
    function: &'a mut Function,
    registers: PerClass,
    /// The values that some block other than their own uses.
    shared: FxHashSet<Value>,
    /// Values that other blocks must take from a slot, with the block that has dealt with them.
    moved: FxHashMap<Value, (StackSlot, Block)>,
    positions: SecondaryMap<Block, usize>,
    branches: SecondaryMap<Block, Vec<Inst>>,
}

/// `crowded` are blocks that make no call, and need more than `registers`.
pub(super) fn run(function: &mut Function, crowded: &[Block], registers: PerClass) {
    let first_slot = function.sized_stack_slots.len();
    let uses = Uses::prune(function);
    for &block in crowded {
        fused::make_private(function, block, &uses);
    }
    Uses::prune(function);
    let (shared, branches) = (shared_values(function), blocks::branches(function));
    let positions = blocks::positions(function);
    let mut spiller = Spiller {
        function,
        registers,
        shared,
        moved: FxHashMap::default(),
        positions,
        branches,
    };
    let in_memory: Vec<_> = crowded
        .iter()
        .map(|&block| spiller.prepare_loop(block))
        .collect();
    for (&block, in_memory) in crowded.iter().zip(in_memory) {
        spiller.evict(block, in_memory);
    }
    spiller.reload_elsewhere();
    frame::sort_slots(function, first_slot);
}

impl Spiller<'_> {
    fn new_slot(&mut self, ty: Type) -> StackSlot {
        let size = ty.bytes().max(8);
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, size, size.ilog2() as u8);
        self.function.create_sized_stack_slot(data)
    }

    fn store_before(&mut self, inst: Inst, value: Value, slot: StackSlot) {
        FuncCursor::new(self.function)
            .at_inst(inst)
            .ins()
            .stack_store(I64, value, slot, 0);
    }

    fn load_before(&mut self, inst: Inst, like: Value, slot: StackSlot) -> Value {
        let ty = self.function.dfg.value_type(like);
        let mut cursor = FuncCursor::new(self.function).at_inst(inst);
        let value = cursor.ins().stack_load(I64, ty, slot, 0);
        // Cranelift would fuse a load with its only user, and then compute the address separately.
        // This second use is dead, so it generates no code.
        cursor.ins().bnot(value);
        value
    }

    /// Makes each use of a moved value, outside the block that moved it, load it.
    fn reload_elsewhere(&mut self) {
        let layout = &self.function.layout;
        let all = layout
            .blocks()
            .flat_map(|block| layout.block_insts(block).map(move |i| (block, i)));
        for (block, inst) in all.collect::<Vec<_>>() {
            let mut values: Vec<Value> = self.function.dfg.inst_values(inst).collect();
            for value in &mut values {
                if let Some(&(slot, _)) = self.moved.get(value).filter(|moved| moved.1 != block) {
                    *value = self.load_before(inst, *value, slot);
                }
            }
            self.function
                .dfg
                .overwrite_inst_values(inst, values.into_iter());
        }
    }
}
