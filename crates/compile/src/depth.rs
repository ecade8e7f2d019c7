//! Finds the functions that nest too deeply for Cranelift's mid-end.
//!
//! Its time grows with the square of the depth of the dominator tree, and with the cube of that of
//! the loops. Such a function is compiled without it, which keeps the time linear.

use cranelift_codegen::Context;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::Block;

const MAX_DOMINATORS: usize = 2_000;
const MAX_LOOPS: usize = 16;

/// `context` holds the function's flow graph and dominator tree.
///
/// Blocks are laid out as the source nests them. So a block comes after its dominators, and a loop
/// spans from its header to its last branch back.
pub(crate) fn is_moderate(context: &Context) -> bool {
    let layout = &context.func.layout;
    let positions = crate::blocks::positions(&context.func);
    let mut dominators = SecondaryMap::<Block, usize>::new();
    let mut loop_ends = Vec::new();
    layout.blocks().all(|block| {
        dominators[block] = context
            .domtree
            .idom(block)
            .map_or(0, |above| dominators[above] + 1);
        let sources = context
            .cfg
            .pred_iter(block)
            .map(|edge| positions[edge.block]);
        loop_ends.extend(sources.max());
        loop_ends.retain(|&end| end >= positions[block]);
        dominators[block] <= MAX_DOMINATORS && loop_ends.len() <= MAX_LOOPS
    })
}
