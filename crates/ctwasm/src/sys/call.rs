//! The way into generated code, and the three ways out: a return, a fault and a request.
//!
//! ```text
//! call ─▶ os::enter ─▶ generated code ─▶ os::exit ─▶ on_exit ─▶ a host function ─▶ call …
//!             │               │               │
//!          returns      faults: on_fault    fails
//!             └───────────────┴───────────────┴──▶ `leave`, which wipes and returns to `call`
//! ```
//!
//! A fault or a failed request abandons only frames of generated code and of the assembly stubs.
//! Every Rust frame returns or unwinds in the ordinary way.

use super::context;
use super::layout::Reply;
use super::machine::{Machine, lift};
use super::os::{self, Fault, HostFloats, Timing};
use super::signature::Signature;
use super::trace::{self, Place};
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;
use ctwasm_abi::{Request, entry_frame};
use ctwasm_validate::ValType;
use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

/// The stack below `on_exit` that is wiped as well, where a host function's arguments are copied.
const HOST_FRAMES_WIPED: usize = 2 << 10;

/// The owner of a machine, which does what generated code leaves to the runtime.
pub(crate) trait Host {
    /// Always the same one.
    fn machine(&mut self) -> &mut Machine;

    /// Runs a host function, which replaces the arguments in `slots` by its results.
    fn call_host(&mut self, func: usize, caller: Option<usize>, slots: &mut [u128]) -> Result<()>;

    /// Carries out any request but a host call.
    fn request(&mut self, instance: usize, what: Request, operands: [u64; 3]) -> Result<u64, Trap>;

    /// The error of a call that has stopped at `places`, innermost first.
    fn stopped(&mut self, cause: Error, places: &[Place]) -> Error;
}

/// A call into generated code that has not ended.
struct Activation {
    host: *mut dyn Host,
    stop: Cell<Option<Stop>>,
    timing: Cell<Timing>,
    floats: Cell<HostFloats>,
}

/// Why a call ends without returning.
enum Stop {
    /// With no trap if the image does not list the instruction, and with the alternate signal stack
    /// if that is where the kernel saved the registers.
    Fault(Option<Trap>, Range<usize>),
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

thread_local! {
    /// The innermost call while its generated code runs, and null while the host's does. It has no
    /// destructor and a constant initialiser, so a signal handler may read it.
    static RUNNING: Cell<*const Activation> = const { Cell::new(ptr::null()) };
}

/// Checks that the system is suitable, and makes it turn faults into traps.
pub(crate) fn prepare_process() -> Result<()> {
    os::prepare_process(on_fault)
}

/// Calls a function, which replaces the arguments in `slots` by its results.
#[inline]
pub(crate) fn call(
    host: &mut (impl Host + 'static),
    func: usize,
    slots: &mut [u128],
) -> Result<()> {
    let machine = host.machine();
    let func = machine.funcs[func];
    // SAFETY: the machine keeps these and outlives the call, and they are only ever shared.
    let (reference, signature, shared) = unsafe {
        (
            &*func.reference,
            &*func.signature,
            &*machine.shared.as_ptr(),
        )
    };
    assert!(slots.len() >= signature.slots);
    // The entry trampoline makes no check, and may copy the arguments and the results to its frame.
    let copied = if func.entry == 0 { 0 } else { slots.len() };
    let unchecked = os::ENTRY_FRAME + entry_frame(copied);
    let stack = os::StackBudget::claim(machine.max_stack, unchecked)?;
    let (context, code) = (reference.context.get(), reference.code.get());
    if func.entry == 0 {
        // SAFETY: the machine keeps the function's context.
        return host.call_host(unsafe { context::index_of(context) }, None, slots);
    }
    if signature.has_funcrefs {
        lower_all(machine, signature.ty().params(), slots);
    }

    let sp = os::stack_pointer();
    let mark = match shared.wipe.get() {
        0 => stack.limit(),
        _ => (sp - unchecked).max(stack.limit()),
    };
    let outer_limit = shared.stack_limit.replace(stack.limit());
    let outer_mark = shared.stack_mark.replace(mark);
    let outer_runtime_mark = shared.runtime_mark.replace(sp);
    let outer_resume = shared.resume.get();
    shared.on_exit.set(Some(on_exit));
    let activation = Activation {
        stop: Cell::new(None),
        timing: Cell::new(Timing::UNCHANGED.fixed_if(machine.has_secrets)),
        floats: Cell::new(HostFloats::replace(machine.floats)),
        host,
    };

    let outer = RUNNING.replace(&raw const activation);
    // SAFETY: the trampoline is the one for this function's type, the slots hold values of that
    // type, the stack limit is set, and `on_exit` and `on_fault` find the activation. Nothing
    // unwinds out of the stub.
    unsafe { os::enter(context, code, slots.as_mut_ptr(), func.entry, shared) };
    RUNNING.set(outer);

    activation.floats.get().restore();
    activation.timing.get().restore();
    shared.stack_limit.set(outer_limit);
    shared.stack_mark.set(outer_mark);
    shared.runtime_mark.set(outer_runtime_mark);
    shared.resume.set(outer_resume);
    if let Some(stop) = activation.stop.into_inner() {
        return Err(stopped(host, stop));
    }
    if signature.has_funcrefs {
        // SAFETY: the call has left its results.
        unsafe { lift_all(signature.ty().results(), slots) };
    }
    Ok(())
}

fn lower_all(machine: &mut Machine, types: &[ValType], slots: &mut [u128]) {
    for (&ty, slot) in types.iter().zip(slots) {
        *slot = machine.lower(ty, *slot);
    }
}

/// # Safety
///
/// As for [`lift`].
unsafe fn lift_all(types: &[ValType], slots: &mut [u128]) {
    for (&ty, slot) in types.iter().zip(slots) {
        // SAFETY: the caller's promise.
        *slot = unsafe { lift(ty, *slot) };
    }
}

#[cold]
fn stopped(host: &mut dyn Host, stop: Stop) -> Error {
    let machine = host.machine();
    let cause = match stop {
        Stop::Fault(trap, signal_stack) => {
            if machine.shared.wipe.get() != 0 && !signal_stack.is_empty() {
                // SAFETY: this is the thread's alternate signal stack, which the thread is not on.
                unsafe { ptr::write_bytes(signal_stack.start as *mut u8, 0, signal_stack.len()) };
            }
            let unlisted = "the machine code has faulted at an instruction that is not a trap";
            trap.map_or_else(
                || Error::with(ErrorKind::Verification, unlisted),
                Error::from,
            )
        }
        Stop::Error(error) => error,
        Stop::Panic(payload) => panic::resume_unwind(payload),
    };
    let places = trace::places(machine);
    host.stopped(cause, &places)
}

/// Carries out a request of generated code.
///
/// # Safety
///
/// Only `os::exit` calls this, with the arguments that `OnExit` describes.
unsafe extern "C" fn on_exit(
    context: usize,
    request: u64,
    a: u64,
    b: u64,
    c: u64,
    frame: usize,
) -> Reply {
    // SAFETY: generated code runs only inside `call`, which has set the activation, and which does
    // not use the store until the stub returns.
    let (activation, host) = unsafe {
        let activation = &*RUNNING.replace(ptr::null());
        (activation, &mut *activation.host)
    };
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: a host trampoline passes its function's context and slots, and any other request
        // comes with an instance's context and with the operands of its instruction.
        unsafe {
            let index = context::index_of(context);
            match Request::decode(request).expect("generated code makes known requests") {
                Request::HostCall => call_host(host, activation, index, a as *mut u128).map(|()| 0),
                request => Ok(carry_out(host, index, request, [a, b, c])?),
            }
        }
    }));

    // A host function may have instantiated a module that needs more than those before it.
    let machine = host.machine();
    activation
        .floats
        .update(|floats| floats.or_replace(machine.floats));
    activation
        .timing
        .update(|timing| timing.fixed_if(machine.has_secrets));
    let (shared, sp) = (&*machine.shared, os::stack_pointer());
    shared.note_use(sp - HOST_FRAMES_WIPED);

    RUNNING.set(activation);
    let stop = match outcome {
        Ok(Ok(result)) => return Reply { result, resume: 0 },
        Ok(Err(error)) => Stop::Error(error),
        Err(payload) => Stop::Panic(payload),
    };
    activation.stop.set(Some(stop));
    let resume = shared.resume.get();
    // SAFETY: this is the stack from the exit stub's frame up to the entry stub's.
    unsafe { trace::record(None, frame, frame..resume) };
    Reply { result: 0, resume }
}

/// # Safety
///
/// The trampoline of host function `func` passes its slots, and the instance that called it has
/// recorded its own context.
#[inline]
unsafe fn call_host(
    host: &mut dyn Host,
    activation: &Activation,
    func: usize,
    slots: *mut u128,
) -> Result<()> {
    let machine = host.machine();
    // The host may do anything with a secret, so it must not be reached by a wrong guess.
    machine.settle();
    activation.floats.replace(HostFloats::IN_PLACE).restore();
    let signature: *const Signature = &raw const *machine.host_funcs[func].1;
    // SAFETY: the machine keeps the signature, and the rest is the caller's promise.
    let (signature, caller, slots) = unsafe {
        let caller = context::index_of(machine.shared.caller.get());
        let signature = &*signature;
        let slots = slice::from_raw_parts_mut(slots, signature.slots);
        if signature.has_funcrefs {
            lift_all(signature.ty().params(), slots);
        }
        (signature, caller, slots)
    };
    host.call_host(func, Some(caller), slots)?;
    if signature.has_funcrefs {
        lower_all(host.machine(), signature.ty().results(), slots);
    }
    Ok(())
}

/// # Safety
///
/// The operands are those that the code of `instance` gives to `request`.
unsafe fn carry_out(
    host: &mut dyn Host,
    instance: usize,
    request: Request,
    mut operands: [u64; 3],
) -> Result<u64, Trap> {
    let reference = match request {
        Request::TableGrow { table } => Some((table, &mut operands[0])),
        Request::TableFill { table } => Some((table, &mut operands[1])),
        _ => None,
    };
    if let Some((table, operand)) = reference {
        let machine = host.machine();
        let ty = machine.table(machine.instance(instance).table(table)).ty();
        machine.settle();
        // SAFETY: this operand is an element for the table.
        *operand = unsafe { lift(ty.element(), (*operand).into()) } as u64;
    }
    host.request(instance, request, operands)
}

/// If `fault` is in generated code, records it and returns the stack pointer with which to leave. It runs in a
/// signal handler, so it neither locks nor allocates.
fn on_fault(fault: Fault) -> Option<usize> {
    // SAFETY: while the activation is set, no Rust code uses it or its store.
    let (activation, machine) = unsafe {
        let activation = RUNNING.get().as_ref()?;
        (activation, (*activation.host).machine())
    };
    let mut codes = machine
        .instances
        .iter()
        .rev()
        .map(|instance| &instance.code);
    let signatures = machine.host_funcs.iter().map(|(_, signature)| signature);
    let mut trampolines = signatures.filter_map(|signature| signature.trampoline.get());
    let trap = match codes.find_map(|code| Some(code.trap_at(code.offset_of(fault.pc)?))) {
        Some(kind) => kind.map(Trap::of),
        // Its check of the stack is all that can fail there.
        None if trampolines.any(|code| code.offset_of(fault.pc).is_some()) => {
            Some(Trap::StackOverflow)
        }
        None => return None,
    };
    let shared = &*machine.shared;
    let resume = shared.resume.get();
    shared.note_use(fault.stack_used);
    // Only at a trap is the frame pointer known to be one, and so to be no secret.
    let frame = trap.map_or(0, |_| fault.frame);
    // SAFETY: this is the stack from the faulting frame up to the entry stub's.
    unsafe { trace::record(Some(fault.pc), frame, fault.sp..resume) };
    (activation.stop).set(Some(Stop::Fault(trap, fault.signal_stack)));
    Some(resume)
}
