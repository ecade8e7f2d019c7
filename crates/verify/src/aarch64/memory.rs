//! Loads and stores.

use super::operands::{Lift, Result, size, vector_size, x_or_zero};
use super::registers::{v, x};
use crate::op::{Address, Compute, Flow, Op, Reg};
use crate::violation::Violation;
use yaxpeax_arm::armv8::a64::Opcode::*;
use yaxpeax_arm::armv8::a64::Operand;

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    #[inline]
    pub(super) fn memory(&mut self) -> Result<bool> {
        match self.inst.opcode {
            LDR | LDUR | LDAR => self.load(self.register(0)?.1)?,
            LDRB | LDURB => self.load(1)?,
            LDRH | LDURH => self.load(2)?,
            LDRSB | LDURSB => self.load_and_spread(self.destination(0)?, 1)?,
            LDRSH | LDURSH => self.load_and_spread(self.destination(0)?, 2)?,
            LDRSW | LDURSW => self.load_and_spread(self.destination(0)?, 4)?,
            LD1R => {
                let Operand::SIMDRegisterGroup(whole, number, lane, 1) = self.inst.operands[0]
                else {
                    return Ok(false);
                };
                self.load_and_spread((v(number as u8), vector_size(whole)), vector_size(lane))?;
            }
            STR | STUR => self.store(self.register(0)?.1)?,
            STRB | STURB => self.store(1)?,
            STRH | STURH => self.store(2)?,
            LDP => {
                let ((first, len), (second, _)) = (self.destination(0)?, self.destination(1)?);
                if first == second {
                    return Ok(false);
                }
                // The first register may be the base of the second access.
                self.access(2, &[first, second], |address| {
                    [
                        Op::Load {
                            dst: Reg::LOADED,
                            address,
                            len,
                        },
                        Op::Load {
                            dst: second,
                            address: after(address, len),
                            len,
                        },
                        Op::Copy {
                            dst: first,
                            src: Reg::LOADED,
                            len,
                        },
                    ]
                })?;
            }
            STP => {
                let ((first, len), (second, _)) = (self.register(0)?, self.register(1)?);
                self.access(2, &[first, second], |address| {
                    [
                        Op::Store {
                            src: first,
                            address,
                            len,
                        },
                        Op::Store {
                            src: second,
                            address: after(address, len),
                            len,
                        },
                    ]
                })?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline]
    fn load(&mut self, len: u8) -> Result<()> {
        let (dst, _) = self.destination(0)?;
        if let Ok(offset) = self.relative(1) {
            self.out.push(self.code.literal(dst, offset, len)?);
            return Ok(());
        }
        self.access(1, &[dst], |address| [Op::Load { dst, address, len }])
    }

    /// Loads `len` bytes, and extends or repeats them to fill `out`.
    fn load_and_spread(&mut self, (dst, out): (Reg, u8), len: u8) -> Result<()> {
        let spread = Compute::new(dst, &[Reg::LOADED], len, Flow::All).out(out);
        self.access(1, &[dst], |address| {
            [
                Op::Load {
                    dst: Reg::LOADED,
                    address,
                    len,
                },
                spread.into(),
            ]
        })
    }

    #[inline]
    fn store(&mut self, len: u8) -> Result<()> {
        let (src, _) = self.register(0)?;
        self.access(1, &[src], |address| [Op::Store { src, address, len }])
    }

    /// Emits the operations that transfer `data` at an operand's address, and the update of its base.
    #[inline]
    fn access<const N: usize>(
        &mut self,
        operand: usize,
        data: &[Reg],
        ops: impl FnOnce(Address) -> [Op; N],
    ) -> Result<()> {
        let update = |base: u16, by| match x(base as u8) {
            // The architecture leaves the outcome open.
            base if data.contains(&base) => Err(Violation::UnknownInstruction),
            base => Ok(Compute::new(base, &[base], 8, Flow::Sum(by))),
        };
        let at = |base: u16, offset| Address::at(x(base as u8), offset);
        match self.inst.operands[operand] {
            Operand::RegPreIndex(base, offset, false) => self.out.ops.extend(ops(at(base, offset))),
            Operand::RegPreIndex(base, by, true) => {
                self.out.push(update(base, by)?);
                self.out.ops.extend(ops(at(base, 0)));
            }
            Operand::RegPostIndex(base, by) => {
                self.out.ops.extend(ops(at(base, 0)));
                self.out.push(update(base, by)?);
            }
            Operand::RegRegOffset(base, index, code, style, shift) => {
                let index = self.extended(x_or_zero(index), size(code), style, 0, 8);
                self.out.ops.extend(ops(Address {
                    index,
                    shift,
                    ..at(base, 0)
                }));
            }
            _ => return Err(Violation::UnknownInstruction),
        }
        Ok(())
    }
}

fn after(address: Address, len: u8) -> Address {
    Address {
        offset: address.offset + i32::from(len),
        ..address
    }
}
