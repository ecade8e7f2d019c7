//! The numbering of the registers.

use crate::op::Reg;

pub(super) const SP: Reg = x(31);

pub(super) const fn x(number: u8) -> Reg {
    Reg::machine(number)
}

pub(super) const fn v(number: u8) -> Reg {
    Reg::machine(32 + number)
}
