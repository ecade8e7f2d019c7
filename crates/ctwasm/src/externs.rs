//! The methods of [`Extern`] and [`ExternRef`] that need a store.

use crate::error::in_own_store;
use crate::{AsContext, AsContextMut, Extern, ExternRef, ExternType};
use std::any::Any;

impl Extern {
    /// The item's type. For a table or a memory, the minimum is its present size.
    pub fn ty(&self, store: impl AsContext) -> ExternType {
        in_own_store(store.as_context().vm().extern_type(*self))
    }
}

impl ExternRef {
    /// Moves `value` into the store, where it lives until the store is dropped.
    pub fn new(mut store: impl AsContextMut, value: impl Any + Send + Sync) -> Self {
        store.as_context_mut().vm().add_extern(Box::new(value))
    }

    /// The value that this refers to.
    pub fn data<'a>(&self, store: &'a impl AsContext) -> &'a (dyn Any + Send + Sync) {
        in_own_store(store.as_context().vm().extern_data(*self))
    }
}
