//! Entering and leaving generated code on x86-64, under the System V convention.

use crate::sys::layout::Shared;
use ctwasm_abi::{Arch, Layout, STACK_MARK_SLACK};
use std::arch::{asm, is_x86_feature_detected, naked_asm};
use std::mem::offset_of;

pub(in crate::sys) const ARCH: Arch = Arch::X86_64;

/// The stack that `enter` takes, with its return address.
pub(in crate::sys) const ENTRY_FRAME: usize = 64;

const SSE: u32 = 1;
const AVX: u32 = 2;
const AVX512: u32 = 3;

/// Which vector registers there are to clear. What the CPU has decides, not what the compiler may
/// use, since libc copies secret memory through the widest.
pub(in crate::sys) fn wipe_mode() -> u32 {
    if is_x86_feature_detected!("avx512vl") {
        AVX512
    } else if is_x86_feature_detected!("avx") {
        AVX
    } else {
        SSE
    }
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
        "push rbp",
        "mov rbp, rsp",
        ".irp reg, rbx, r12, r13, r14, r15, r8",
        "push \\reg",
        ".endr",
        "mov [r8 + {resume}], rsp",
        "call rcx",
        "jmp {leave}",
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
        "mov r8, [rsp]",
        "mov eax, [r8 + {wipe}]",
        "test eax, eax",
        "jz 3f",
        "call {clear_vectors}",
        // The bytes to wipe run from the lower mark to here, rounded up to whole turns of the loop.
        "mov rcx, [r8 + {stack_mark}]",
        "sub rcx, {slack}",
        "mov rdx, [r8 + {runtime_mark}]",
        "cmp rdx, rcx",
        "cmovb rcx, rdx",
        "sub rcx, rsp",
        "and rcx, -64",
        "jns 2f",
        // The stack pointer moves down first, so that nothing is written below it.
        "mov rdx, rsp",
        "add rsp, rcx",
        "4:",
        ".irp at, 0, 16, 32, 48",
        "movaps [rdx + rcx + \\at], xmm0",
        ".endr",
        "add rcx, 64",
        "jnz 4b",
        "mov rsp, rdx",
        "2:",
        ".irp reg, ecx, edx, esi, edi, r9d, r10d, r11d",
        "xor \\reg, \\reg",
        ".endr",
        "3:",
        ".irp reg, r8, r15, r14, r13, r12, rbx, rbp",
        "pop \\reg",
        ".endr",
        "ret",
        wipe = const offset_of!(Shared, wipe),
        stack_mark = const offset_of!(Shared, stack_mark),
        runtime_mark = const offset_of!(Shared, runtime_mark),
        slack = const STACK_MARK_SLACK,
        clear_vectors = sym clear_vectors,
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
        "push rbp",
        "mov rbp, rsp",
        "mov r9, rbp",
        "mov rax, [rdi + {store}]",
        "mov r10, [rax + {on_exit}]",
        "mov eax, [rax + {wipe}]",
        "test eax, eax",
        "jnz 2f",
        "call r10",
        "jmp 3f",
        "2:",
        // The callee-saved registers wait in this frame, which is wiped with the rest.
        ".irp reg, rbx, r12, r13, r14, r15, rax",
        "push \\reg",
        ".endr",
        ".irp reg, ebx, r11d, r12d, r13d, r14d, r15d",
        "xor \\reg, \\reg",
        ".endr",
        "call {clear_vectors}",
        "call r10",
        ".irp reg, rcx, r15, r14, r13, r12, rbx",
        "pop \\reg",
        ".endr",
        "3:",
        "test rdx, rdx",
        "jnz 4f",
        "pop rbp",
        "ret",
        "4:",
        "mov rsp, rdx",
        "jmp {leave}",
        store = const Layout::STORE,
        wipe = const offset_of!(Shared, wipe),
        on_exit = const offset_of!(Shared, on_exit),
        clear_vectors = sym clear_vectors,
        leave = sym leave,
    )
}

/// Zeroes the vector registers of the wipe mode in `eax`, and changes no other register.
#[unsafe(naked)]
unsafe extern "C" fn clear_vectors() {
    naked_asm!(
        "cmp eax, {avx}",
        "jb 3f",
        "je 2f",
        ".irp n, 16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
        "vpxord xmm\\n, xmm\\n, xmm\\n",
        ".endr",
        // Together these are faster than `vzeroall`.
        "2:",
        "vzeroupper",
        ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
        "vpxor xmm\\n, xmm\\n, xmm\\n",
        ".endr",
        "ret",
        "3:",
        ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
        "pxor xmm\\n, xmm\\n",
        ".endr",
        "ret",
        avx = const AVX,
    )
}

/// The CPU's mode of data-independent timing. On x86-64 only the kernel can set it.
#[derive(Clone, Copy)]
pub(in crate::sys) struct Timing;

impl Timing {
    pub(in crate::sys) const UNCHANGED: Self = Self;

    #[inline]
    pub(in crate::sys) fn fixed_if(self, _secrets: bool) -> Self {
        self
    }

    #[inline]
    pub(in crate::sys) fn restore(self) {}
}

/// `MXCSR`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FloatState(u32);

impl FloatState {
    /// The default controls, with each flag raised. Only in this state does Intel promise that
    /// vector multiplications take a fixed time.
    pub(super) const STANDARD: Self = Self(0x1fbf);
    const FLAGS: u32 = 0x3f;

    #[inline]
    pub(super) fn get() -> Self {
        let mut state = 0;
        // SAFETY: this writes only the variable.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        Self(state)
    }

    /// Whether it differs from [`STANDARD`](Self::STANDARD) in its flags at most.
    #[inline]
    pub(super) fn is_standard(self) -> bool {
        self.0 | Self::FLAGS == Self::STANDARD.0
    }

    #[inline]
    pub(super) fn set(self) {
        // SAFETY: the state is the default one, or the one that the host's code was running in.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
    }
}

/// Lets nothing after it start before each branch before it is resolved. Linux sets AMD's CPUs up
/// so that `lfence` does this there too.
pub(in crate::sys) fn barrier() {
    // SAFETY: this changes nothing.
    unsafe { asm!("lfence", options(nostack, preserves_flags)) };
}

/// Writes the stack at `address` as a frame there would, which makes the kernel extend it so far.
///
/// # Safety
///
/// The thread's stack can grow to `address`, with room for a signal's frame, and is not used there.
pub(super) unsafe fn touch_stack(address: usize) {
    // SAFETY: the caller's promise. The stack pointer is put back.
    unsafe {
        asm!("xchg rsp, {0}", "mov byte ptr [rsp], 0", "mov rsp, {0}", inout(reg) address => _)
    };
}

#[inline(always)]
pub(in crate::sys) fn stack_pointer() -> usize {
    let sp;
    // SAFETY: this only reads a register.
    unsafe { asm!("mov {}, rsp", out(reg) sp, options(nomem, nostack, preserves_flags)) };
    sp
}

/// The time-stamp counter, read after all that comes before and before all that comes after.
#[inline]
pub fn cycles() -> u64 {
    let (low, high): (u32, u32);
    // SAFETY: these instructions write only the two outputs.
    unsafe {
        asm!(
            "mfence", "lfence", "rdtsc", "lfence",
            out("eax") low, out("edx") high, options(nostack, preserves_flags),
        );
    }
    u64::from(high) << 32 | u64::from(low)
}
