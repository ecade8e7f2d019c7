//! Address space, of which a prefix is accessible.

use super::fork::{self, Process};
use ctwasm_validate::Label;
use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_FIXED, MAP_NORESERVE, MAP_PRIVATE, PROT_NONE, c_void};
use std::{io, ptr, slice};

/// The bytes that fault after a mapping, at least. It is also more than a CPU copies on a wrong guess.
const GAP: usize = ctwasm_abi::EXPLICIT_GUARD_SIZE as usize;

/// The address space that a growing memory leaves, since the host aborts if it cannot allocate.
const HOST_ROOM: usize = 2 << 20;

/// The process's limit on address space, as `ulimit -v` sets it.
pub(crate) fn address_space_limit() -> u64 {
    limit(libc::RLIMIT_AS as _)
}

/// The process's present limit on a resource.
pub(super) fn limit(resource: u32) -> u64 {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is to a live `rlimit`. If the call fails, the limit reads as zero.
    unsafe { libc::getrlimit(resource as _, &raw mut limit) };
    limit.rlim_cur
}

/// Whether `len` more bytes of private memory could be mapped at present, with these flags.
pub(super) fn has_room(len: usize, flags: i32) -> bool {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let flags = flags | MAP_PRIVATE | MAP_ANONYMOUS;
    // SAFETY: the kernel chooses an address that is free, and only that is unmapped.
    unsafe {
        let trial = mapped(libc::mmap(ptr::null_mut(), len, access, flags, -1, 0));
        trial.map(|base| libc::munmap(base, len)).is_ok()
    }
}

/// An anonymous mapping: `len` bytes that can be read and written, and then bytes that fault.
/// Each size is a multiple of WebAssembly's page, and so of the system's.
pub(crate) struct Mapping {
    base: *mut c_void,
    len: usize,
    reserved: usize,
    label: Label,
    locked: bool,
    /// The process that last moved it. In a child, what is opened of the rest would not join the
    /// bytes in use, and `mremap` needs them in one piece.
    moved_by: Option<Process>,
}

// SAFETY: it owns its bytes, as a vector does.
unsafe impl Send for Mapping {}

impl Mapping {
    /// Reserves address space for `room` bytes, none of them accessible. If it is secret, core dumps
    /// leave it out. If it is `locked`, the bytes that become accessible are kept in RAM.
    pub(crate) fn reserve(room: usize, label: Label, locked: bool) -> io::Result<Self> {
        let reserved = with_gap(room)?;
        let mapping = Self {
            // SAFETY: the kernel chooses an address that is free.
            base: unsafe { map_inaccessible(ptr::null_mut(), reserved, 0) }?,
            len: 0,
            reserved,
            label,
            locked,
            moved_by: None,
        };
        mapping.keep_out_of_dumps()?;
        Ok(mapping)
    }

    pub(crate) fn label(&self) -> Label {
        self.label
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.locked
    }

    pub(in crate::sys) fn reserved(&self) -> usize {
        self.reserved
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: these bytes are mapped and initialised. Generated code writes them only while
        // the store, and so this, is borrowed exclusively.
        unsafe { slice::from_raw_parts(self.base.cast(), self.len) }
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `bytes`.
        unsafe { slice::from_raw_parts_mut(self.base.cast(), self.len) }
    }

    /// Makes exactly `len` bytes accessible. The mapping moves only if it must grow past its
    /// reservation. On an error, the length is as before.
    pub(crate) fn resize(&mut self, len: usize) -> io::Result<()> {
        self.change(|mapping| mapping.set_len(len))
    }

    /// Makes a change, and has children of `fork` lock what is accessible after it.
    fn change<R>(&mut self, change: impl FnOnce(&mut Self) -> R) -> R {
        if !self.locked {
            return change(self);
        }
        let mut locked = fork::locked();
        locked.remove(&(self.base as usize));
        let result = change(self);
        if self.len > 0 {
            locked.insert(self.base as usize, self.len);
        }
        result
    }

    fn set_len(&mut self, len: usize) -> io::Result<()> {
        let is_inherited = self.moved_by.is_some_and(|by| by != Process::current());
        if with_gap(len)? > self.reserved || is_inherited && len > self.len {
            // Each move takes time in proportion to the size, so it makes some room to spare.
            let spare = len / 16 / GAP * GAP;
            (self.extend(len, spare)).or_else(|_| self.extend(len, 0))?;
        }
        if len > self.len {
            let added = self.base.wrapping_byte_add(self.len);
            // SAFETY: the range is in this mapping, past the bytes that are in use.
            unsafe {
                let opened =
                    protect(added, len - self.len, true).and_then(|()| match self.locked {
                        true => succeeded(libc::mlock(added, len - self.len))
                            .map_err(|e| io::Error::new(e.kind(), format!("cannot lock it: {e}"))),
                        false => Ok(()),
                    });
                if let Err(error) = opened {
                    close(added, len - self.len)?;
                    return Err(error);
                }
            }
        } else if len < self.len {
            // SAFETY: the range is in this mapping, and `&mut self` shows that nothing borrows it.
            unsafe { protect(self.base.wrapping_byte_add(len), self.len - len, false) }?;
        }
        self.len = len;
        Ok(())
    }

    /// Moves to a reservation for `len` bytes and `spare` more. The kernel moves the pages rather than
    /// their bytes, so no copy of a secret is left, and the new part inherits the advice about core
    /// dumps. If it refuses, the old reservation is whole, with its gap.
    fn extend(&mut self, len: usize, spare: usize) -> io::Result<()> {
        let reserved = with_gap(len.saturating_add(spare))?;
        if !has_room(reserved - self.len + HOST_ROOM, MAP_NORESERVE) {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        // `mremap` takes a range with one protection, so an inaccessible tail stays behind.
        let moved = if self.len == 0 {
            self.reserved
        } else {
            self.len
        };
        let (tail, tail_len) = (self.base.wrapping_byte_add(moved), self.reserved - moved);
        // SAFETY: the ranges are this mapping's, and `&mut self` shows that nothing borrows it.
        unsafe {
            self.base = mapped(libc::mremap(
                self.base,
                moved,
                reserved,
                libc::MREMAP_MAYMOVE,
            ))?;
            (self.reserved, self.moved_by) = (reserved, Some(Process::current()));
            if tail_len > 0 {
                libc::munmap(tail, tail_len);
            }
            close(self.base.wrapping_byte_add(len), reserved - len)
        }
    }

    /// Gives every page back to the system, and leaves no byte accessible.
    pub(crate) fn discard(&mut self) -> io::Result<()> {
        let len = self.change(|mapping| std::mem::take(&mut mapping.len));
        // SAFETY: the range is in this mapping, and `&mut self` shows that nothing borrows it.
        unsafe { map_inaccessible(self.base, len, MAP_FIXED) }?;
        self.keep_out_of_dumps()
    }

    fn keep_out_of_dumps(&self) -> io::Result<()> {
        if self.label == Label::Public {
            return Ok(());
        }
        // SAFETY: the range is this mapping, whose contents the advice does not change.
        succeeded(unsafe { libc::madvise(self.base, self.reserved, libc::MADV_DONTDUMP) })
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, which is not used again.
        self.change(|mapping| unsafe {
            libc::munmap(mapping.base, mapping.reserved);
            mapping.len = 0;
        });
    }
}

fn with_gap(room: usize) -> io::Result<usize> {
    let reserved = room.checked_add(GAP);
    reserved.ok_or_else(|| io::ErrorKind::OutOfMemory.into())
}

/// Makes a range inaccessible and unlocked.
///
/// # Safety
///
/// The range is the caller's, and nothing uses it.
unsafe fn close(at: *mut c_void, len: usize) -> io::Result<()> {
    // SAFETY: the caller's promise.
    unsafe {
        libc::munlock(at, len);
        protect(at, len, false)
    }
}

/// # Safety
///
/// With `MAP_FIXED`, the range is the caller's, and nothing uses it.
unsafe fn map_inaccessible(at: *mut c_void, len: usize, flags: i32) -> io::Result<*mut c_void> {
    let flags = flags | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    // SAFETY: the caller's promise.
    mapped(unsafe { libc::mmap(at, len, PROT_NONE, flags, -1, 0) })
}

/// # Safety
///
/// The range is the caller's, and nothing uses it.
unsafe fn protect(at: *mut c_void, len: usize, accessible: bool) -> io::Result<()> {
    let protection = match accessible {
        true => region::Protection::READ_WRITE,
        false => region::Protection::NONE,
    };
    // SAFETY: the caller's promise.
    unsafe { region::protect(at, len, protection) }.map_err(io::Error::other)
}

fn mapped(address: *mut c_void) -> io::Result<*mut c_void> {
    match address {
        MAP_FAILED => Err(io::Error::last_os_error()),
        address => Ok(address),
    }
}

/// The result of a system call that gives zero, or else sets `errno`.
pub(super) fn succeeded(status: libc::c_int) -> io::Result<()> {
    match status {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
