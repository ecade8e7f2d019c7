//! The registers that Linux saves for a signal handler on x86-64.

use libc::{REG_RBP, REG_RIP, REG_RSP, mcontext_t};

/// The program counter, the stack pointer and the frame pointer.
pub(super) fn position(registers: &mcontext_t) -> (usize, usize, usize) {
    let read = |register| registers.gregs[register as usize] as usize;
    (read(REG_RIP), read(REG_RSP), read(REG_RBP))
}

pub(super) fn resume_at(registers: &mut mcontext_t, pc: usize, sp: usize) {
    registers.gregs[REG_RIP as usize] = pc as i64;
    registers.gregs[REG_RSP as usize] = sp as i64;
}
