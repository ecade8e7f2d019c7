//! Globals.

use crate::error::in_own_store;
use crate::{AsContext, AsContextMut, Global, GlobalType, Result, Val};

impl Global {
    /// A global that starts as `value`.
    ///
    /// # Errors
    ///
    /// If the value has another type, labels included.
    pub fn new(mut store: impl AsContextMut, ty: GlobalType, value: Val) -> Result<Self> {
        store.as_context_mut().vm().add_global(ty, value)
    }

    /// The global's type.
    pub fn ty(&self, store: impl AsContext) -> GlobalType {
        in_own_store(store.as_context().vm().global_type(*self))
    }

    /// The global's value.
    pub fn get(&self, store: impl AsContext) -> Val {
        in_own_store(store.as_context().vm().global_get(*self))
    }

    /// Sets the global.
    ///
    /// # Errors
    ///
    /// If the global is immutable, or the value has another type.
    pub fn set(&self, mut store: impl AsContextMut, value: Val) -> Result<()> {
        store.as_context_mut().vm().global_set(*self, value)
    }
}
