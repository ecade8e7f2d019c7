//! The threads on which modules are read, compiled and verified.
//!
//! That work needs a deep stack and the standard floating-point environment, since it parses and
//! folds constants. The host's thread may have neither.

use crate::sys::{self, Process};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::OnceLock;
use std::{panic, thread};

/// Enough for Cranelift without optimisation. Nothing recurses on the input's depth.
const STACK_NEEDED: usize = 1536 << 10;
const STACK_GIVEN: usize = 4 << 20;

/// Runs `work` on this thread if it has the stack, and otherwise on a new one.
pub(crate) fn serial<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    with_stack(STACK_NEEDED, work)
}

/// The same for validating alone, which a stream does for each chunk.
pub(crate) fn shallow<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    with_stack(STACK_NEEDED / 3, work)
}

fn with_stack<R: Send>(needed: usize, work: impl FnOnce() -> R + Send) -> R {
    sys::with_standard_floats(|| {
        let mut work = Some(work);
        let mut run = || work.take().expect("it is run once")();
        if sys::has_stack(needed) {
            return run();
        }
        let builder = thread::Builder::new().stack_size(STACK_GIVEN);
        let joined = thread::scope(|scope| builder.spawn_scoped(scope, &mut run).map(|t| t.join()));
        match joined {
            Ok(result) => result.unwrap_or_else(|payload| panic::resume_unwind(payload)),
            // Where the system refuses a thread, this one is the best there is.
            Err(_) => run(),
        }
    })
}

/// Runs `work`, and tells it whether it may use rayon: only if that is `wanted`, and there is a pool.
pub(crate) fn parallel<R: Send>(wanted: bool, work: impl FnOnce(bool) -> R + Send) -> R {
    match wanted.then(pool).flatten() {
        Some(pool) => pool.install(|| work(true)),
        None => serial(|| work(false)),
    }
}

/// Our own pool, since a child of `fork` would wait for ever on the threads of rayon's global one.
/// Such a child does without: a thread that it starts may need a lock that its parent held.
fn pool() -> Option<&'static ThreadPool> {
    static OWNER: OnceLock<Process> = OnceLock::new();
    static POOL: OnceLock<Option<ThreadPool>> = OnceLock::new();
    if *OWNER.get_or_init(Process::current) != Process::current() {
        return None;
    }
    POOL.get_or_init(|| sys::with_standard_floats(start))
        .as_ref()
}

fn start() -> Option<ThreadPool> {
    let builder = ThreadPoolBuilder::new().stack_size(STACK_GIVEN);
    let pool = builder
        .thread_name(|n| format!("ctwasm-{n}"))
        .build()
        .ok()?;
    // A thread that is still starting holds locks, which a child that is forked next would wait for.
    pool.broadcast(|_| ());
    Some(pool)
}
