//! The instructions that compute on general-purpose registers.

use super::control::condition;
use super::operands::{Lift, NZCV, READS_FLAGS, Result, WRITES_FLAGS};
use crate::op::{Compute, Condition, FlagUse, Flow, Op, Reg};
use crate::violation::Violation;
use yaxpeax_arm::armv8::a64::Opcode::*;
use yaxpeax_arm::armv8::a64::Operand;

const NO_FLAGS: FlagUse = FlagUse {
    reads: 0,
    writes: 0,
    may_write: 0,
};
const UPDATES_FLAGS: FlagUse = FlagUse {
    reads: NZCV,
    ..WRITES_FLAGS
};

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    #[inline]
    pub(super) fn integer(&mut self) -> Result<bool> {
        match self.inst.opcode {
            ORR if self.register(1)?.0 == Reg::ZERO => {
                let (dst, len) = self.destination(0)?;
                let src = self.source(2, len)?;
                self.out.push(Op::Copy { dst, src, len });
            }
            MOVZ | MOVN | MOVK => self.move_wide()?,
            ADR => {
                let (dst, _) = self.destination(0)?;
                self.out.push(self.code.constants(dst, self.relative(1)?)?);
            }

            ADD => self.binary(Flow::Sum(0), NO_FLAGS)?,
            SUB => self.binary(Flow::Difference, NO_FLAGS)?,
            SUBS if self.register(0)?.0 == Reg::ZERO => self.binary(Flow::Compare, WRITES_FLAGS)?,
            ADDS => self.binary(Flow::Sum(0), WRITES_FLAGS)?,
            SUBS => self.binary(Flow::Difference, WRITES_FLAGS)?,
            ADC | SBC => self.binary(Flow::Carry, READS_FLAGS)?,
            ADCS | SBCS => self.binary(Flow::Carry, UPDATES_FLAGS)?,
            AND => self.binary(Flow::And, NO_FLAGS)?,
            ANDS => self.binary(Flow::And, WRITES_FLAGS)?,
            ORR | EOR | BIC | ORN | EON => self.binary(Flow::Bytewise, NO_FLAGS)?,
            BICS => self.binary(Flow::Bytewise, WRITES_FLAGS)?,
            EXTR | SMULH | UMULH | SDIV | UDIV => self.binary(Flow::All, NO_FLAGS)?,
            // A CPU may guess the flags, so the result tells nothing of them without a barrier.
            CSEL if self.csdb_follows() => {
                self.binary(Flow::Select(self.condition(3)?), READS_FLAGS)?
            }
            CSEL => self.binary(Flow::Select(Condition::Other), READS_FLAGS)?,
            CSINC | CSINV | CSNEG => self.binary(Flow::Carry, READS_FLAGS)?,
            CCMP | CCMN => {
                let (a, len) = self.register(0)?;
                let inputs = [a, self.source(1, len)?];
                let compute = self.compute(&inputs, len, Flow::All)?.flags(UPDATES_FLAGS);
                self.out.push(Compute {
                    dst: Reg::DISCARD,
                    ..compute
                });
            }

            LSLV | LSRV | ASRV | RORV => {
                let (value, len) = self.register(1)?;
                self.out.push(Op::Copy {
                    dst: Reg::TEMP,
                    src: self.register(2)?.0,
                    len: 1,
                });
                self.out
                    .push(self.compute(&[value, Reg::TEMP], len, Flow::All)?);
            }
            UBFM | SBFM => {
                // Neither reads a bit above the one that its last operand numbers.
                let highest = self
                    .immediate(3)
                    .filter(|bit| *bit < 64)
                    .ok_or(Violation::UnknownInstruction)?;
                let (value, size) = self.register(1)?;
                let is_shift_left =
                    self.inst.opcode == UBFM && size == 8 && self.immediate(2) == Some(highest + 1);
                let (len, flow) = match highest as u8 {
                    highest @ 56.. if is_shift_left => (8, Flow::Shift(63 - highest)),
                    highest => (highest / 8 + 1, Flow::All),
                };
                self.out.push(self.compute(&[value], len, flow)?);
            }
            BFM => {
                let (old, len) = self.register(0)?;
                self.out
                    .push(self.compute(&[old, self.register(1)?.0], len, Flow::All)?);
            }
            RBIT | REV | REV16 | REV32 | CLZ | CLS => {
                let (value, len) = self.register(1)?;
                self.out.push(self.compute(&[value], len, Flow::All)?);
            }
            MADD | SMADDL | UMADDL => self.multiply_add(Flow::Sum(0))?,
            MSUB | SMSUBL | UMSUBL => self.multiply_add(Flow::Difference)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn condition(&self, operand: usize) -> Result<Condition> {
        match self.inst.operands[operand] {
            Operand::ConditionCode(code) => Ok(condition(code)),
            _ => Err(Violation::UnknownInstruction),
        }
    }

    #[inline]
    fn binary(&mut self, flow: Flow, flags: FlagUse) -> Result<()> {
        let (a, len) = self.register(1)?;
        let inputs = [a, self.source(2, len)?];
        self.out
            .push(self.compute(&inputs, len, flow)?.flags(flags));
        Ok(())
    }

    fn move_wide(&mut self) -> Result<()> {
        let (dst, len) = self.destination(0)?;
        let Operand::ImmShift(value, shift) = self.inst.operands[1] else {
            return Err(Violation::UnknownInstruction);
        };
        let shifted = u64::from(value) << shift;
        self.out.push(match self.inst.opcode {
            MOVK => Op::Patch {
                dst,
                value,
                shift,
                len,
            },
            MOVN => Op::Const {
                dst,
                value: !shifted & u64::MAX >> (64 - 8 * len),
            },
            _ => Op::Const {
                dst,
                value: shifted,
            },
        });
        Ok(())
    }

    /// The product is taken first, since the addend may be a pointer.
    fn multiply_add(&mut self, flow: Flow) -> Result<()> {
        let ((a, len), (b, _), (addend, out)) =
            (self.register(1)?, self.register(2)?, self.register(3)?);
        self.out.push(Compute {
            dst: Reg::TEMP,
            ..self.compute(&[a, b], len, Flow::Carry)?
        });
        self.out
            .push(self.compute(&[addend, Reg::TEMP], out, flow)?);
        Ok(())
    }
}
