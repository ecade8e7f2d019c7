//! Faults that are not traps go where they would have gone without the runtime.

use crate::child::{isolated, output_of};
use crate::{assert_traps_work, call, instantiate};
use ctwasm::{Engine, Linker};
use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, c_int, c_void, siginfo_t};
use std::hint::black_box;
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{mem, ptr, thread};

/// How many signals the test's own handler has had.
static HANDLED: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count(_: c_int) {
    HANDLED.fetch_add(1, SeqCst);
}

/// Makes the page that faulted readable, as a garbage collector or a profiler might.
extern "C" fn unprotect(signal: c_int, info: *mut siginfo_t, _: *mut c_void) {
    count(signal);
    // SAFETY: the address is the start of a page from `forbidden_page`.
    unsafe { libc::mprotect((*info).si_addr(), 1, libc::PROT_READ) };
}

fn set_handler(signal: c_int, handler: usize, flags: c_int) {
    // SAFETY: each caller passes a handler of the type that its flags say.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, flags);
        assert_eq!(libc::sigaction(signal, &action, ptr::null_mut()), 0);
    }
}

fn read_forbidden_page() {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the page is fresh. Reading it either kills the process or goes on once a handler has
    // made it readable.
    unsafe {
        let page = libc::mmap(ptr::null_mut(), 1, libc::PROT_NONE, flags, -1, 0);
        page.cast::<u8>().read_volatile();
    }
}

fn raise(signal: c_int) {
    // SAFETY: this has no precondition.
    unsafe { libc::raise(signal) };
}

#[test]
fn a_foreign_fault_reaches_the_earlier_handler() {
    isolated(
        "signals::a_foreign_fault_reaches_the_earlier_handler",
        || {
            set_handler(SIGSEGV, unprotect as *const () as usize, libc::SA_SIGINFO);
            let engine = Engine::default();
            read_forbidden_page();
            assert_eq!(HANDLED.load(SeqCst), 1);

            // A fault in a host function is the host's too, although WebAssembly is on the stack.
            let mut linker = Linker::new(&engine);
            linker.func_wrap("", "fault", read_forbidden_page).unwrap();
            let source = r#"(module (import "" "fault" (func)) (func (export "run") (call 0)))"#;
            let (mut store, instance) = instantiate(&linker, source);
            call(&mut store, instance, "run").unwrap();
            assert_eq!(HANDLED.load(SeqCst), 2);

            assert_traps_work(&engine);
            assert_eq!(HANDLED.load(SeqCst), 2, "a trap was passed on");
        },
    );
}

#[test]
fn sent_signals_keep_their_handlers() {
    isolated("signals::sent_signals_keep_their_handlers", || {
        for signal in [SIGSEGV, SIGBUS, SIGILL] {
            set_handler(signal, count as *const () as usize, 0);
        }
        set_handler(SIGFPE, libc::SIG_IGN, 0);
        let engine = Engine::default();
        [SIGSEGV, SIGBUS, SIGILL, SIGFPE]
            .into_iter()
            .for_each(raise);
        assert_eq!(HANDLED.load(SeqCst), 3);
        assert_traps_work(&engine);
    });
}

#[test]
fn a_fault_without_a_handler_kills() {
    let output = output_of("signals::a_fault_without_a_handler_kills", || {
        set_handler(SIGSEGV, libc::SIG_DFL, 0);
        assert_traps_work(&Engine::default());
        read_forbidden_page();
    });
    assert_eq!(output.status.signal(), Some(SIGSEGV));
}

#[test]
fn a_sent_signal_without_a_handler_kills() {
    let output = output_of("signals::a_sent_signal_without_a_handler_kills", || {
        assert_traps_work(&Engine::default());
        raise(SIGILL);
    });
    assert_eq!(output.status.signal(), Some(SIGILL));
}

/// Rust's own handler answers a signal that is no stack overflow by restoring the default action.
#[test]
fn traps_outlast_a_handler_that_removes_itself() {
    const SURVIVED: &str = "traps still work";
    let name = "signals::traps_outlast_a_handler_that_removes_itself";
    let output = output_of(name, || {
        extern "C" fn remove(signal: c_int) {
            set_handler(signal, libc::SIG_DFL, 0);
        }
        set_handler(SIGSEGV, remove as *const () as usize, 0);
        let engine = Engine::default();
        raise(SIGSEGV);
        assert_traps_work(&engine);
        println!("{SURVIVED}");
        raise(SIGSEGV);
    });
    assert!(String::from_utf8_lossy(&output.stdout).contains(SURVIVED));
    assert_eq!(output.status.signal(), Some(SIGSEGV));
}

#[test]
fn a_one_shot_handler_runs_once() {
    extern "C" fn exit_the_second_time(_: c_int) {
        if HANDLED.fetch_add(1, SeqCst) > 0 {
            // SAFETY: this has no precondition.
            unsafe { libc::_exit(1) };
        }
    }
    let output = output_of("signals::a_one_shot_handler_runs_once", || {
        let handler = exit_the_second_time as *const () as usize;
        set_handler(SIGSEGV, handler, libc::SA_RESETHAND);
        assert_traps_work(&Engine::default());
        read_forbidden_page();
    });
    assert_eq!(output.status.signal(), Some(SIGSEGV));
}

#[test]
fn rust_still_reports_its_own_stack_overflow() {
    fn descend(depth: u64) -> u64 {
        match black_box(depth) {
            u64::MAX => 0,
            _ => black_box([descend(depth + 1); 32])[0],
        }
    }
    let output = output_of("signals::rust_still_reports_its_own_stack_overflow", || {
        assert_traps_work(&Engine::default());
        thread::spawn(|| descend(0)).join().unwrap();
    });
    assert_eq!(output.status.signal(), Some(SIGABRT));
    assert!(String::from_utf8_lossy(&output.stderr).contains("has overflowed its stack"));
}

#[test]
fn traps_work_on_a_thread_that_blocks_every_signal() {
    let worker = thread::spawn(|| {
        // SAFETY: the set is filled before it is used.
        unsafe {
            let mut all = mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, ptr::null_mut());
        }
        assert_traps_work(&Engine::default());
    });
    worker.join().unwrap();
}

#[test]
fn an_earlier_handler_keeps_the_stack_that_it_asked_for() {
    extern "C" fn hungry(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
        black_box(&mut [1u8; 64 << 10]);
        unprotect(signal, info, context);
    }
    let name = "signals::an_earlier_handler_keeps_the_stack_that_it_asked_for";
    isolated(name, || {
        set_handler(SIGSEGV, hungry as *const () as usize, libc::SA_SIGINFO);
        assert_traps_work(&Engine::default());
        read_forbidden_page();
        assert_eq!(HANDLED.load(SeqCst), 1);
    });
}

/// Sends this thread a signal as the kernel does. qemu would take it for a fault of its own.
#[cfg(target_arch = "x86_64")]
fn report(signal: c_int, code: c_int) {
    // SAFETY: all zeros is a valid `siginfo_t`, which the call only reads.
    unsafe {
        let mut info: siginfo_t = mem::zeroed();
        (info.si_signo, info.si_code) = (signal, code);
        let (process, thread) = (libc::getpid(), libc::gettid());
        assert_eq!(
            libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, thread, signal, &info),
            0
        );
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_report_of_broken_memory_kills() {
    let name = "signals::a_report_of_broken_memory_kills";
    let output = output_of(name, || {
        set_handler(SIGBUS, libc::SIG_DFL, 0);
        assert_traps_work(&Engine::default());
        report(SIGBUS, libc::BUS_MCEERR_AO);
    });
    assert_eq!(output.status.signal(), Some(SIGBUS));
}

#[cfg(target_arch = "x86_64")]
#[test]
fn rusts_handler_does_not_swallow_a_report() {
    let output = output_of("signals::rusts_handler_does_not_swallow_a_report", || {
        assert_traps_work(&Engine::default());
        report(SIGBUS, libc::BUS_MCEERR_AO);
    });
    assert_eq!(output.status.signal(), Some(SIGBUS));
}

#[cfg(target_arch = "x86_64")]
#[test]
fn an_ignored_report_leaves_traps_working() {
    isolated("signals::an_ignored_report_leaves_traps_working", || {
        set_handler(SIGBUS, libc::SIG_IGN, 0);
        let engine = Engine::default();
        (0..2).for_each(|_| report(SIGBUS, libc::BUS_MCEERR_AO));
        assert_traps_work(&engine);
    });
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_fault_that_does_not_recur_kills() {
    let output = output_of("signals::a_fault_that_does_not_recur_kills", || {
        assert_traps_work(&Engine::default());
        report(SIGILL, libc::SI_KERNEL);
    });
    assert_eq!(output.status.signal(), Some(SIGILL));
}
