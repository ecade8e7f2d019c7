//! Carries the name section over, and names the added versions of functions.

use super::Emitter;
use crate::sections::{self, vector};
use rustc_hash::FxHashMap;
use wasm_encoder::Encode;
use wasmparser::{BinaryReader, IndirectNameMap};

// The parts of the name section that change.
const FUNCTIONS: u8 = 1;
const LOCALS: u8 = 2;
const LABELS: u8 = 3;
/// The parts that go by type index: types, and the fields or parameters of types.
const BY_TYPE: [u8; 3] = [4, 10, 12];

impl Emitter<'_> {
    /// The contents of the name section, given the data of the input's. What is damaged is dropped.
    pub(super) fn name_section(&self, data: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        "name".encode(&mut out);
        let parts = sections::entries(data, 0).unwrap_or_default();
        let mut seen = [false; 256];
        for part in parts {
            let contents = match part.id {
                id if std::mem::replace(&mut seen[usize::from(id)], true) => None,
                FUNCTIONS => Some(self.function_names()),
                LOCALS => self.inner_names(part.contents, |_| true).ok(),
                LABELS => self
                    .inner_names(part.contents, |f| self.keeps_labels(f))
                    .ok(),
                id if BY_TYPE.contains(&id) => None,
                _ => Some(part.contents.to_vec()),
            };
            if let Some(contents) = contents {
                sections::append(part.id, &contents, &mut out);
            }
        }
        out
    }

    /// The index of each function of the output, with that of the function it is a version of.
    fn originals(&self) -> impl Iterator<Item = (u32, u32)> {
        let versions = (0..).zip(&self.versions);
        versions.filter_map(|(index, version)| {
            Some((
                self.indices.of(index),
                self.input.origin(version.as_ref()?.func),
            ))
        })
    }

    fn keeps_labels(&self, func: u32) -> bool {
        let defined = func.checked_sub(self.input.info.imported.funcs);
        self.input.variants.is_empty()
            && defined.is_some_and(|index| !self.flows.plans[index as usize].lost_blocks)
    }

    /// The versions of `f` after the first are `f.2`, `f.3` and so on.
    fn function_names(&self) -> Vec<u8> {
        let mut counts = FxHashMap::default();
        let names = self.originals().filter_map(|(index, func)| {
            let name = self.input.info.func_names.get(&func)?;
            Some(
                match *counts.entry(func).and_modify(|n| *n += 1).or_insert(1) {
                    1 => (index, name.clone()),
                    n => (index, format!("{}.{n}", self.input.names.func(func))),
                },
            )
        });
        vector(names, |(index, name), out| {
            index.encode(out);
            name.encode(out);
        })
    }

    /// The names of the locals or the labels of each function that `keep` accepts.
    fn inner_names(&self, part: &[u8], keep: impl Fn(u32) -> bool) -> wasmparser::Result<Vec<u8>> {
        let mut maps = FxHashMap::default();
        for entry in IndirectNameMap::new(BinaryReader::new(part, 0))? {
            let entry = entry?;
            let names = entry.names.collect::<Result<Vec<_>, _>>()?;
            let map = vector(names, |naming, out| {
                naming.index.encode(out);
                naming.name.encode(out);
            });
            maps.insert(entry.index, map);
        }
        let kept = self.originals().filter(|&(_, func)| keep(func));
        let kept = kept.filter_map(|(index, func)| Some((index, maps.get(&func)?)));
        Ok(vector(kept, |(index, map), out| {
            index.encode(out);
            out.extend(map);
        }))
    }
}
