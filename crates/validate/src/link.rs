//! Turns the builtins that a module imports into functions that it defines, so that nothing after
//! the validator has to resolve them.
//!
//! The definitions come right after the other imports. So only imported functions change their
//! index, and the module's own keep both their index and their offsets. The bytes are left alone:
//! the declarations are renumbered here, and the code as it is read.

use crate::{Builtin, ConstOp, Item, ModuleInfo};

/// Links the builtins of a module of `size` bytes. Gives the new index of each function that was
/// imported, or nothing if none is a builtin.
pub(crate) fn link(info: &mut ModuleInfo, size: usize) -> Vec<u32> {
    let (mut others, mut builtins) = (Vec::new(), Vec::new());
    info.imports.retain(|import| {
        let Item::Func(func) = import.item else {
            return true;
        };
        let builtin = Builtin::imported_as(&import.module, &import.name);
        match builtin {
            Some(builtin) => builtins.push((func, builtin)),
            None => others.push(func),
        }
        builtin.is_none()
    });
    if builtins.is_empty() {
        return Vec::new();
    }

    info.imported.funcs = others.len() as u32;
    let types = info.funcs.clone();
    let mut numbers = vec![0; others.len() + builtins.len()];
    let order = others.iter().chain(builtins.iter().map(|(func, _)| func));
    for (new, &old) in order.enumerate() {
        numbers[old as usize] = new as u32;
        info.funcs[new] = types[old as usize];
    }
    renumber_declarations(info, &numbers);

    info.builtins = builtins.into_iter().map(|(_, builtin)| builtin).collect();
    let (mut bodies, mut end) = (Vec::new(), size);
    for definition in (info.imported.funcs..).map_while(|func| info.definition(func)) {
        bodies.push(end..end + definition.len());
        end += definition.len();
    }
    info.bodies.splice(..0, bodies);
    let defaults = (info.imported.funcs..).zip(info.builtins.iter().map(|b| b.name()));
    let named = info.func_names.iter();
    let named = named.map(|(&func, name)| (renumbered(&numbers, func), name.as_str()));
    info.func_names = defaults.chain(named).collect();
    numbers
}

/// The index of `func` once its module is linked.
pub(crate) fn renumbered(numbers: &[u32], func: u32) -> u32 {
    numbers.get(func as usize).copied().unwrap_or(func)
}

fn renumber_declarations(info: &mut ModuleInfo, numbers: &[u32]) {
    let imports = info.imports.iter_mut().map(|import| &mut import.item);
    let exports = info.exports.iter_mut().map(|export| &mut export.item);
    let items = imports.chain(exports).filter_map(|item| match item {
        Item::Func(func) => Some(func),
        _ => None,
    });
    let elements = info
        .elements
        .iter_mut()
        .flat_map(|segment| &mut segment.items);
    let constants = elements.chain(info.global_inits.iter_mut().flatten());
    let references = constants.filter_map(|op| match op {
        ConstOp::RefFunc(func) => Some(func),
        _ => None,
    });
    for func in items.chain(references).chain(&mut info.start) {
        *func = renumbered(numbers, *func);
    }
}
