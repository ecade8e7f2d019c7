//! The elements of a table, and where generated code finds them.

use super::layout::Region;
use super::owned::Owned;
use ctwasm_abi::SPARE_ELEMENTS;
use ctwasm_validate::TableType;
use std::alloc::{self, Layout};

/// A table: references of its element type, as words.
pub(crate) struct Elements {
    pub(super) region: Owned<Region>,
    /// The elements, and then the spare ones.
    words: Vec<u64>,
    ty: TableType,
}

impl Elements {
    /// A table of nulls, unless memory is short.
    pub(crate) fn new(ty: TableType) -> Option<Self> {
        let mut table = Self {
            region: Owned::new(Box::default()),
            words: nulls((ty.minimum() as usize).checked_add(SPARE_ELEMENTS)?)?,
            ty,
        };
        table.publish();
        Some(table)
    }

    pub(crate) fn ty(&self) -> TableType {
        let len = self.words().len() as u64;
        TableType::new(self.ty.element(), len, self.ty.maximum())
    }

    pub(super) fn words(&self) -> &[u64] {
        &self.words[..self.words.len() - SPARE_ELEMENTS]
    }

    pub(super) fn words_mut(&mut self) -> &mut [u64] {
        let len = self.words().len();
        &mut self.words[..len]
    }

    pub(super) fn grow(&mut self, delta: usize, word: u64) -> Option<()> {
        let before = self.words().len();
        self.words.try_reserve(delta).ok()?;
        self.words.truncate(before);
        self.words.resize(before + delta, word);
        self.words.extend([0; SPARE_ELEMENTS]);
        self.publish();
        Some(())
    }

    fn publish(&mut self) {
        let len = self.words().len();
        self.region.publish(&mut self.words[..len]);
    }
}

/// Null elements. Unlike `vec!`, this does not abort if it fails, and unlike `resize` it touches no
/// page, so a module cannot make the host commit memory merely by declaring large tables.
fn nulls(len: usize) -> Option<Vec<u64>> {
    if len == 0 {
        return Some(Vec::new());
    }
    let layout = Layout::array::<u64>(len).ok()?;
    // SAFETY: the layout's size is not zero.
    let words = unsafe { alloc::alloc_zeroed(layout) }.cast::<u64>();
    // SAFETY: the global allocator has given `len` initialised words, with a vector's layout.
    (!words.is_null()).then(|| unsafe { Vec::from_raw_parts(words, len, len) })
}
