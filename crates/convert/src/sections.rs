//! A binary module as a list of sections, to be copied with some of them replaced.

use crate::ConvertError;
use ctwasm_validate::Item;
use wasm_encoder::{Encode, ExportKind, Module, SectionId};
use wasmparser::BinaryReader;

/// A section of a module.
pub(crate) struct Section<'a> {
    pub id: u8,
    /// Where its contents start in the module.
    pub offset: usize,
    pub contents: &'a [u8],
}

impl<'a> Section<'a> {
    pub(crate) fn is(&self, id: SectionId) -> bool {
        self.id == id as u8
    }

    /// The name and the data of a custom section.
    pub(crate) fn custom(&self) -> Option<(&'a str, &'a [u8])> {
        let mut reader = BinaryReader::new(self.contents, 0);
        let name = self.is(SectionId::Custom).then(|| reader.read_string());
        Some((name?.ok()?, &self.contents[reader.current_position()..]))
    }
}

/// The sections of `module`, which has passed validation.
pub(crate) fn split(module: &[u8]) -> Result<Vec<Section<'_>>, ConvertError> {
    let header = Module::HEADER.len();
    entries(&module[header..], header).map_err(ConvertError::reread)
}

/// Reads entries that are an id, a size and contents, as sections and the parts of the name section
/// are. `bytes` start at `offset` in their module.
pub(crate) fn entries(bytes: &[u8], offset: usize) -> wasmparser::Result<Vec<Section<'_>>> {
    let mut reader = BinaryReader::new(bytes, 0);
    let mut sections = Vec::new();
    while !reader.eof() {
        let (id, size) = (reader.read_u8()?, reader.read_var_u32()?);
        sections.push(Section {
            id,
            offset: offset + reader.current_position(),
            contents: reader.read_bytes(size as usize)?,
        });
    }
    Ok(sections)
}

/// Appends a section.
pub(crate) fn append(id: u8, contents: &[u8], out: &mut Vec<u8>) {
    out.push(id);
    contents.encode(out);
}

/// The encoding of a vector of `items`.
pub(crate) fn vector<T>(
    items: impl IntoIterator<Item = T>,
    mut encode: impl FnMut(T, &mut Vec<u8>),
) -> Vec<u8> {
    let mut contents = Vec::new();
    let count = items.into_iter().map(|i| encode(i, &mut contents)).count();
    let mut out = Vec::with_capacity(contents.len() + 5);
    count.encode(&mut out);
    out.extend(contents);
    out
}

/// The kind and the index of an import or an export.
pub(crate) fn kind_and_index(item: Item) -> (ExportKind, u32) {
    match item {
        Item::Func(index) => (ExportKind::Func, index),
        Item::Table(index) => (ExportKind::Table, index),
        Item::Memory(index) => (ExportKind::Memory, index),
        Item::Global(index) => (ExportKind::Global, index),
    }
}

/// Appends an entry of the export section.
pub(crate) fn export(name: &str, item: Item, out: &mut Vec<u8>) {
    let (kind, index) = kind_and_index(item);
    name.encode(out);
    kind.encode(out);
    index.encode(out);
}
