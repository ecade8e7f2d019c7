//! Filling and copying memories and tables, whichever way the CPU guesses a branch.
//!
//! Each operation checks its ranges, and then waits at a barrier, so that nothing moves on a wrong
//! guess of the check or of the request. Out of bounds, it gives `None` and changes nothing.
//!
//! The C library's routines never look at the bytes, but a wrong guess of one of their own branches
//! runs a little past a range. The gap after each memory keeps such a write out of the next. Such a
//! read may find a secret, so a second barrier follows a copy to a public place.

use super::machine::Machine;
use ctwasm_validate::Label;
use std::ptr;

/// The operands of a copy.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub(crate) to: usize,
    pub(crate) from: usize,
    pub(crate) len: usize,
}

fn part<T>(all: &[T], start: usize, len: usize) -> Option<&[T]> {
    all.get(start..)?.get(..len)
}

fn part_mut<T>(all: &mut [T], start: usize, len: usize) -> Option<&mut [T]> {
    all.get_mut(start..)?.get_mut(..len)
}

impl Machine {
    /// Waits until the CPU knows that it has come here by right.
    #[inline]
    pub(crate) fn settle(&self) {
        (self.barrier)();
    }

    pub(crate) fn fill_memory(
        &mut self,
        memory: usize,
        at: usize,
        byte: u8,
        len: usize,
    ) -> Option<()> {
        let target = part_mut(self.memories[memory].mapping.bytes_mut(), at, len)?;
        (self.barrier)();
        target.fill(byte);
        Some(())
    }

    pub(crate) fn init_memory(&mut self, memory: usize, data: &[u8], span: Span) -> Option<()> {
        let source = part(data, span.from, span.len)?.as_ptr();
        // SAFETY: `part` has checked the range.
        unsafe { self.copy_to_memory(memory, source, span) }
    }

    pub(crate) fn copy_memory(&mut self, to: usize, from: usize, span: Span) -> Option<()> {
        let source = &self.memories[from];
        part(source.bytes(), span.from, span.len)?;
        let source = (source.region.base() + span.from) as *const u8;
        // SAFETY: `part` has checked the range.
        unsafe { self.copy_to_memory(to, source, span) }
    }

    /// # Safety
    ///
    /// `span.len` bytes can be read at `source`.
    unsafe fn copy_to_memory(
        &mut self,
        memory: usize,
        source: *const u8,
        span: Span,
    ) -> Option<()> {
        let memory = &self.memories[memory];
        part(memory.bytes(), span.to, span.len)?;
        let target = (memory.region.base() + span.to) as *mut u8;
        // Chosen before the first barrier, so that this is not a guess either.
        let after = std::hint::black_box(match memory.mapping.label() {
            Label::Public => self.barrier,
            Label::Secret => || (),
        });
        (self.barrier)();
        // SAFETY: both ranges are checked, and `&mut self` shows that nothing borrows the target.
        unsafe { ptr::copy(source, target, span.len) };
        after();
        Some(())
    }

    pub(crate) fn fill_table(
        &mut self,
        table: usize,
        at: usize,
        bits: u128,
        len: usize,
    ) -> Option<()> {
        let word = self.word_for(table, bits);
        let target = part_mut(self.tables[table].words_mut(), at, len)?;
        (self.barrier)();
        target.fill(word);
        Some(())
    }

    pub(crate) fn copy_table(&mut self, to: usize, from: usize, span: Span) -> Option<()> {
        let [target, source] = [to, from].map(|table| &self.tables[table]);
        assert!(target.ty().element() == source.ty().element());
        part(target.words(), span.to, span.len)?;
        part(source.words(), span.from, span.len)?;
        let [target, source] = [target, source].map(|table| table.region.base() as *mut u64);
        (self.barrier)();
        // SAFETY: both ranges are checked, and `&mut self` shows that nothing borrows the target.
        unsafe { ptr::copy(source.add(span.from), target.add(span.to), span.len) };
        (self.barrier)();
        Some(())
    }
}
