//! Tables.

use crate::error::in_own_store;
use crate::{AsContext, AsContextMut, Result, Table, TableType, Val};

impl Table {
    /// A table whose elements all start as `init`.
    ///
    /// # Errors
    ///
    /// If `init` is not a reference of the element type, or the table is too large.
    pub fn new(mut store: impl AsContextMut, ty: TableType, init: Val) -> Result<Self> {
        store.as_context_mut().vm().add_table(ty, init)
    }

    /// The table's type, whose minimum is its present size.
    pub fn ty(&self, store: impl AsContext) -> TableType {
        in_own_store(store.as_context().vm().table_type(*self))
    }

    /// The number of elements.
    pub fn size(&self, store: impl AsContext) -> u64 {
        self.ty(store).minimum()
    }

    /// The element at `index`, if there is one.
    pub fn get(&self, store: impl AsContext, index: u64) -> Option<Val> {
        in_own_store(store.as_context().vm().table_get(*self, index))
    }

    /// Sets the element at `index`.
    ///
    /// # Errors
    ///
    /// If the index is out of bounds, or the value has another type.
    pub fn set(&self, mut store: impl AsContextMut, index: u64, value: Val) -> Result<()> {
        store.as_context_mut().vm().table_set(*self, index, value)
    }

    /// Appends `delta` copies of `init`, and returns the size before.
    ///
    /// # Errors
    ///
    /// If `init` has another type, or the table's maximum, the store's limits or the system refuse.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64, init: Val) -> Result<u64> {
        store.as_context_mut().vm().table_grow(*self, delta, init)
    }
}
