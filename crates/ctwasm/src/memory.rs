//! Linear memories, whose secret bytes are read only by methods that say so.

use crate::error::in_own_store;
use crate::{AsContext, AsContextMut, Error, Label, Memory, MemoryType, Result};
use std::ops::Range;

impl Memory {
    /// A memory full of zeros.
    ///
    /// # Errors
    ///
    /// If the type's limits are invalid, or the store's limits or the system refuse.
    pub fn new(mut store: impl AsContextMut, ty: MemoryType) -> Result<Self> {
        store.as_context_mut().vm().add_memory(ty)
    }

    /// The memory's type, whose minimum is its present size.
    pub fn ty(&self, store: impl AsContext) -> MemoryType {
        in_own_store(store.as_context().vm().memory(*self)).ty()
    }

    /// The size in pages of 64 KiB.
    pub fn size(&self, store: impl AsContext) -> u64 {
        self.ty(store).minimum()
    }

    /// The size in bytes.
    pub fn data_size(&self, store: impl AsContext) -> usize {
        let memory = in_own_store(store.as_context().vm().memory(*self));
        memory.bytes().len()
    }

    /// Appends `delta` pages of zeros, and returns the size before.
    ///
    /// # Errors
    ///
    /// If the memory's maximum, the store's limits or the system refuse.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64) -> Result<u64> {
        let before = store.as_context_mut().vm().memory_grow(*self, delta)?;
        store.as_context_mut().vm().grow_twin(*self)?;
        Ok(before)
    }

    /// Copies `bytes` to `offset`. In a secret memory they are secret.
    ///
    /// # Errors
    ///
    /// If they do not fit. Then nothing is written.
    pub fn write(&self, store: impl AsContextMut, offset: usize, bytes: &[u8]) -> Result<()> {
        self.write_as(store, offset, bytes, Label::Secret)
    }

    /// Copies `bytes` to `offset`, and lets the module know them: a length word, a public key, or
    /// the counter of a context that is put back.
    ///
    /// That matters only to a module in which `infer` has checked loads. Such a load traps with
    /// [`Trap::SecretLoad`](crate::Trap::SecretLoad) on bytes that the host wrote in any other way.
    ///
    /// # Errors
    ///
    /// If they do not fit. Then nothing is written.
    pub fn write_public(
        &self,
        store: impl AsContextMut,
        offset: usize,
        bytes: &[u8],
    ) -> Result<()> {
        self.write_as(store, offset, bytes, Label::Public)
    }

    fn write_as(
        &self,
        mut store: impl AsContextMut,
        offset: usize,
        bytes: &[u8],
        label: Label,
    ) -> Result<()> {
        let vm = store.as_context_mut().vm();
        let data = vm.memory_bytes_mut(*self)?;
        let range = within(data, offset, bytes.len())?;
        data[range].copy_from_slice(bytes);
        vm.note_write(*self, offset, bytes, label)
    }

    /// Copies `bytes` to `offset` of a secret memory. Give keys to a module that you do not trust
    /// this way, since it is free to leak whatever is in a public memory.
    ///
    /// # Errors
    ///
    /// If the memory is public, or the bytes do not fit. Then nothing is written.
    pub fn write_secret(
        &self,
        store: impl AsContextMut,
        offset: usize,
        bytes: &[u8],
    ) -> Result<()> {
        match self.label(&store)? {
            Label::Secret => self.write(store, offset, bytes),
            Label::Public => Err(Error::usage(
                "the memory is public, so the module could leak a secret that is written to it",
            )),
        }
    }

    /// Fills `buffer` from `offset` of a public memory.
    ///
    /// # Errors
    ///
    /// If the memory is secret, or the range is out of bounds.
    pub fn read(&self, store: impl AsContext, offset: usize, buffer: &mut [u8]) -> Result<()> {
        self.require_public(&store)?;
        self.read_secret(store, offset, buffer)
    }

    /// Fills `buffer` from `offset`, and so reveals those bytes to the host.
    ///
    /// # Errors
    ///
    /// If the range is out of bounds.
    pub fn read_secret(
        &self,
        store: impl AsContext,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<()> {
        let data = self.data_secret(&store)?;
        buffer.copy_from_slice(&data[within(data, offset, buffer.len())?]);
        Ok(())
    }

    /// All bytes of a public memory.
    ///
    /// # Errors
    ///
    /// If the memory is secret.
    pub fn data<'a>(&self, store: &'a impl AsContext) -> Result<&'a [u8]> {
        self.require_public(store)?;
        self.data_secret(store)
    }

    /// All bytes of a public memory.
    ///
    /// # Errors
    ///
    /// If the memory is secret.
    pub fn data_mut<'a>(&self, store: &'a mut impl AsContextMut) -> Result<&'a mut [u8]> {
        self.require_public(store)?;
        self.data_secret_mut(store)
    }

    /// Reveals all bytes of the memory to the host.
    pub fn data_secret<'a>(&self, store: &'a impl AsContext) -> Result<&'a [u8]> {
        Ok(store.as_context().vm().memory(*self)?.bytes())
    }

    /// Reveals all bytes of the memory to the host.
    ///
    /// Every byte then counts as written, and so as secret. A module in which `infer` has checked
    /// loads loses its counters and its tables by that, and traps: give it [`write`](Self::write).
    pub fn data_secret_mut<'a>(&self, store: &'a mut impl AsContextMut) -> Result<&'a mut [u8]> {
        let vm = store.as_context_mut().vm();
        vm.note_any_write(*self)?;
        vm.memory_bytes_mut(*self)
    }

    fn label(&self, store: &impl AsContext) -> Result<Label> {
        Ok(store.as_context().vm().memory(*self)?.ty().label())
    }

    fn require_public(&self, store: &impl AsContext) -> Result<()> {
        match self.label(store)? {
            Label::Public => Ok(()),
            Label::Secret => Err(Error::usage(
                "the memory is secret; to reveal its bytes, use `read_secret` or `data_secret`",
            )),
        }
    }
}

fn within(data: &[u8], offset: usize, len: usize) -> Result<Range<usize>> {
    match offset.checked_add(len) {
        Some(end) if end <= data.len() => Ok(offset..end),
        _ => Err(Error::usage(format!(
            "{len} bytes at address {offset} are out of bounds of a memory of {} bytes",
            data.len()
        ))),
    }
}
