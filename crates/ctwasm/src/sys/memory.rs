//! The bytes of a linear memory, and where generated code finds them.

use super::layout::Region;
use super::os::Mapping;
use super::owned::Owned;
use crate::limits::MEMORY_PAGES;
use ctwasm_abi::{GUARD_SIZE, PAGE_SIZE};
use ctwasm_validate::MemoryType;
use std::io;

/// The address space of a memory under `Bounds::Guard`. Every size fits, so the memory never moves.
pub(crate) const RESERVATION: usize = (MEMORY_PAGES * PAGE_SIZE + GUARD_SIZE) as usize;

/// A linear memory.
pub(crate) struct LinearMemory {
    pub(super) region: Owned<Region>,
    pub(super) mapping: Mapping,
    maximum: Option<u64>,
}

impl LinearMemory {
    pub(crate) fn new(mut mapping: Mapping, maximum: Option<u64>) -> Self {
        assert!(mapping.bytes().len() as u64 <= MEMORY_PAGES * PAGE_SIZE);
        let region = Owned::new(Box::<Region>::default());
        region.publish(mapping.bytes_mut());
        Self {
            region,
            mapping,
            maximum,
        }
    }

    pub(super) fn grow_to(&mut self, pages: u64) -> io::Result<()> {
        assert!((self.ty().minimum()..=MEMORY_PAGES).contains(&pages));
        let resized = self.mapping.resize((pages * PAGE_SIZE) as usize);
        // The mapping may have moved even if it then failed to grow.
        self.region.publish(self.mapping.bytes_mut());
        resized
    }

    pub(crate) fn ty(&self) -> MemoryType {
        let pages = self.bytes().len() as u64 / PAGE_SIZE;
        MemoryType::new(self.mapping.label(), pages, self.maximum)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.mapping.bytes()
    }
}
