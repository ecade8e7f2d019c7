//! Finds the functions that sit in a table, or are called from there, but can never run.
//!
//! A linker keeps every function whose address is taken. In Rust that is the formatting code of
//! each panic message, even where the panic handler only traps, and that code branches on what it
//! loads.

use crate::adjacency::Adjacency;
use crate::infer::collect::Input;
use crate::infer::collect::border::shares_references;
use crate::infer::flow::Flows;
use ctwasm_validate::Item;

/// For each function, whether it is dormant. One that nothing refers to is not: its author
/// presumably wants to know whether it leaks.
pub(crate) fn find(input: &Input<'_>, flows: &Flows<'_>) -> Vec<bool> {
    let info = input.info;
    let funcs = info.funcs.len();
    if shares_references(info) {
        return vec![false; funcs];
    }
    let imports = info.imports.iter().map(|import| import.item);
    let exports = info.exports.iter().map(|export| export.item);
    let mut live = vec![true; funcs];
    live.resize(funcs + input.classes.list.len(), false);
    let uses = flows.uses(input);
    for &(_, used) in &uses {
        live[used as usize] = false;
    }
    for item in imports.chain(exports) {
        if let Item::Func(func) = item {
            live[func as usize] = true;
        }
    }
    for func in info
        .declassifications
        .iter()
        .map(|d| d.func)
        .chain(info.start)
    {
        live[func as usize] = true;
    }
    // Functions that only call each other are in no table, and so are not dormant either.
    let uses = Adjacency::new(live.len(), uses.into_iter());
    let mut from_table: Vec<_> = (0..live.len()).map(|index| index >= funcs).collect();
    uses.spread(&mut live);
    uses.spread(&mut from_table);
    live.iter_mut()
        .zip(from_table)
        .take(funcs)
        .for_each(|(live, from_table)| *live |= !from_table);
    uses.spread(&mut live);
    live[..funcs].iter().map(|live| !live).collect()
}
