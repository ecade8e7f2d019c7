//! The index of each function in the output, once those that are not needed are left out: the marks
//! of the source, and what only the exports reach that the user does not want.

use crate::infer::collect::Input;
use ctwasm_validate::{ConstOp, Item};

pub(super) struct Indices {
    /// The functions that are left out, in ascending order.
    dropped: Vec<u32>,
}

impl Indices {
    pub(super) fn new(input: &Input<'_>) -> Self {
        let info = input.info;
        let mut is_named = vec![false; info.funcs.len()];
        let items = info.elements.iter().flat_map(|segment| &segment.items);
        for op in items.chain(info.global_inits.iter().flatten()) {
            if let ConstOp::RefFunc(func) = *op {
                is_named[func as usize] = true;
            }
        }
        let exports = info.exports.iter().map(|export| export.item);
        for item in exports.chain(input.references.taken().map(Item::Func)) {
            if let Item::Func(func) = item {
                is_named[func as usize] = true;
            }
        }
        let is_idle =
            |func| input.mark(func).is_some() || input.unwanted[input.origin(func) as usize];
        let funcs = 0..info.funcs.len() as u32;
        Self {
            dropped: funcs
                .filter(|&func| is_idle(func) && !is_named[func as usize])
                .collect(),
        }
    }

    pub(super) fn is_dropped(&self, func: u32) -> bool {
        self.dropped.binary_search(&func).is_ok()
    }

    /// Whether any function has a new index.
    pub(super) fn have_moved(&self) -> bool {
        !self.dropped.is_empty()
    }

    pub(super) fn of(&self, func: u32) -> u32 {
        func - self.dropped.partition_point(|&dropped| dropped < func) as u32
    }
}
