//! Jumps, calls and returns, and Cranelift's sequence for a jump table.

use super::operands::{Lift, NZCV, READS_FLAGS, Result};
use super::registers::x;
use crate::op::{Bytes, Callee, Compute, Condition, Flow, Op, Reg, low};
use crate::target::direct;
use crate::violation::Violation;
use yaxpeax_arm::armv8::a64::Opcode::*;

const NOP: u32 = 0xd503_201f;
const CSDB: u32 = 0xd503_229f;
/// `dsb sy` and `isb`.
const FENCE: [u32; 2] = [0xd503_3f9f, 0xd503_3fdf];
/// How many instructions the register allocator may put between a selection and its `csdb`.
const MAX_MOVES: u32 = 128;
/// `bti`, whose bits 6 and 7 say which jumps may land on it.
const BTI: u32 = 0xd503_241f;

pub(super) fn condition(code: u8) -> Condition {
    match code {
        0 => Condition::Equal,
        1 => Condition::NotEqual,
        2 => Condition::AboveOrEqual,
        3 => Condition::Below,
        8 => Condition::Above,
        9 => Condition::BelowOrEqual,
        _ => Condition::Other,
    }
}

/// Whether an instruction is one that the register allocator adds: a copy, a constant, or an
/// access to the stack at a constant offset. A large offset is in `x16`, right after it was set.
fn only_moves(word: u32, x16_is_set: &mut bool) -> bool {
    let is = |mask: u32, bits: u32| word & mask == bits;
    let is_move = is(0xffe0_ffe0, 0xaa00_03e0) || is(0xffe0_fc00, 0x4ea0_1c00);
    let (is_constant, is_patch) = (is(0x1f80_0000, 0x1280_0000), is(0x7f80_0000, 0x7280_0000));
    let is_indexed = is(0x3b20_0c00, 0x3820_0800);
    let is_spill =
        is(0x0a00_03e0, 0x0800_03e0) && (!is_indexed || *x16_is_set && is(31 << 16, 16 << 16));
    *x16_is_set = is_constant && is(31, 16) && (!is_patch || *x16_is_set);
    is_move || is_constant || is_spill
}

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    pub(super) fn control(&mut self) -> Result<bool> {
        let op = match self.inst.opcode {
            B => self.code.jump(self.relative(0)?)?,
            BL => Op::Call(direct(self.relative(0)?)?),
            BR => Op::TailCall(Callee::Indirect(self.register(0)?.0)),
            BLR => Op::Call(Callee::Indirect(self.register(0)?.0)),
            RET => Op::Return {
                address: self.register(0)?.0,
            },
            UDF => Op::Trap,
            Bcc(code) => self.branch(Reg::FLAGS, NZCV.into(), condition(code), 0)?,
            CBZ | CBNZ => {
                let (test, len) = self.register(0)?;
                self.branch(test, low(len), Condition::Other, 1)?
            }
            TBZ | TBNZ => {
                let bit = self.immediate(1).ok_or(Violation::UnknownInstruction)?;
                self.branch(self.register(0)?.0, 1 << (bit / 8), Condition::Other, 2)?
            }
            HINT => {
                return Ok(self
                    .word(0)
                    .is_some_and(|word| word == NOP || word == CSDB || word & !0xc0 == BTI));
            }
            _ => return Ok(false),
        };
        self.out.push(op);
        Ok(true)
    }

    fn branch(&self, test: Reg, bytes: Bytes, condition: Condition, operand: usize) -> Result<Op> {
        let target = self.code.label(self.relative(operand)?)?;
        Ok(Op::Branch {
            test,
            bytes,
            condition,
            target,
        })
    }

    /// The encoding of the instruction that lies `index` further on.
    fn word(&self, index: u32) -> Option<u32> {
        let bytes = self
            .code
            .get(i64::from(self.offset) + i64::from(4 * index), 4)?;
        bytes.try_into().ok().map(u32::from_le_bytes)
    }

    /// Whether a `csdb` comes before anything can act on this instruction's result.
    pub(super) fn csdb_follows(&self) -> bool {
        let (mut index, mut x16_is_set) = (1, false);
        for _ in 0..MAX_MOVES {
            index += match self.word(index) {
                Some(CSDB) => return true,
                // Cranelift may put an island of constants anywhere, with a jump forward over it.
                Some(word) if word & 0xfe00_0000 == 0x1400_0000 => word & 0x01ff_ffff,
                Some(word) if only_moves(word, &mut x16_is_set) => 1,
                _ => break,
            };
        }
        false
    }

    /// If a barrier against all speculation starts here, lifts it and returns the offset after it.
    #[inline]
    pub(super) fn fence(&mut self) -> Option<u32> {
        (self.word(0)? == FENCE[0] && self.word(1)? == FENCE[1]).then(|| {
            self.out.instructions.push(self.offset + 4);
            self.out.push(Op::Fence);
            self.offset + 8
        })
    }

    /// With the last index in `b`: `csel b, index, b, lo; csdb; adr a, table;
    /// ldrsw b, [a, b, uxtw 2]; add a, a, b; br a`. If that starts here, lifts it and returns the
    /// offset after it.
    #[inline]
    pub(super) fn jump_table(&mut self) -> Result<Option<u32>> {
        if self.inst.opcode != CSEL || self.word(1) != Some(CSDB) {
            return Ok(None);
        }
        let adr = 2;
        let Some((select, a)) = self.word(0).zip(self.word(adr)) else {
            return Ok(None);
        };
        let (a, b, index) = (a & 31, select & 31, select >> 5 & 31);
        let rest = [
            0x1000_0080 | a,
            0xb8a0_5800 | b << 16 | a << 5 | b,
            0x8b00_0000 | b << 16 | a << 5 | a,
            0xd61f_0000 | a << 5,
        ];
        let selects = select == 0x9a80_3000 | b << 16 | index << 5 | b;
        let jumps = (adr..)
            .zip(rest)
            .all(|(index, word)| self.word(index) == Some(word));
        if !selects || !jumps || a == b || a.max(b).max(index) == 31 {
            return Ok(None);
        }
        let last = match self.out.ops[..] {
            [.., Op::Const { value, .. }] | [.., Op::Const { value, .. }, Op::Copy { .. }] => {
                value as u32
            }
            [.., Op::Const { value, .. }, Op::Patch { value: high, .. }] => {
                value as u32 | u32::from(high) << 16
            }
            _ => return Err(Violation::UnknownTarget),
        };
        let next = self.offset + 4 * (adr + 4);
        self.out
            .instructions
            .extend((self.offset + 4..next).step_by(4));
        let [a, b, index] = [a, b, index].map(|number| x(number as u8));
        // The load reads only 32 bits of what was selected.
        self.out.push(
            Compute::new(Reg::TEMP, &[index, b], 4, Flow::Select(Condition::Below))
                .flags(READS_FLAGS),
        );
        self.out
            .ops
            .extend([a, b].map(|dst| Compute::new(dst, &[], 8, Flow::All).into()));
        self.out
            .jump_through(self.code, next.into(), Reg::TEMP, last)?;
        Ok(Some(next))
    }
}
