//! The registers that Linux saves for a signal handler on aarch64.

use libc::mcontext_t;

/// The program counter, the stack pointer and the frame pointer.
pub(super) fn position(registers: &mcontext_t) -> (usize, usize, usize) {
    (
        registers.pc as usize,
        registers.sp as usize,
        registers.regs[29] as usize,
    )
}

pub(super) fn resume_at(registers: &mut mcontext_t, pc: usize, sp: usize) {
    registers.pc = pc as u64;
    registers.sp = sp as u64;
}
