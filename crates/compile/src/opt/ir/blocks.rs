//! The blocks of a function, and the branches between them.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, DataFlowGraph, Function, Inst, InstructionData,
};

/// The branches to each block, in their order.
pub(super) fn branches(function: &Function) -> SecondaryMap<Block, Vec<Inst>> {
    let (dfg, layout) = (&function.dfg, &function.layout);
    let mut branches = SecondaryMap::<Block, Vec<Inst>>::new();
    for last in layout.blocks().filter_map(|block| layout.last_inst(block)) {
        for call in dfg.insts[last].branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            branches[call.block(&dfg.value_lists)].push(last);
        }
    }
    branches
}

/// Has `edit` change what `branch` passes to `target`.
///
/// The list is replaced and never resized. A branch that the mid-end has simplified shares its list
/// with the one that it replaced, which Cranelift still reads.
pub(super) fn edit_arguments(
    dfg: &mut DataFlowGraph,
    branch: Inst,
    target: Block,
    mut edit: impl FnMut(&mut Vec<BlockArg>),
) {
    let calls =
        dfg.insts[branch].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables);
    for call in calls {
        if call.block(&dfg.value_lists) == target {
            let mut args: Vec<BlockArg> = call.args(&dfg.value_lists).collect();
            edit(&mut args);
            *call = BlockCall::new(target, args, &mut dfg.value_lists);
        }
    }
}

/// The position of each block.
pub(crate) fn positions(function: &Function) -> SecondaryMap<Block, usize> {
    let mut positions = SecondaryMap::new();
    for (position, block) in function.layout.blocks().enumerate() {
        positions[block] = position;
    }
    positions
}

/// Joins each block to its only predecessor, where that just jumps to it. Inlining and unrolling
/// leave many such seams, and the passes stop at the end of a block.
pub(super) fn join(function: &mut Function) {
    let branches = branches(function);
    let mut next = function.layout.entry_block();
    while let Some(block) = next {
        let (dfg, layout) = (&mut function.stencil.dfg, &mut function.stencil.layout);
        while let Some(last) = layout.last_inst(block)
            && let InstructionData::Jump { destination, .. } = dfg.insts[last]
            && let successor = destination.block(&dfg.value_lists)
            // The one predecessor dominates it, so it is not a block that was visited already.
            && branches[successor].len() == 1
        {
            let params = dfg.detach_block_params(successor);
            let params = params.as_slice(&dfg.value_lists).to_vec();
            let args: Vec<_> = dfg.inst_values(last).collect();
            for (param, arg) in params.into_iter().zip(args) {
                dfg.change_to_alias(param, arg);
            }
            layout.remove_inst(last);
            while let Some(inst) = layout.first_inst(successor) {
                layout.remove_inst(inst);
                layout.append_inst(inst, block);
            }
            layout.remove_block(successor);
        }
        next = layout.next_block(block);
    }
    function.dfg.resolve_all_aliases();
}
