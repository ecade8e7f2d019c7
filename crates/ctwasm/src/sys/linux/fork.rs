//! What a child of `fork` does not inherit: threads, and locks on memory.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// The ranges that are locked in RAM: by their start, their length.
pub(super) type Locked = MutexGuard<'static, BTreeMap<usize, usize>>;

static LOCKED: Mutex<BTreeMap<usize, usize>> = Mutex::new(BTreeMap::new());
static FORKS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// Held across a `fork`, so that the child sees no memory in the middle of a change.
    static HELD: ManuallyDrop<Cell<Option<Locked>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

/// Tells a process from those that it was forked from. Its number alone may have been theirs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Process(u32, u64);

impl Process {
    pub(crate) fn current() -> Self {
        Self(std::process::id(), FORKS.load(Ordering::Relaxed))
    }
}

/// The ranges that a child locks again. Each must be mapped for as long as it is listed.
pub(super) fn locked() -> Locked {
    LOCKED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has each later `fork` run the handlers below.
pub(super) fn watch() -> io::Result<()> {
    static STATUS: OnceLock<libc::c_int> = OnceLock::new();
    // SAFETY: the handlers are functions of the type that it takes.
    let register =
        || unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    match *STATUS.get_or_init(register) {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

extern "C" fn before() {
    HELD.with(|held| held.set(Some(locked())));
}

extern "C" fn in_parent() {
    drop(HELD.with(|held| held.take()));
}

extern "C" fn in_child() {
    FORKS.fetch_add(1, Ordering::Relaxed);
    let Some(locked) = HELD.with(|held| held.take()) else {
        return;
    };
    for (&start, &len) in locked.iter() {
        // SAFETY: the range is a memory's, which any bytes are valid for. No other thread is left.
        unsafe {
            if libc::mlock(start as *const _, len) != 0 {
                libc::madvise(start as *mut _, len, libc::MADV_DONTNEED);
            }
        }
    }
}
