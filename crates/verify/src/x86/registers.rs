//! The numbering of the registers and the flags.

use crate::op::Reg;
use crate::violation::Violation;
use iced_x86::Register;

pub(super) const RAX: Reg = Reg::machine(0);
pub(super) const RCX: Reg = Reg::machine(1);
pub(super) const RDX: Reg = Reg::machine(2);
pub(super) const RBX: Reg = Reg::machine(3);
pub(super) const RSP: Reg = Reg::machine(4);
pub(super) const RBP: Reg = Reg::machine(5);
pub(super) const RSI: Reg = Reg::machine(6);
pub(super) const RDI: Reg = Reg::machine(7);

/// `r8` to `r15`.
pub(super) const fn r(number: u8) -> Reg {
    Reg::machine(number)
}

pub(super) const fn xmm(number: u8) -> Reg {
    Reg::machine(16 + number)
}

/// The upper half of `ymm0` to `ymm15`, which counts as a register of its own.
pub(super) const fn upper(number: u8) -> Reg {
    Reg::machine(32 + number)
}

/// The register that holds `register` in its low bytes. So `ah` has none.
#[inline]
pub(super) fn register(register: Register) -> Result<Reg, Violation> {
    let number = |first: Register| register as u8 - first as u8;
    let within = |first, last| (first..=last).contains(&register);
    Ok(if within(Register::RAX, Register::R15) {
        Reg::machine(number(Register::RAX))
    } else if within(Register::EAX, Register::R15D) {
        Reg::machine(number(Register::EAX))
    } else if within(Register::XMM0, Register::XMM15) {
        xmm(number(Register::XMM0))
    } else if register.is_gpr() && !within(Register::AH, Register::BH) {
        Reg::machine(register.full_register().number() as u8)
    } else {
        return Err(Violation::UnknownInstruction);
    })
}

/// The status flags among one of iced's masks. No known instruction reads the auxiliary carry,
/// which is bit 3 there.
pub(super) fn status(flags: u32) -> u8 {
    (flags & 0b111 | flags >> 1 & 0b11000) as u8
}
