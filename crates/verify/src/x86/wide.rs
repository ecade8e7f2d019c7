//! The instructions of AVX2 on 32 bytes, each lifted as operations on two halves.

use super::operands::{Half, Lift, Result};
use crate::op::{Op, Reg};
use iced_x86::Mnemonic::{Vextracti128, Vinserti128, Vperm2i128};
use iced_x86::{EncodingKind, OpKind};

impl Lift<'_> {
    /// Whether an operand is a register of 32 bytes.
    #[inline]
    pub(super) fn is_wide(&self) -> bool {
        let inst = self.inst;
        let is_ymm = |at| inst.op_kind(at) == OpKind::Register && inst.op_register(at).is_ymm();
        inst.encoding() == EncodingKind::VEX && (0..inst.op_count()).any(is_ymm)
    }

    /// Lifts the instruction if it is one of these, and says whether it was.
    pub(super) fn wide(&mut self) -> Result<bool> {
        let imm = self.inst.immediate8();
        match self.inst.mnemonic() {
            Vextracti128 => {
                let src = self.half_of(1, imm)?;
                self.assign(src)?;
                self.clear_upper_half();
            }
            Vinserti128 => self
                .set_halves(|lift, half| lift.half_of(if half == imm % 2 { 2 } else { 1 }, half))?,
            Vperm2i128 => self.set_halves(|lift, half| {
                let choice = imm >> (4 * half);
                // Both halves of a memory operand are read, whichever is kept.
                lift.half_of(2, half)?;
                match choice & 8 {
                    0 => lift.half_of(1 + u32::from(choice >> 1 & 1), choice),
                    _ => Ok(Reg::ZERO),
                }
            })?,
            // The upper half comes first, since it may read a count or a source from a lower one.
            _ => {
                for half in [Half::Upper, Half::Lower] {
                    self.half = Some(half);
                    if !self.within_halves()? {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// Chooses the half that the lowest bit of `number` stands for.
    fn choose(&mut self, number: u8) {
        self.half = Some([Half::Lower, Half::Upper][usize::from(number % 2)]);
    }

    fn half_of(&mut self, operand: u32, number: u8) -> Result<Reg> {
        self.choose(number);
        self.source(operand)
    }

    /// Sets each half of operand 0 to the register that `source` gives, once both are read.
    fn set_halves(&mut self, source: impl Fn(&mut Self, u8) -> Result<Reg>) -> Result<()> {
        let held = [(0, Reg::TEMP), (1, Reg::TEMP2)];
        for (half, dst) in held {
            let src = source(self, half)?;
            self.out.push(Op::Copy { dst, src, len: 16 });
        }
        held.into_iter().try_for_each(|(half, src)| {
            self.choose(half);
            self.assign(src)
        })
    }
}
