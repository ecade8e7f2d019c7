//! The handles into a store. Their methods are in the file of each kind.

use std::num::NonZeroU64;
use std::sync::atomic::{AtomicU64, Ordering};

/// Tells a store from every other that the process has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StoreId(NonZeroU64);

impl StoreId {
    pub(crate) fn new() -> Self {
        // At a billion stores a second, this would wrap after 584 years.
        static STORES: AtomicU64 = AtomicU64::new(0);
        Self(NonZeroU64::MIN.saturating_add(STORES.fetch_add(1, Ordering::Relaxed)))
    }

    pub(crate) fn at(self, index: usize) -> Id {
        Id { store: self, index }
    }
}

/// An index into one of a store's lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Id {
    store: StoreId,
    index: usize,
}

impl Id {
    #[inline]
    pub(crate) fn index_in(self, store: StoreId) -> Option<usize> {
        (self.store == store).then_some(self.index)
    }
}

/// A module that has been given its imports and its own state.
#[derive(Clone, Copy, Debug)]
pub struct Instance(pub(crate) Id);

/// A function of an instance or of the host.
///
/// A host function is trusted, so untrusted code can neither import nor call it, unless it is made
/// with [`wrap_vouched`](Self::wrap_vouched) or [`new_vouched`](Self::new_vouched).
#[derive(Clone, Copy, Debug)]
pub struct Func(pub(crate) Id);

/// A linear memory, public or secret.
///
/// [`read`](Self::read), [`data`](Self::data) and [`data_mut`](Self::data_mut) refuse a secret
/// memory, so that code which logs or returns a module's bytes cannot meet a key by accident; each
/// has a twin with `secret` in its name, which takes either kind. In the other direction,
/// [`write`](Self::write) takes either kind, and [`write_secret`](Self::write_secret) refuses a
/// public memory.
///
/// A secret memory is left out of core dumps, and is wiped or unmapped when its store is dropped.
#[derive(Clone, Copy, Debug)]
pub struct Memory(pub(crate) Id);

/// A table of `funcref` or `externref`, with at most 10 million elements.
#[derive(Clone, Copy, Debug)]
pub struct Table(pub(crate) Id);

/// A global variable. A secret one holds a [`Secret`](crate::Secret).
#[derive(Clone, Copy, Debug)]
pub struct Global(pub(crate) Id);

/// A reference to a value of the host, which WebAssembly can hold but not inspect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExternRef(pub(crate) Id);

/// Something that a module can import or export.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Extern {
    /// A function.
    Func(Func),
    /// A table.
    Table(Table),
    /// A memory.
    Memory(Memory),
    /// A global.
    Global(Global),
}

macro_rules! kinds {
    ($($kind:ident $into:ident),*) => {$(
        impl Extern {
            #[doc = concat!("The [`", stringify!($kind), "`], if this is one.")]
            pub fn $into(self) -> Option<$kind> {
                match self {
                    Self::$kind(item) => Some(item),
                    _ => None,
                }
            }
        }

        impl From<$kind> for Extern {
            fn from(item: $kind) -> Self {
                Self::$kind(item)
            }
        }
    )*};
}
kinds!(Func into_func, Table into_table, Memory into_memory, Global into_global);
