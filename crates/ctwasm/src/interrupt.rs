//! Stopping a call from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// Stops calls in one store, from any thread. See [`Store::interrupt_handle`](crate::Store::interrupt_handle).
#[derive(Clone, Debug)]
pub struct InterruptHandle(Arc<AtomicU32>);

impl InterruptHandle {
    pub(crate) fn new() -> Self {
        Self(Arc::default())
    }

    /// Makes the running call, or else the next one, end with [`Trap::Interrupt`](crate::Trap::Interrupt).
    ///
    /// The request stands until the store's outermost call has returned that trap, so it also stops
    /// the calls that host functions make. A host function itself is not stopped.
    pub fn interrupt(&self) {
        self.0.store(1, Ordering::Relaxed);
    }

    /// Withdraws a request that has not taken effect, as when a call ends just before its deadline.
    pub fn cancel(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    /// The flag that generated code polls.
    pub(crate) fn flag(&self) -> Arc<AtomicU32> {
        self.0.clone()
    }
}
