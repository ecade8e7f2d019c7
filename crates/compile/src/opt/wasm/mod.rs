//! The passes on instruction lists. They see the whole module, callees first, so that a function is
//! inlined at the size that it has once it is unrolled.

mod budget;
mod builtins;
mod calls;
mod fold;
mod globals;
mod inline;
mod products;
mod select;
mod unroll;

use crate::code::{Code, check_size};
use crate::native::Support;
use crate::pass::{Pass, Passes};
use budget::Budget;
use calls::{callees_first, uses};
use ctwasm_abi::Inlined;
use ctwasm_validate::ModuleInfo;
use inline::Inliner;

/// Optimises `functions`, the module's own in their order. Gives those that still need code, with
/// their indexes, and the origins of what was inlined;
/// `referenced` are the ones that can be called from outside.
pub(crate) fn run<'a>(
    info: &ModuleInfo,
    referenced: &[u32],
    mut functions: Vec<Code<'a>>,
    passes: Passes,
    support: &Support,
) -> (Vec<(u32, Code<'a>)>, Vec<Inlined>) {
    let unused = builtins::run(info, referenced, &mut functions, support);
    if passes.has(Pass::Globals) {
        globals::run(info, &mut functions);
    }
    let first = info.imported.funcs;
    select::run(first, &mut functions);
    let uses_before = uses(first, referenced, &functions);
    let mut budget = Budget::new(&functions);
    let mut inliner = Inliner::new(info, &uses_before);
    for index in callees_first(first, &functions) {
        if !functions[index].optimized {
            continue;
        }
        if passes.has(Pass::Products)
            && let Some(code) = products::run(info, &functions[index])
        {
            functions[index] = code;
        }
        if passes.has(Pass::Inline)
            && let Some(code) = inliner.run(&functions[index], &functions, &mut budget)
            && check_size(&code.locals, &code.instrs).is_ok()
        {
            functions[index] = code;
        }
        if passes.has(Pass::Unroll)
            && let Some(instrs) = unroll::run(info, &functions[index], &mut budget)
            && check_size(&functions[index].locals, &instrs).is_ok()
        {
            functions[index].instrs = instrs;
        }
        inliner.offer(index, &functions[index]);
    }

    // A function that nothing ever used stays, so that it can be disassembled and verified.
    let uses_after = uses(first, referenced, &functions);
    let needed =
        |index: usize| uses_after[index] > 0 || !(inliner.was_inlined(index) || unused[index]);
    let functions = functions
        .into_iter()
        .enumerate()
        .filter(|(index, _)| needed(*index));
    let functions = functions.map(|(index, code)| (first + index as u32, code));
    (functions.collect(), inliner.origins)
}
