//! How much of the thread's stack generated code may use.

use super::{cpu, mapping, signals};
use crate::trap::Trap;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;

/// Below the limit, half of the stack is kept free, within these bounds. That is the room for a
/// frame that is allocated before its check, for a signal's frame, and for host functions.
const RESERVE: (usize, usize) = (40 << 10, 128 << 10);

/// The main thread's stack is extended to a multiple of this, which the system's page divides.
const STEP: usize = 64 << 10;

/// The most of it that is mapped ahead. Without a limit, it would grow up to the next mapping.
const MOST_MAPPED: usize = 1 << 30;

/// More than the kernel saves for a signal.
const SIGNAL_FRAME: usize = 12 << 10;

/// What is known about a thread's stack, and about the calls that are in progress on the thread.
///
/// Each call that is not nested in another has a limit here. There are several when the host
/// switches stacks, and since coroutines take turns, such calls can end in any order.
struct Stack {
    /// The lowest address.
    start: Cell<usize>,
    /// Zero until the bounds are first needed.
    end: Cell<usize>,
    /// The lowest limit that leaves the reserve, in the part that is known to be mapped.
    floor: Cell<usize>,
    /// Whether more can be mapped. The kernel extends the main thread's stack as it is used.
    grows: Cell<bool>,
    /// The limit on its size when the bounds were read.
    size_limit: Cell<usize>,
    /// Whether the thread has made a call.
    prepared: Cell<bool>,
    /// One of the limits, or zero.
    limit: Cell<usize>,
    /// The rest. It has no destructor, so that those of other thread-locals can make calls.
    more_limits: ManuallyDrop<RefCell<BTreeSet<usize>>>,
}

thread_local! {
    static STACK: Stack = const { Stack::new() };
}

/// The stack that one call may use. The calls nested in it share it, in any store.
pub(in crate::sys) struct StackBudget {
    limit: usize,
    outermost: bool,
}

impl StackBudget {
    /// Claims up to `most` bytes below the caller's frame, if there are more than `least`.
    #[inline]
    pub(in crate::sys) fn claim(most: usize, least: usize) -> Result<Self, Trap> {
        let sp = cpu::stack_pointer();
        STACK.with(|stack| {
            if !stack.prepared.get() {
                stack.prepare_thread();
            }
            let mut lowest = sp.saturating_sub(most).max(1);
            if stack.holds(sp) {
                lowest = stack.secure(lowest);
            }
            let outer = stack.outer_limit(sp, lowest);
            let (limit, outermost) = (outer.unwrap_or(lowest), outer.is_none());
            if sp <= limit + least {
                return Err(Trap::StackOverflow);
            }
            if outermost {
                stack.add(limit);
            }
            Ok(Self { limit, outermost })
        })
    }

    /// The lowest address that a frame may reach. It is never zero.
    #[inline]
    pub(in crate::sys) fn limit(&self) -> usize {
        self.limit
    }
}

impl Drop for StackBudget {
    #[inline]
    fn drop(&mut self) {
        if self.outermost {
            STACK.with(|stack| stack.remove(self.limit));
        }
    }
}

/// Whether the caller is on the thread's own stack, and can use `bytes` more of it.
pub(crate) fn has_stack(bytes: usize) -> bool {
    let sp = cpu::stack_pointer();
    STACK.with(|stack| {
        stack.learn_bounds();
        stack.holds(sp) && stack.secure(sp.saturating_sub(bytes)) + bytes <= sp
    })
}

impl Stack {
    const fn new() -> Self {
        Self {
            start: Cell::new(0),
            end: Cell::new(0),
            floor: Cell::new(0),
            grows: Cell::new(false),
            size_limit: Cell::new(0),
            prepared: Cell::new(false),
            limit: Cell::new(0),
            more_limits: ManuallyDrop::new(RefCell::new(BTreeSet::new())),
        }
    }

    #[cold]
    fn prepare_thread(&self) {
        signals::unblock();
        self.learn_bounds();
        self.prepared.set(true);
    }

    fn learn_bounds(&self) {
        if self.end.get() != 0 {
            return;
        }
        // Without `/proc` the main thread's bounds are unknown, as are a coroutine's.
        let bounds = thread_bounds().unwrap_or(1..1);
        self.start.set(bounds.start);
        self.end.set(bounds.end);
        self.size_limit.set(size_limit());
        // SAFETY: these have no precondition.
        self.grows.set(unsafe { libc::gettid() == libc::getpid() });
        let mapped = if self.grows.get() {
            bounds.end
        } else {
            bounds.start
        };
        self.floor.set(mapped + self.reserve());
    }

    fn reserve(&self) -> usize {
        ((self.end.get() - self.start.get()) / 2).clamp(RESERVE.0, RESERVE.1)
    }

    /// The lowest limit, down to `wanted`, with mapped stack for it and for the reserve.
    #[inline]
    fn secure(&self, wanted: usize) -> usize {
        if wanted < self.floor.get() && self.grows.get() {
            self.extend(wanted);
        }
        wanted.max(self.floor.get())
    }

    /// Has the kernel map the stack now. Later, the address space may be used up, and then a frame
    /// would end the process. One page is touched, and the others take no memory until they are used.
    #[cold]
    fn extend(&self, wanted: usize) {
        let (reserve, in_use) = (self.reserve(), cpu::stack_pointer() / STEP * STEP);
        let mapped = (self.floor.get() - reserve)
            .min(in_use)
            .max(self.start.get());
        // The limit on the stack's size may have been lowered.
        let fallen = self.size_limit.get().saturating_sub(size_limit());
        let start = self.start.get().saturating_add(fallen);
        let start = start
            .max(self.end.get().saturating_sub(MOST_MAPPED))
            .min(mapped);
        let target = (wanted.saturating_sub(reserve) / STEP * STEP).max(start);
        let mut more = mapped.saturating_sub(target);
        while more > 0 && !mapping::has_room(more + STEP, libc::MAP_STACK) {
            more = more / 2 / STEP * STEP;
        }
        // A signal may come while the stack pointer is there, so the very end is left alone.
        let lowest = (mapped - more)
            .max(start + SIGNAL_FRAME)
            .next_multiple_of(16);
        if more > 0 && lowest + SIGNAL_FRAME < cpu::stack_pointer() {
            // SAFETY: the address is within the stack's limit and below every frame, and the
            // address space has room for it.
            unsafe { cpu::touch_stack(lowest) };
        }
        self.floor.set(mapped - more + reserve);
        self.grows.set(mapped - more > start);
    }

    #[inline]
    fn holds(&self, address: usize) -> bool {
        (self.start.get()..self.end.get()).contains(&address)
    }

    /// The limit of the call that a new one at `sp` is nested in, unless that is below `lowest`.
    #[inline]
    fn outer_limit(&self, sp: usize, lowest: usize) -> Option<usize> {
        if self.limit.get() == 0 && self.more_limits.borrow().is_empty() {
            return None;
        }
        self.search(sp, lowest)
    }

    #[inline(never)]
    fn search(&self, sp: usize, lowest: usize) -> Option<usize> {
        // A host function runs in the reserve, below the limit. That of a small thread is smaller,
        // and another stack may lie right below it.
        let near = lowest..=lowest.max(sp.saturating_add(RESERVE.1));
        let is_outer = |limit: &usize| near.contains(limit) && self.holds(*limit) == self.holds(sp);
        Some(self.limit.get()).filter(is_outer).or_else(|| {
            let more = self.more_limits.borrow();
            more.range(near.clone()).copied().find(is_outer)
        })
    }

    #[inline]
    fn add(&self, limit: usize) {
        match self.limit.get() {
            0 => self.limit.set(limit),
            _ => self.change_more(|more| more.insert(limit)),
        }
    }

    #[inline]
    fn remove(&self, limit: usize) {
        match self.limit.get() == limit {
            true => self.limit.set(0),
            false => self.change_more(|more| more.remove(&limit)),
        }
    }

    #[cold]
    fn change_more(&self, change: impl FnOnce(&mut BTreeSet<usize>) -> bool) {
        let mut more = self.more_limits.borrow_mut();
        change(&mut more);
        if more.is_empty() {
            // An emptied set keeps a node, which nothing would free.
            *more = BTreeSet::new();
        }
    }
}

fn size_limit() -> usize {
    mapping::limit(libc::RLIMIT_STACK as _) as usize
}

/// The thread's stack, without its guard.
fn thread_bounds() -> Option<Range<usize>> {
    let mut attributes = MaybeUninit::uninit();
    let (mut start, mut len, mut guard) = (std::ptr::null_mut(), 0, 0);
    // SAFETY: the attributes are read and destroyed only once they are initialised.
    let failed = unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let failed = libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut len)
            | libc::pthread_attr_getguardsize(attributes.as_ptr(), &mut guard);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        failed
    };
    // Before 2.27, glibc counted the guard as part of the stack.
    (failed == 0).then(|| start as usize + guard.min(len / 8)..start as usize + len)
}

#[cfg(test)]
mod tests {
    use super::*;

    const KIB: usize = 1 << 10;

    #[test]
    fn a_stack_right_below_a_small_thread_has_a_budget_of_its_own() {
        let (stack, start) = (Stack::new(), 4096 * KIB);
        stack.start.set(start);
        stack.end.set(start + 128 * KIB);
        let limit = start + 64 * KIB;
        stack.add(limit);
        assert_eq!(stack.outer_limit(start + 8 * KIB, limit), Some(limit));
        assert_eq!(stack.outer_limit(start - 8 * KIB, 1024 * KIB), None);
    }

    #[test]
    fn calls_that_end_in_any_order_leave_no_limit_behind() {
        let (stack, limits) = (Stack::new(), [1024 * KIB, 2048 * KIB, 3072 * KIB]);
        let outer = |limit: usize| stack.outer_limit(limit + KIB, limit - 256 * KIB);
        limits.into_iter().for_each(|limit| stack.add(limit));
        for limit in limits {
            assert_eq!(outer(limit), Some(limit));
            stack.remove(limit);
            assert_eq!(outer(limit), None);
        }
    }
}
