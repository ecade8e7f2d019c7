//! The module's imports and exports as the output will have them, and the functions that they need.

use crate::ConvertError;
use crate::adjacency::Adjacency;
use crate::infer::options::{InferOptions, refuse};
use crate::references::References;
use ctwasm_validate::{Builtin, Item, Mark, ModuleInfo};

/// `info` with its builtins labelled, and without the exported functions that the user leaves out.
pub(crate) fn declarations(
    info: &ModuleInfo,
    options: &InferOptions,
) -> Result<ModuleInfo, ConvertError> {
    let mut info = info.clone();
    for import in &info.imports {
        if let Item::Func(func) = import.item
            && let Some(builtin) = Builtin::imported_as(&import.module, &import.name)
        {
            info.funcs[func as usize] = info.types.len() as u32;
            info.types.push(builtin.ty());
        }
    }
    for import in info.imports.iter().filter(|i| i.module == Mark::MODULE) {
        if Mark::of(&info, import).is_none() {
            return refuse(format!(
                "`{}` has no mark `{}` of that type",
                Mark::MODULE,
                import.name
            ));
        }
    }
    for name in &options.exports {
        if !info.exports.iter().any(|export| export.name == *name) {
            return refuse(format!("the module has no export `{name}`"));
        }
    }
    if !options.exports.is_empty() {
        info.exports.retain(|export| match export.item {
            Item::Func(_) | Item::Table(_) => options.exports.contains(&export.name),
            Item::Memory(_) | Item::Global(_) => true,
        });
    }
    Ok(info)
}

/// For each function, whether an export or the start function may come to call it.
pub(crate) fn reached(info: &ModuleInfo, references: &References) -> Vec<bool> {
    // After the functions comes a node for each type, for the calls through a table.
    let funcs = info.funcs.len() as u32;
    let mut firsts = rustc_hash::FxHashMap::default();
    let types = (funcs..).zip(&info.types).map(|(node, ty)| {
        let erased = |types: &[ctwasm_validate::ValType]| {
            Vec::from_iter(types.iter().map(|ty| ty.to_public()))
        };
        *firsts
            .entry((erased(ty.params()), erased(ty.results())))
            .or_insert(node)
    });
    let types: Vec<_> = types.collect();
    let mut uses = references.direct_calls.clone();
    uses.extend(
        references
            .calls
            .iter()
            .map(|call| (call.func, types[call.ty as usize])),
    );
    uses.extend(
        references
            .taken()
            .map(|func| (types[info.funcs[func as usize] as usize], func)),
    );

    let mut reached = vec![false; funcs as usize + types.len()];
    let exports = info.exports.iter().map(|export| export.item);
    for item in exports.chain(info.start.map(Item::Func)) {
        if let Item::Func(func) = item {
            reached[func as usize] = true;
        }
    }
    if shares_references(info) {
        references
            .taken()
            .for_each(|func| reached[func as usize] = true);
    }
    Adjacency::new(reached.len(), uses.into_iter()).spread(&mut reached);
    reached.truncate(funcs as usize);
    reached
}

/// Whether a reference to a function may cross the module's border.
pub(crate) fn shares_references(info: &ModuleInfo) -> bool {
    use ctwasm_validate::ValType::FuncRef;
    let imports = info.imports.iter().map(|import| import.item);
    let mut items = imports.chain(info.exports.iter().map(|export| export.item));
    items.any(|item| match item {
        Item::Table(_) => true,
        Item::Memory(_) => false,
        Item::Global(global) => info.globals[global as usize].content() == FuncRef,
        Item::Func(func) => {
            let ty = info.func_type(func);
            ty.params().contains(&FuncRef) || ty.results().contains(&FuncRef)
        }
    })
}
