//! Where a call was when it stopped, read from the frame records before the stack is wiped.

use super::machine::Machine;
use crate::backtrace::MAX_FRAMES;
use std::cell::RefCell;
use std::ops::Range;

/// A byte of an instruction that was running, or that was waiting for its callee.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) instance: usize,
    /// From the start of the instance's code.
    pub(crate) offset: u32,
}

/// One more than a backtrace keeps, to show that it is cut short, and one for a host trampoline.
const ROOM: usize = MAX_FRAMES + 2;

thread_local! {
    /// Addresses of code, innermost first and up to a zero. It has no destructor and a constant
    /// initialiser, so a signal handler may write it.
    static TRACE: RefCell<[usize; ROOM]> = const { RefCell::new([0; ROOM]) };
}

/// Notes `pc`, if any, and the calls in the chain of frame records that starts at `frame`. It
/// neither locks nor allocates.
///
/// # Safety
///
/// `stack` can be read. Nothing else is relied on, since the walk stays inside it.
pub(super) unsafe fn record(mut pc: Option<usize>, mut frame: usize, mut stack: Range<usize>) {
    const RECORD: usize = size_of::<[usize; 2]>();
    let mut next_call = || {
        let inside = stack.contains(&frame) && stack.end - frame >= RECORD;
        (inside && frame.is_multiple_of(align_of::<usize>())).then(|| {
            // SAFETY: the record is aligned, and in the stack.
            let [caller, return_address] = unsafe { *(frame as *const [usize; 2]) };
            (stack.start, frame) = (frame + RECORD, caller);
            return_address.wrapping_sub(1)
        })
    };
    TRACE.with_borrow_mut(|trace| {
        trace.fill_with(|| pc.take().or_else(&mut next_call).unwrap_or(0))
    });
}

/// What `record` has last noted on this thread, as far as it is code of the machine's instances.
pub(super) fn places(machine: &Machine) -> Vec<Place> {
    let mut latest = 0;
    let place = |pc| {
        let within = |instance: usize| {
            let offset = machine.instances.get(instance)?.code.offset_of(pc)?;
            Some(Place { instance, offset })
        };
        let place = within(latest).or_else(|| (0..machine.instances.len()).find_map(within))?;
        latest = place.instance;
        Some(place)
    };
    let trace = TRACE.with_borrow(|trace| *trace).into_iter();
    trace.take_while(|&pc| pc != 0).filter_map(place).collect()
}
