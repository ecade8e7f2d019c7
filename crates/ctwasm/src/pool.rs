//! The address space of memories, and the reservations that an engine keeps for reuse.

use crate::sys::{self, Mapping, RESERVATION};
use ctwasm_abi::Bounds;
use ctwasm_validate::Label;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How many reservations of each label an engine keeps.
const POOL_SIZE: usize = 4;

/// Up to this size, zeroing a memory is cheaper than giving its pages back and faulting them in.
const ZEROED_IN_PLACE: usize = 256 << 10;

/// Whether this process can reserve address space freely. Any limit short of the whole would fail
/// some instantiation that explicit checks would let through.
pub(crate) fn has_ample_address_space() -> bool {
    sys::address_space_limit() >= 1 << 47
        && Mapping::reserve(RESERVATION, Label::Public, false).is_ok()
}

/// Reservations that hold only zeros. Reusing one saves the system calls and the page tables that
/// are most of an instantiation's cost.
pub(crate) struct Pool {
    bounds: Bounds,
    lock_secrets: bool,
    public: Mutex<Vec<Mapping>>,
    secret: Mutex<Vec<Mapping>>,
}

impl Pool {
    pub(crate) fn new(bounds: Bounds, lock_secrets: bool) -> Self {
        Self {
            bounds,
            lock_secrets,
            public: Mutex::default(),
            secret: Mutex::default(),
        }
    }

    /// A mapping of `len` zeros.
    pub(crate) fn take(&self, label: Label, len: usize) -> io::Result<Mapping> {
        let locked = self.lock_secrets && label == Label::Secret;
        let spare = self.spare(label).pop();
        let mut mapping = match (spare, self.bounds) {
            (Some(mapping), _) => mapping,
            (None, Bounds::Guard) => Mapping::reserve(RESERVATION, label, locked)?,
            (None, Bounds::Explicit) => Mapping::reserve(len, label, locked)?,
        };
        mapping.resize(len)?;
        Ok(mapping)
    }

    /// Wipes the mapping for reuse, or unmaps it.
    pub(crate) fn put(&self, mut mapping: Mapping) {
        let reusable = self.bounds == Bounds::Guard && !mapping.is_locked();
        if !reusable || self.spare(mapping.label()).len() >= POOL_SIZE {
            return;
        }
        // No lock is held meanwhile, so that threads zero their memories side by side.
        if mapping.bytes().len() <= ZEROED_IN_PLACE {
            mapping.bytes_mut().fill(0);
        } else if mapping.discard().is_err() {
            return;
        }
        let mut spare = self.spare(mapping.label());
        if spare.len() < POOL_SIZE {
            spare.push(mapping);
        }
    }

    fn spare(&self, label: Label) -> MutexGuard<'_, Vec<Mapping>> {
        let spare = match label {
            Label::Public => &self.public,
            Label::Secret => &self.secret,
        };
        spare.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
