//! Entering and leaving generated code on aarch64, under AAPCS64.
//!
//! `x18` is left alone: it is the platform's, and generated code never uses it.

use crate::sys::layout::Shared;
use ctwasm_abi::{Arch, Layout, STACK_MARK_SLACK};
use std::arch::{asm, is_aarch64_feature_detected, naked_asm};
use std::mem::offset_of;

pub(in crate::sys) const ARCH: Arch = Arch::Aarch64;

/// The stack that `enter` takes: a frame record, the callee-saved registers, and the store.
pub(in crate::sys) const ENTRY_FRAME: usize = 176;
const SAVED_STORE: usize = 160;

/// Every CPU has the same registers to clear. Writing one also zeroes its SVE extension.
pub(in crate::sys) fn wipe_mode() -> u32 {
    1
}

/// Stores (`stp`) or loads (`ldp`) the callee-saved registers, above the frame record.
macro_rules! callee_saved {
    ($op:literal) => {
        concat!(
            concat!($op, " x19, x20, [sp, #16]\n"),
            concat!($op, " x21, x22, [sp, #32]\n"),
            concat!($op, " x23, x24, [sp, #48]\n"),
            concat!($op, " x25, x26, [sp, #64]\n"),
            concat!($op, " x27, x28, [sp, #80]\n"),
            concat!($op, " d8, d9, [sp, #96]\n"),
            concat!($op, " d10, d11, [sp, #112]\n"),
            concat!($op, " d12, d13, [sp, #128]\n"),
            concat!($op, " d14, d15, [sp, #144]\n"),
        )
    };
}

/// Zeroes the vector registers, the flags, and the scratch registers above those that `exit` uses.
macro_rules! clear_scratch {
    () => {
        concat!(
            ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,",
            "16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n",
            "movi v\\n\\().2d, #0\n",
            ".endr\n",
            ".irp n, 7,8,9,10,11,12,13,14,15,16,17\n",
            "mov x\\n, #0\n",
            ".endr\n",
            "cmp x7, #0\n",
        )
    };
}

/// Saves the host's registers, and calls `trampoline(context, code, slots)`.
///
/// # Safety
///
/// That call is valid, and `shared` is the store's, set up for it.
#[unsafe(naked)]
pub(in crate::sys) unsafe extern "C" fn enter(
    context: usize,
    code: usize,
    slots: *mut u128,
    trampoline: usize,
    shared: *const Shared,
) {
    naked_asm!(
        "stp x29, x30, [sp, #-{frame}]!",
        "mov x29, sp",
        callee_saved!("stp"),
        "str x4, [sp, #{saved_store}]",
        "str x29, [x4, #{resume}]",
        "blr x3",
        "b {leave}",
        frame = const ENTRY_FRAME,
        saved_store = const SAVED_STORE,
        resume = const offset_of!(Shared, resume),
        leave = sym leave,
    )
}

/// Wipes, restores the host's registers, and returns from `enter`.
///
/// # Safety
///
/// It is jumped to, with the stack pointer that `enter` recorded.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn leave() {
    naked_asm!(
        "ldr x0, [sp, #{saved_store}]",
        "ldr w1, [x0, #{wipe}]",
        "cbz w1, 3f",
        clear_scratch!(),
        "mov x5, #0",
        "mov x6, #0",
        // The bytes to wipe run from the lower mark to here, rounded up to whole turns of the loop.
        "ldr x2, [x0, #{stack_mark}]",
        "sub x2, x2, #{slack}",
        "ldr x3, [x0, #{runtime_mark}]",
        "cmp x3, x2",
        "csel x2, x3, x2, lo",
        "mov x4, sp",
        "sub x2, x2, x4",
        "ands x2, x2, #-64",
        "b.pl 3f",
        // The stack pointer moves down first, so that nothing is written below it.
        "add x2, x4, x2",
        "mov sp, x2",
        "2:",
        "stp q0, q0, [x2, #32]",
        "stp q0, q0, [x2], #64",
        "cmp x2, x4",
        "b.ne 2b",
        "mov sp, x4",
        "3:",
        callee_saved!("ldp"),
        "ldp x29, x30, [sp], #{frame}",
        "ret",
        frame = const ENTRY_FRAME,
        saved_store = const SAVED_STORE,
        wipe = const offset_of!(Shared, wipe),
        stack_mark = const offset_of!(Shared, stack_mark),
        runtime_mark = const offset_of!(Shared, runtime_mark),
        slack = const STACK_MARK_SLACK,
    )
}

/// `ctwasm_abi::store::EXIT`: calls the store's `on_exit`, with no secret in any register.
///
/// # Safety
///
/// Only generated code calls it.
#[unsafe(naked)]
pub(in crate::sys) unsafe extern "C" fn exit() {
    naked_asm!(
        "stp x29, x30, [sp, #-{frame}]!",
        "mov x29, sp",
        "mov x5, x29",
        "ldr x7, [x0, #{store}]",
        "ldr x6, [x7, #{on_exit}]",
        "ldr w7, [x7, #{wipe}]",
        "cbnz w7, 2f",
        "blr x6",
        "b 3f",
        "2:",
        // The callee-saved registers wait in this frame, which is wiped with the rest.
        callee_saved!("stp"),
        ".irp n, 19,20,21,22,23,24,25,26,27,28",
        "mov x\\n, #0",
        ".endr",
        clear_scratch!(),
        "blr x6",
        callee_saved!("ldp"),
        "3:",
        "cbnz x1, 4f",
        "ldp x29, x30, [sp], #{frame}",
        "ret",
        "4:",
        "mov sp, x1",
        "b {leave}",
        frame = const ENTRY_FRAME,
        store = const Layout::STORE,
        wipe = const offset_of!(Shared, wipe),
        on_exit = const offset_of!(Shared, on_exit),
        leave = sym leave,
    )
}

/// `PSTATE.DIT`, without which Arm promises no data-independent timing: whether a call has set it.
#[derive(Clone, Copy)]
pub(in crate::sys) struct Timing {
    set_here: bool,
}

/// The bit in the `DIT` register, which the assembly names by its encoding, `S3_3_C4_C2_5`, so
/// that it needs no extension.
const DIT: u64 = 1 << 24;

impl Timing {
    pub(in crate::sys) const UNCHANGED: Self = Self { set_here: false };

    /// Sets the bit if there are secrets, the CPU has it, and it is clear.
    #[inline]
    pub(in crate::sys) fn fixed_if(self, secrets: bool) -> Self {
        if !secrets || !is_aarch64_feature_detected!("dit") {
            return self;
        }
        let state: u64;
        // SAFETY: the CPU has the register.
        unsafe { asm!("mrs {}, S3_3_C4_C2_5", out(reg) state, options(nostack, preserves_flags)) };
        if state & DIT != 0 {
            return self;
        }
        // SAFETY: the CPU has the register, which changes only timing.
        unsafe { asm!("msr S3_3_C4_C2_5, {}", in(reg) DIT, options(nostack, preserves_flags)) };
        // Apple's CPUs may otherwise run what follows, on a guess, before the mode has changed.
        barrier();
        Self { set_here: true }
    }

    #[inline]
    pub(in crate::sys) fn restore(self) {
        if self.set_here {
            // SAFETY: `fixed_if` has written this register.
            unsafe { asm!("msr S3_3_C4_C2_5, xzr", options(nostack, preserves_flags)) };
        }
    }
}

/// `FPCR` and `FPSR`, of which only the lower halves are defined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FloatState {
    control: u32,
    status: u32,
}

impl FloatState {
    pub(super) const STANDARD: Self = Self {
        control: 0,
        status: 0,
    };

    #[inline]
    pub(super) fn get() -> Self {
        let (control, status);
        // SAFETY: this only reads two registers.
        unsafe {
            asm!(
                "mrs {:x}, fpcr", "mrs {:x}, fpsr",
                out(reg) control, out(reg) status, options(nostack, preserves_flags),
            );
        }
        Self { control, status }
    }

    /// Whether it differs from [`STANDARD`](Self::STANDARD) in its flags at most.
    #[inline]
    pub(super) fn is_standard(self) -> bool {
        self.control == Self::STANDARD.control
    }

    /// The present flags are overwritten unread, since `FPSR.QC` may tell of a secret.
    #[inline]
    pub(super) fn set(self) {
        // SAFETY: the state is the default one, or the one that the host's code was running in.
        unsafe {
            asm!(
                "msr fpsr, {status}",
                "mrs {status}, fpcr",
                "cmp {status}, {control}",
                "b.eq 2f",
                "msr fpcr, {control}",
                "2:",
                status = inout(reg) u64::from(self.status) => _,
                control = in(reg) u64::from(self.control),
                options(nostack),
            );
        }
    }
}

/// Lets nothing after it start before each branch before it is resolved.
pub(in crate::sys) fn barrier() {
    // SAFETY: these change nothing. The first is `sb`, by its encoding, and the CPU has it.
    unsafe {
        if is_aarch64_feature_detected!("sb") {
            asm!(".inst 0xd50330ff", options(nostack, preserves_flags));
        } else {
            asm!("dsb sy", "isb", options(nostack, preserves_flags));
        }
    }
}

/// Writes the stack at `address` as a frame there would, which makes the kernel extend it so far.
///
/// # Safety
///
/// The thread's stack can grow to `address`, with room for a signal's frame, and is not used there.
pub(super) unsafe fn touch_stack(address: usize) {
    // SAFETY: the caller's promise. The stack pointer is put back.
    unsafe {
        asm!(
            "mov {old}, sp", "mov sp, {new}", "strb wzr, [sp]", "mov sp, {old}",
            old = out(reg) _, new = in(reg) address,
        );
    }
}

#[inline(always)]
pub(in crate::sys) fn stack_pointer() -> usize {
    let sp;
    // SAFETY: this only reads a register.
    unsafe { asm!("mov {}, sp", out(reg) sp, options(nomem, nostack, preserves_flags)) };
    sp
}

/// The virtual counter, read after all that comes before and before all that comes after. It is
/// slower than the clock, but is the only one that Linux lets a process read by default.
#[inline]
pub fn cycles() -> u64 {
    let count;
    // SAFETY: these instructions write only the output.
    unsafe {
        asm!(
            "isb", "mrs {}, cntvct_el0", "isb",
            out(reg) count, options(nostack, preserves_flags),
        );
    }
    count
}
