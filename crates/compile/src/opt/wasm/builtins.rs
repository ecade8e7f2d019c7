//! Leaves to the CPU the builtins that it has instructions for. The others are ordinary functions.

use super::calls::uses;
use crate::code::{Code, Instr};
use crate::native::Support;
use ctwasm_validate::ModuleInfo;

/// Replaces the calls of such builtins. Their definitions shrink to one such call, for what reaches
/// them in another way. Says of each function whether it is a definition that nothing reaches.
pub(super) fn run(
    info: &ModuleInfo,
    referenced: &[u32],
    functions: &mut [Code],
    support: &Support,
) -> Vec<bool> {
    let first = info.imported.funcs;
    let native = |func| info.builtin(func).filter(|&builtin| support.has(builtin));
    let mut unused = vec![false; functions.len()];
    if (first..)
        .take(functions.len())
        .all(|func| native(func).is_none())
    {
        return unused;
    }
    for (func, code) in (first..).zip(functions.iter_mut()) {
        if let Some(builtin) = native(func) {
            let params = builtin.ty().params().len();
            let args = (0..params as u32).map(Instr::Get);
            code.instrs = args.chain([Instr::Builtin(builtin), Instr::End]).collect();
            code.locals.truncate(params);
        }
        for instr in &mut code.instrs {
            if let Instr::Call(callee, _) = *instr
                && let Some(builtin) = native(callee)
            {
                *instr = Instr::Builtin(builtin);
            }
        }
    }
    for ((func, unused), uses) in (first..)
        .zip(&mut unused)
        .zip(uses(first, referenced, functions))
    {
        *unused = uses == 0 && native(func).is_some();
    }
    unused
}
