//! What to call a module's functions and data segments.

use crate::sections::Section;
use ctwasm_validate::{Item, ModuleInfo};
use rustc_hash::FxHashMap;
use wasmparser::{BinaryReader, Name, NameSectionReader};

/// Longer names are cut, since a report may repeat one for each instruction.
const LONGEST: usize = 256;

/// The names of a module, for look-up by index.
pub(crate) struct Names<'a> {
    funcs: FxHashMap<u32, &'a str>,
    data: FxHashMap<u32, &'a str>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(info: &'a ModuleInfo, sections: &[Section<'a>]) -> Self {
        // A later entry wins: the name section, or else the first export, or else the import.
        let imports = info.imports.iter().map(|i| (i.item, &i.name));
        let exports = info.exports.iter().rev().map(|e| (e.item, &e.name));
        let named = info.func_names.iter().map(|(&f, n)| (Item::Func(f), n));
        let mut funcs = FxHashMap::default();
        for (item, name) in imports.chain(exports).chain(named) {
            if let Item::Func(func) = item {
                funcs.insert(func, name.as_str());
            }
        }
        let mut data = FxHashMap::default();
        let mut customs = sections.iter().filter_map(Section::custom);
        if let Some((_, contents)) = customs.find(|&(name, _)| name == "name") {
            let parts = NameSectionReader::new(BinaryReader::new(contents, 0));
            for part in parts.map_while(Result::ok) {
                if let Name::Data(map) = part {
                    let entries = map.into_iter().map_while(Result::ok);
                    data.extend(entries.map(|entry| (entry.index, entry.name)));
                }
            }
        }
        Self { funcs, data }
    }

    /// What to call function `func` in a message. It is not escaped.
    pub(crate) fn func(&self, func: u32) -> String {
        match self.funcs.get(&func) {
            Some(name) => name.chars().take(LONGEST).collect(),
            None => format!("func {func}"),
        }
    }

    /// The name of data segment `index`, which a linker takes from the section that it came from.
    pub(crate) fn data(&self, index: u32) -> Option<&'a str> {
        self.data.get(&index).copied()
    }
}
