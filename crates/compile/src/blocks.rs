//! The blocks of a function, and the branches between them.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, DataFlowGraph, Function, Inst, InstructionData, Value,
};

/// The branches to each block, in their order.
pub(crate) fn branches(function: &Function) -> SecondaryMap<Block, Vec<Inst>> {
    let (dfg, layout) = (&function.dfg, &function.layout);
    let mut branches = SecondaryMap::<Block, Vec<Inst>>::new();
    for last in layout.blocks().filter_map(|block| layout.last_inst(block)) {
        for call in dfg.insts[last].branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            branches[call.block(&dfg.value_lists)].push(last);
        }
    }
    branches
}

/// The blocks that `inst` branches to, each once.
pub(crate) fn targets(dfg: &DataFlowGraph, inst: Inst) -> Vec<Block> {
    let calls = dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
    let mut targets: Vec<Block> = calls
        .iter()
        .map(|call| call.block(&dfg.value_lists))
        .collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

/// What `branch` passes to `target`, for each of its ways there.
pub(crate) fn arguments(dfg: &DataFlowGraph, branch: Inst, target: Block) -> Vec<Vec<Value>> {
    let calls = dfg.insts[branch].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
    let calls = calls
        .iter()
        .filter(|call| call.block(&dfg.value_lists) == target);
    calls
        .map(|call| {
            call.args(&dfg.value_lists)
                .filter_map(|arg| arg.as_value())
                .collect()
        })
        .collect()
}

/// Has `edit` change what `branch` passes to `target`.
///
/// The list is replaced and never resized. A branch that the mid-end has simplified shares its list
/// with the one that it replaced, which Cranelift still reads.
pub(crate) fn edit_arguments(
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

/// The number of loops around each block. Blocks are laid out as the source nests them, so a loop
/// spans from its header to its last branch back.
pub(crate) fn loop_depths(function: &Function) -> SecondaryMap<Block, u32> {
    let (positions, branches) = (positions(function), branches(function));
    let (mut depths, mut ends) = (SecondaryMap::new(), Vec::new());
    for block in function.layout.blocks() {
        while ends.pop_if(|end| *end < positions[block]).is_some() {}
        let sources = branches[block]
            .iter()
            .filter_map(|&branch| function.layout.inst_block(branch));
        let last = sources.map(|source| positions[source]).max();
        ends.extend(last.filter(|&last| last >= positions[block]));
        depths[block] = ends.len() as u32;
    }
    depths
}

/// Joins each block to its only predecessor, where that just jumps to it. Inlining and unrolling
/// leave many such seams, and the passes stop at the end of a block.
pub(crate) fn join(function: &mut Function) {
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
