//! Finds the functions that sit in a table, or are called from there, but can never run.
//!
//! A linker keeps every function whose address is taken. In Rust that is the formatting code of
//! each panic message, even where the panic handler only traps, and that code branches on what it
//! loads.

use super::Input;
use super::graph::Adjacency;
use super::plan::Plan;
use ctwasm_validate::{Item, ValType};

/// For each function, whether it is dormant. One that nothing refers to is not: its author
/// presumably wants to know whether it leaks.
pub(super) fn find(input: &Input<'_>, plans: &[Plan<'_>]) -> Vec<bool> {
    let info = input.info;
    let funcs = info.funcs.len();
    let imports = info.imports.iter().map(|import| import.item);
    let exports = info.exports.iter().map(|export| export.item);
    let mut live = vec![true; funcs];
    live.resize(funcs + input.classes.list.len(), false);
    let uses = input.uses(plans);
    for &(_, used) in &uses {
        live[used as usize] = false;
    }
    for item in imports.chain(exports) {
        let shares_references = match item {
            Item::Table(_) => true,
            Item::Memory(_) => false,
            Item::Global(global) => info.globals[global as usize].content() == ValType::FuncRef,
            Item::Func(func) => {
                live[func as usize] = true;
                let ty = info.func_type(func);
                ty.params().contains(&ValType::FuncRef) || ty.results().contains(&ValType::FuncRef)
            }
        };
        if shares_references {
            return vec![false; funcs];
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
