//! Reads the name section. It has no effect on validity, so a damaged one just gives fewer names.

use crate::{Export, Features, Item, encoding};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;
use std::sync::OnceLock;
use wasmparser::{BinaryReader, Name, NameMap, NameSectionReader, Naming};

/// The function names of the name section, by index. Most loads need none of them, so they are
/// decoded at the first use.
#[derive(Clone, Default)]
pub struct FuncNames {
    /// The contents of the section.
    encoded: Box<[u8]>,
    decoded: OnceLock<BTreeMap<u32, String>>,
    /// The first export of each function that has one.
    exported: OnceLock<BTreeMap<u32, usize>>,
}

impl FuncNames {
    pub(crate) fn new(section: &[u8]) -> Self {
        Self {
            encoded: section.into(),
            ..Self::default()
        }
    }

    /// The name of `func`, or else that of the first of `exports` that exports it.
    pub(crate) fn or_export<'a>(&'a self, func: u32, exports: &'a [Export]) -> Option<&'a str> {
        let exported = || {
            let first = self.exported.get_or_init(|| {
                let last_to_first = exports.iter().enumerate().rev();
                let funcs = last_to_first.filter_map(|(i, export)| match export.item {
                    Item::Func(func) => Some((func, i)),
                    _ => None,
                });
                funcs.collect()
            });
            Some(&exports.get(*first.get(&func)?)?.name)
        };
        self.get(&func).or_else(exported).map(String::as_str)
    }
}

/// Of two names for a function, the later counts.
impl<'a> FromIterator<(u32, &'a str)> for FuncNames {
    fn from_iter<I: IntoIterator<Item = (u32, &'a str)>>(names: I) -> Self {
        let mut map = BTreeMap::new();
        map.extend(
            names
                .into_iter()
                .map(|(func, name)| (func, name.to_owned())),
        );
        Self {
            decoded: map.into(),
            ..Self::default()
        }
    }
}

impl Deref for FuncNames {
    type Target = BTreeMap<u32, String>;

    fn deref(&self) -> &Self::Target {
        self.decoded.get_or_init(|| {
            let map = Names(BinaryReader::new(&self.encoded, 0))
                .subsections()
                .find_map(function_map);
            let names = map.into_iter().flat_map(entries);
            names
                .map(|entry| (entry.index, entry.name.to_owned()))
                .collect()
        })
    }
}

impl fmt::Debug for FuncNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

fn entries(map: NameMap<'_>) -> impl Iterator<Item = Naming<'_>> {
    map.into_iter().map_while(Result::ok)
}

fn function_map(name: Name<'_>) -> Option<NameMap<'_>> {
    match name {
        Name::Function(map) => Some(map),
        _ => None,
    }
}

/// The contents of a name section.
#[derive(Clone)]
pub(crate) struct Names<'a>(BinaryReader<'a>);

impl<'a> Names<'a> {
    /// Finds the name section among the bytes that have arrived. It follows the code, so an error
    /// in a function has to look ahead for it.
    pub(crate) fn find(module: &'a [u8]) -> Self {
        let search = || {
            let mut sections = encoding::reader(module, 0..module.len(), Features::ALL);
            sections
                .read_bytes(wasm_encoder::Module::HEADER.len())
                .ok()?;
            loop {
                let id = sections.read_u8().ok()?;
                let mut contents = sections.read_reader().ok()?;
                if id == 0 && contents.read_string().ok()? == "name" {
                    return Some(contents);
                }
            }
        };
        Self(search().unwrap_or_else(|| BinaryReader::new(&[], 0)))
    }

    fn subsections(&self) -> impl Iterator<Item = Name<'a>> + use<'a> {
        NameSectionReader::new(self.0.clone()).map_while(Result::ok)
    }

    fn lookup(
        &self,
        index: u32,
        select: impl FnMut(Name<'a>) -> Option<NameMap<'a>>,
    ) -> Option<&'a str> {
        let map = self.subsections().find_map(select)?;
        Some(entries(map).find(|entry| entry.index == index)?.name)
    }

    pub(crate) fn function(&self, index: u32) -> Option<&'a str> {
        self.lookup(index, function_map)
    }

    pub(crate) fn local(&self, func: u32, index: u32) -> Option<&'a str> {
        self.lookup(index, |name| match name {
            Name::Local(maps) => {
                let mut maps = maps.into_iter().map_while(Result::ok);
                Some(maps.find(|map| map.index == func)?.names)
            }
            _ => None,
        })
    }

    pub(crate) fn global(&self, index: u32) -> Option<&'a str> {
        self.lookup(index, |name| match name {
            Name::Global(map) => Some(map),
            _ => None,
        })
    }

    pub(crate) fn memory(&self, index: u32) -> Option<&'a str> {
        self.lookup(index, |name| match name {
            Name::Memory(map) => Some(map),
            _ => None,
        })
    }
}
