//! The signal handler that turns a fault of generated code into a trap, and passes on every other.
//!
//! It needs no alternate stack, since generated code stops short of the end of its own. So it runs
//! on the stack that the handler before it asked for, and can call that handler there.

use super::mapping::succeeded;
use super::{context, cpu};
use libc::{SA_NODEFER, SA_ONSTACK, SA_RESETHAND, SA_SIGINFO, SIG_DFL, SIG_IGN};
use libc::{c_int, c_void, sigaction, siginfo_t, ucontext_t};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{io, mem, ptr};

const SIGNALS: [c_int; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE];

/// More than the frames of the functions that the handler calls, which may save a secret register.
const HANDLER_FRAMES: usize = 2 << 10;

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

/// A tag check that failed in an earlier instruction, which `libc` has no name for.
const SEGV_MTEAERR: c_int = 8;

/// A fault, as the handler sees it.
pub(in crate::sys) struct Fault {
    pub(in crate::sys) pc: usize,
    pub(in crate::sys) sp: usize,
    pub(in crate::sys) frame: usize,
    /// The lowest address of the thread's stack that the code or the handler has used.
    pub(in crate::sys) stack_used: usize,
    /// The alternate signal stack if the handler has switched to it, and otherwise empty.
    pub(in crate::sys) signal_stack: Range<usize>,
}

/// If a fault is a trap, gives the stack pointer with which to resume at `cpu::leave`.
pub(in crate::sys) type OnFault = fn(Fault) -> Option<usize>;

static ON_FAULT: OnceLock<OnFault> = OnceLock::new();

/// Where a signal comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// The instruction, which may be a trap.
    Instruction,
    /// Broken memory that the instruction has used.
    Hardware,
    /// A process, or a report of the kernel's that the thread can go on after.
    Elsewhere,
}

impl Source {
    fn of(signal: c_int, code: c_int) -> Self {
        match (signal, code) {
            (_, ..=0) | (libc::SIGBUS, libc::BUS_MCEERR_AO) | (libc::SIGSEGV, SEGV_MTEAERR) => {
                Self::Elsewhere
            }
            (libc::SIGBUS, libc::BUS_MCEERR_AR) => Self::Hardware,
            _ => Self::Instruction,
        }
    }
}

/// The action that a signal had before.
struct Previous {
    action: sigaction,
    /// Whether the handler has given way to the default action, by `SA_RESETHAND` or by itself.
    spent: AtomicBool,
}

static PREVIOUS: [OnceLock<Previous>; SIGNALS.len()] = [const { OnceLock::new() }; _];

/// Installs the handler, once in the life of the process.
pub(super) fn install(on_fault: OnFault) -> Result<(), &'static io::Error> {
    ON_FAULT.get_or_init(|| on_fault);
    static INSTALLED: OnceLock<io::Result<()>> = OnceLock::new();
    let install_all = || {
        let mut signals = SIGNALS.iter().zip(&PREVIOUS);
        signals.try_for_each(|(&signal, previous)| install_one(signal, previous))
    };
    INSTALLED.get_or_init(install_all).as_ref().copied()
}

fn install_one(signal: c_int, previous: &OnceLock<Previous>) -> io::Result<()> {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the type that `SA_SIGINFO` needs.
    unsafe {
        // The old action is recorded first, since the new one may run at once on another thread.
        let mut action = action_of(signal)?;
        let spent = AtomicBool::new(false);
        previous.get_or_init(|| Previous { action, spent });

        let kept = match action.sa_sigaction {
            SIG_DFL | SIG_IGN => SA_ONSTACK | libc::SA_RESTART,
            _ => action.sa_flags & (SA_ONSTACK | libc::SA_RESTART),
        };
        action = mem::zeroed();
        action.sa_sigaction = handle as Handler as usize;
        action.sa_flags = SA_SIGINFO | SA_NODEFER | kept;
        succeeded(sigaction(signal, &action, ptr::null_mut()))
    }
}

fn action_of(signal: c_int) -> io::Result<sigaction> {
    // SAFETY: all zeros is a valid `sigaction`, and the call only overwrites it.
    unsafe {
        let mut action = mem::zeroed();
        succeeded(sigaction(signal, ptr::null(), &mut action)).map(|()| action)
    }
}

/// Lets the calling thread take the signals. The kernel kills a process that faults with the signal
/// blocked, and servers often block every signal in their workers.
pub(super) fn unblock() {
    // SAFETY: the set is initialised before it is used.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        for signal in SIGNALS {
            libc::sigaddset(&mut set, signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, ptr::null_mut());
    }
}

unsafe extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel, or a later handler that passes the signal on, gives both structures.
    unsafe {
        let source = Source::of(signal, (*info).si_code);
        if !(source == Source::Instruction && resume_after_trap(context.cast())) {
            pass_on(signal, source, info, context);
        }
    }
}

/// If the fault is a trap, makes the thread go on in `cpu::leave` when the handler returns.
///
/// # Safety
///
/// `saved` is the context of the signal that is being handled.
unsafe fn resume_after_trap(saved: *mut ucontext_t) -> bool {
    // SAFETY: the caller's promise. Only these fields are borrowed, since libc's structure is larger
    // than the kernel's.
    let (registers, alternate) = unsafe { (&mut (*saved).uc_mcontext, (*saved).uc_stack) };
    let (pc, sp, frame) = context::position(registers);
    let alternate = alternate.ss_sp as usize..alternate.ss_sp as usize + alternate.ss_size;
    let here = cpu::stack_pointer();
    let (stack_used, signal_stack) = match alternate.contains(&here) && !alternate.contains(&sp) {
        true => (sp, alternate),
        false => (here - HANDLER_FRAMES, 0..0),
    };
    let fault = Fault {
        pc,
        sp,
        frame,
        stack_used,
        signal_stack,
    };
    let leave = cpu::leave as unsafe extern "C" fn() as usize;
    (ON_FAULT.get().and_then(|on_fault| on_fault(fault)))
        .map(|sp| context::resume_at(registers, leave, sp))
        .is_some()
}

/// Does what the kernel would have done, had this handler never been installed.
///
/// # Safety
///
/// The arguments are those of the signal that is being handled.
unsafe fn pass_on(signal: c_int, source: Source, info: *mut siginfo_t, context: *mut c_void) {
    let index = SIGNALS.iter().position(|&ours| ours == signal);
    let Some(Previous { action, spent }) = index.and_then(|index| PREVIOUS[index].get()) else {
        return;
    };
    let once = action.sa_flags & SA_RESETHAND != 0;
    let handler = match spent.fetch_or(once, Ordering::Relaxed) {
        true => SIG_DFL,
        false => action.sa_sigaction,
    };
    // SAFETY: each function here is async-signal-safe, and the flags tell the handler's type.
    unsafe {
        match handler {
            SIG_IGN if source == Source::Elsewhere => {}
            // The kernel spares the first process such a signal, and its traps must go on working.
            SIG_DFL if source == Source::Elsewhere && libc::getpid() == 1 => {}
            SIG_DFL | SIG_IGN => end_process(signal, info),
            handler => {
                // Returning from the signal restores the mask.
                let mut mask = action.sa_mask;
                if action.sa_flags & SA_NODEFER == 0 {
                    libc::sigaddset(&mut mask, signal);
                }
                libc::pthread_sigmask(libc::SIG_BLOCK, &mask, ptr::null_mut());
                let before = action_of(signal);
                if action.sa_flags & SA_SIGINFO != 0 {
                    mem::transmute::<usize, Handler>(handler)(signal, info, context);
                } else {
                    mem::transmute::<usize, unsafe extern "C" fn(c_int)>(handler)(signal);
                }
                // A handler that restores the default action, as Rust's does, means to remove only
                // itself. The process may well go on, and then its next trap must not kill it.
                if let (Ok(before), Ok(after)) = (before, action_of(signal))
                    && before.sa_sigaction != SIG_DFL
                    && after.sa_sigaction == SIG_DFL
                {
                    spent.store(true, Ordering::Relaxed);
                    sigaction(signal, &before, ptr::null_mut());
                    // It counts on the fault to recur, which a report of the kernel's never does.
                    if source == Source::Elsewhere && (*info).si_code > 0 {
                        end_process(signal, info);
                    }
                }
            }
        }
    }
}

/// Gives the signal its default effect once the handler returns, so that a core dump has the
/// signal's own details and registers. It is sent again, since not even a fault need recur.
///
/// # Safety
///
/// The arguments are those of the signal that is being handled.
unsafe fn end_process(signal: c_int, info: *mut siginfo_t) {
    // SAFETY: each function here is async-signal-safe, and the set is initialised before it is used.
    unsafe {
        libc::signal(signal, SIG_DFL);
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_BLOCK, &set, ptr::null_mut());
        let (process, thread) = (libc::getpid(), libc::gettid());
        if libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, thread, signal, info) != 0 {
            libc::raise(signal);
        }
    }
}
