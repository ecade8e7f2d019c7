//! The registers and immediates of a decoded instruction.

use super::registers::{v, x};
use super::timing::timing;
use crate::op::{ALL_FLAGS, Compute, FlagUse, Flow, Op, Reg};
use crate::target::{Code, Lifted};
use crate::violation::Violation;
use yaxpeax_arm::armv8::a64::{Instruction, Operand, SIMDSizeCode, ShiftStyle, SizeCode};

pub(super) type Result<T> = std::result::Result<T, Violation>;

/// The flags are written only together, so they are tracked as one.
pub(super) const NZCV: u8 = ALL_FLAGS;
pub(super) const READS_FLAGS: FlagUse = FlagUse {
    reads: NZCV,
    writes: 0,
    may_write: 0,
};
pub(super) const WRITES_FLAGS: FlagUse = FlagUse {
    reads: 0,
    writes: NZCV,
    may_write: 0,
};

/// The lifting of one instruction.
pub(super) struct Lift<'a> {
    pub(super) inst: Instruction,
    pub(super) offset: u32,
    pub(super) code: Code<'a>,
    pub(super) out: &'a mut Lifted,
}

pub(super) fn size(code: SizeCode) -> u8 {
    match code {
        SizeCode::W => 4,
        SizeCode::X => 8,
    }
}

pub(super) fn vector_size(code: SIMDSizeCode) -> u8 {
    match code {
        SIMDSizeCode::B => 1,
        SIMDSizeCode::H => 2,
        SIMDSizeCode::S => 4,
        SIMDSizeCode::D => 8,
        SIMDSizeCode::Q => 16,
    }
}

/// A general-purpose register, where number 31 reads as zero.
pub(super) fn x_or_zero(number: u16) -> Reg {
    if number == 31 {
        Reg::ZERO
    } else {
        x(number as u8)
    }
}

impl Lift<'_> {
    pub(super) fn has_vector_operand(&self) -> bool {
        self.inst.operands[..2].iter().any(|operand| {
            matches!(
                operand,
                Operand::SIMDRegister(..)
                    | Operand::SIMDRegisterElements(..)
                    | Operand::SIMDRegisterElementsLane(..)
            )
        })
    }

    /// An operand that is the low bytes of one register, and their number.
    #[inline]
    pub(super) fn register(&self, operand: usize) -> Result<(Reg, u8)> {
        Ok(match self.inst.operands[operand] {
            // It is the platform's, so the runtime neither saves nor wipes it.
            Operand::Register(_, 18) | Operand::RegisterOrSP(_, 18) => {
                return Err(Violation::UnknownInstruction);
            }
            Operand::Register(code, number) => (x_or_zero(number), size(code)),
            Operand::RegisterOrSP(code, number) => (x(number as u8), size(code)),
            Operand::SIMDRegister(code, number)
            | Operand::SIMDRegisterElements(code, number, _) => {
                (v(number as u8), vector_size(code))
            }
            _ => return Err(Violation::UnknownInstruction),
        })
    }

    /// As [`register`](Self::register), for an operand that is written. A write clears the rest.
    #[inline]
    pub(super) fn destination(&self, operand: usize) -> Result<(Reg, u8)> {
        let (reg, len) = self.register(operand)?;
        Ok((if reg == Reg::ZERO { Reg::DISCARD } else { reg }, len))
    }

    pub(super) fn immediate(&self, operand: usize) -> Option<u64> {
        match self.inst.operands[operand] {
            Operand::Immediate(value) => Some(value.into()),
            Operand::Imm64(value) => Some(value),
            Operand::Imm16(value) => Some(value.into()),
            Operand::ImmShift(value, shift) => Some(u64::from(value) << shift),
            _ => None,
        }
    }

    /// The offset in the image that an operand gives relative to the instruction.
    pub(super) fn relative(&self, operand: usize) -> Result<i64> {
        match self.inst.operands[operand] {
            Operand::PCOffset(distance) => Ok(i64::from(self.offset) + distance),
            _ => Err(Violation::UnknownInstruction),
        }
    }

    /// A register that holds a general-purpose operand, shifted or extended to `len` bytes.
    #[inline]
    pub(super) fn source(&mut self, operand: usize, len: u8) -> Result<Reg> {
        if let Some(value) = self.immediate(operand) {
            self.out.push(Op::Const {
                dst: Reg::TEMP,
                value,
            });
            return Ok(Reg::TEMP);
        }
        match self.inst.operands[operand] {
            Operand::RegShift(style, amount, code, number) => {
                Ok(self.extended(x_or_zero(number), size(code), style, amount, len))
            }
            _ => Ok(self.register(operand)?.0),
        }
    }

    /// A register that holds the `size` bytes of `src`, shifted or extended to `len`.
    pub(super) fn extended(
        &mut self,
        src: Reg,
        size: u8,
        style: ShiftStyle,
        amount: u8,
        len: u8,
    ) -> Reg {
        use ShiftStyle::*;
        let (read, signed) = match style {
            UXTB | SXTB => (1, style == SXTB),
            UXTH | SXTH => (2, style == SXTH),
            UXTW | SXTW => (4, style == SXTW),
            LSL | LSR | ASR | ROR | UXTX | SXTX => (size, false),
        };
        let op = match amount {
            0 if read >= len => return src,
            0 if !signed => Op::Copy {
                dst: Reg::TEMP,
                src,
                len: read,
            },
            _ if style == LSL && read == len => {
                Compute::new(Reg::TEMP, &[src], len, Flow::Shift(amount)).into()
            }
            _ => Compute::new(Reg::TEMP, &[src], read, Flow::All)
                .out(len)
                .into(),
        };
        self.out.push(op);
        Reg::TEMP
    }

    /// Computes operand 0 from `len` bytes of each input, with the instruction's timing.
    #[inline]
    pub(super) fn compute(&self, inputs: &[Reg], len: u8, flow: Flow) -> Result<Compute> {
        let (dst, out) = self.destination(0)?;
        Ok(Compute::new(dst, inputs, len, flow)
            .out(out)
            .timing(timing(self.inst.opcode)))
    }
}
