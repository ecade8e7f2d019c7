//! Finds the function that a user means by a name.

use crate::{Item, ModuleInfo};

impl ModuleInfo {
    /// The function that is exported, named or imported as `name`, or else that has this index.
    pub fn find_func(&self, name: &str) -> Option<u32> {
        let bare = name.strip_prefix('$').unwrap_or(name);
        let exports = self.exports.iter().filter(|export| export.name == name);
        let named = self.func_names.iter().filter(|(_, known)| *known == bare);
        let imports = self.imports.iter();
        let imports =
            imports.filter(|i| i.name == name || format!("{}.{}", i.module, i.name) == name);
        let items = (exports.map(|export| export.item))
            .chain(named.map(|(&func, _)| Item::Func(func)))
            .chain(imports.map(|import| import.item))
            .chain(name.parse().ok().map(Item::Func));
        items.into_iter().find_map(|item| match item {
            Item::Func(func) if (func as usize) < self.funcs.len() => Some(func),
            _ => None,
        })
    }
}
