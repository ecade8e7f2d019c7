//! Stores, and the traits through which methods borrow one.

use crate::{Engine, Error, InterruptHandle, Result, StoreLimits, runtime};
use std::fmt;

/// The owner of instances and of all that they hold, with a `T` for host functions to use.
///
/// Nothing in a store is freed before the store is, so use one per request or task. A store can
/// move between threads, and runs one call at a time.
pub struct Store<T: 'static>(runtime::State<T>);

impl<T> Store<T> {
    /// An empty store.
    pub fn new(engine: &Engine, data: T) -> Self {
        Self(runtime::State::new(engine, data))
    }

    /// The engine whose modules run here.
    pub fn engine(&self) -> &Engine {
        self.0.vm.engine()
    }

    /// The host's data.
    pub fn data(&self) -> &T {
        &self.0.data
    }

    /// The host's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.0.data
    }

    /// Frees the store, and returns the host's data.
    pub fn into_data(self) -> T {
        self.0.data
    }

    /// Caps the memories and tables of this store from now on.
    pub fn set_limits(&mut self, limits: StoreLimits) {
        self.0.vm.set_limits(limits);
    }

    /// A handle with which any thread can stop a call in this store.
    ///
    /// # Errors
    ///
    /// If the engine is not [interruptible](crate::Config::interruptible).
    pub fn interrupt_handle(&self) -> Result<InterruptHandle> {
        self.0.vm.interrupt_handle().cloned().ok_or_else(|| {
            Error::usage("calls cannot be interrupted without `Config::interruptible(true)`")
        })
    }
}

impl<T> fmt::Debug for Store<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}

/// A shared borrow of a [`Store`].
pub struct StoreContext<'a, T: 'static>(pub(crate) &'a runtime::State<T>);

/// An exclusive borrow of a [`Store`].
pub struct StoreContextMut<'a, T: 'static>(pub(crate) &'a mut runtime::State<T>);

impl<'a, T> StoreContext<'a, T> {
    /// The host's data.
    pub fn data(&self) -> &'a T {
        &self.0.data
    }

    pub(crate) fn vm(self) -> &'a runtime::Vm {
        &self.0.vm
    }
}

impl<'a, T> StoreContextMut<'a, T> {
    /// The host's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.0.data
    }

    pub(crate) fn vm(self) -> &'a mut runtime::Vm {
        &mut self.0.vm
    }
}

/// What gives access to a store: a [`Store`], a [`Caller`](crate::Caller), or a reference to one.
pub trait AsContext {
    /// The host's data in the store.
    type Data: 'static;

    /// Borrows the store.
    fn as_context(&self) -> StoreContext<'_, Self::Data>;
}

/// What gives exclusive access to a store.
pub trait AsContextMut: AsContext {
    /// Borrows the store.
    fn as_context_mut(&mut self) -> StoreContextMut<'_, Self::Data>;
}

impl<T> AsContext for Store<T> {
    type Data = T;

    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(&self.0)
    }
}

impl<T> AsContextMut for Store<T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(&mut self.0)
    }
}

impl<T> AsContext for StoreContext<'_, T> {
    type Data = T;

    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self.0)
    }
}

impl<T> AsContext for StoreContextMut<'_, T> {
    type Data = T;

    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self.0)
    }
}

impl<T> AsContextMut for StoreContextMut<'_, T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(self.0)
    }
}

impl<S: AsContext> AsContext for &S {
    type Data = S::Data;

    fn as_context(&self) -> StoreContext<'_, S::Data> {
        S::as_context(self)
    }
}

impl<S: AsContext> AsContext for &mut S {
    type Data = S::Data;

    fn as_context(&self) -> StoreContext<'_, S::Data> {
        S::as_context(self)
    }
}

impl<S: AsContextMut> AsContextMut for &mut S {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, S::Data> {
        S::as_context_mut(self)
    }
}
