//! Reading and writing the operands of an instruction, whether registers, memory or immediates.

use super::registers::{register, status, upper, xmm};
use super::timing::timing;
use crate::op::{Address, Compute, FlagUse, Flow, Op, Reg};
use crate::target::{Code, Lifted};
use crate::violation::Violation;
use iced_x86::{Instruction, OpKind, Register};

pub(super) type Result<T> = std::result::Result<T, Violation>;

/// Which 16 bytes an operand of 32 stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Half {
    Lower,
    Upper,
}

/// The lifting of one instruction.
pub(super) struct Lift<'a> {
    pub(super) inst: &'a Instruction,
    pub(super) code: Code<'a>,
    pub(super) out: &'a mut Lifted,
    /// Without one, an operand of 32 bytes is refused.
    pub(super) half: Option<Half>,
}

impl<'a> Lift<'a> {
    /// Refuses the prefixes that would change what an instruction reads or writes.
    #[inline]
    pub(super) fn new(inst: &'a Instruction, code: Code<'a>, out: &'a mut Lifted) -> Result<Self> {
        let modified = inst.has_segment_prefix()
            || inst.has_lock_prefix()
            || inst.has_rep_prefix()
            || inst.has_repne_prefix()
            || inst.has_op_mask()
            || inst.is_broadcast();
        match modified {
            true => Err(Violation::UnknownInstruction),
            false => Ok(Self {
                inst,
                code,
                out,
                half: None,
            }),
        }
    }

    pub(super) fn is_memory(&self, operand: u32) -> bool {
        self.inst.op_kind(operand) == OpKind::Memory
    }

    pub(super) fn is_register(&self, operand: u32) -> bool {
        self.inst.op_kind(operand) == OpKind::Register
    }

    /// Whether two operands are one register.
    pub(super) fn same(&self, a: u32, b: u32) -> bool {
        self.is_register(a)
            && self.is_register(b)
            && self.inst.op_register(a) == self.inst.op_register(b)
    }

    /// The register of an operand.
    #[inline]
    pub(super) fn register(&self, operand: u32) -> Result<Reg> {
        let whole = self.inst.op_register(operand);
        match self.half {
            Some(half) if (Register::YMM0..=Register::YMM15).contains(&whole) => Ok(match half {
                Half::Lower => xmm(whole.number() as u8),
                Half::Upper => upper(whole.number() as u8),
            }),
            _ => register(whole),
        }
    }

    /// The size in bytes of a register or memory operand.
    #[inline]
    pub(super) fn size(&self, operand: u32) -> Result<u8> {
        let size = match self.inst.op_kind(operand) {
            OpKind::Register => self.inst.op_register(operand).size(),
            OpKind::Memory => self.inst.memory_size().size(),
            _ => 0,
        };
        match size {
            1 | 2 | 4 | 8 | 16 => Ok(size as u8),
            32 if self.half.is_some() => Ok(16),
            _ => Err(Violation::UnknownInstruction),
        }
    }

    /// The value of an operand that is an immediate.
    pub(super) fn immediate(&self, operand: u32) -> Option<u64> {
        self.inst.try_immediate(operand).ok()
    }

    /// The address of the memory operand, unless it is relative to the instruction.
    #[inline]
    pub(super) fn address(&self) -> Result<Address> {
        let part = |part: Register| match part {
            Register::None => Ok(Reg::ZERO),
            _ if part.is_gpr64() => register(part),
            _ => Err(Violation::UnknownAddress),
        };
        let offset = i32::try_from(self.displacement());
        Ok(Address {
            base: part(self.inst.memory_base())?,
            index: part(self.inst.memory_index())?,
            shift: self.inst.memory_index_scale().ilog2() as u8,
            offset: offset.map_err(|_| Violation::UnknownAddress)?,
        })
    }

    /// The offset in the image of a memory operand that is relative to the instruction.
    pub(super) fn relative(&self) -> Option<i64> {
        (self.inst.memory_base() == Register::RIP).then(|| self.displacement())
    }

    #[inline]
    fn displacement(&self) -> i64 {
        let is_upper = self.half == Some(Half::Upper) && self.inst.memory_size().size() == 32;
        (self.inst.memory_displacement64() as i64).wrapping_add(if is_upper { 16 } else { 0 })
    }

    /// Loads the memory operand, zero-extended.
    #[inline]
    pub(super) fn load(&mut self, dst: Reg, operand: u32) -> Result<()> {
        let len = self.size(operand)?;
        let op = match self.relative() {
            Some(offset) => self.code.literal(dst, offset, len)?,
            None => Op::Load {
                dst,
                address: self.address()?,
                len,
            },
        };
        self.out.push(op);
        Ok(())
    }

    /// A register that holds an operand. For an immediate it is the zero register, which is right
    /// only where the value is not followed.
    #[inline]
    pub(super) fn source(&mut self, operand: u32) -> Result<Reg> {
        match self.inst.op_kind(operand) {
            OpKind::Register => self.register(operand),
            OpKind::Memory => self.load(Reg::LOADED, operand).map(|()| Reg::LOADED),
            _ => self
                .immediate(operand)
                .map(|_| Reg::ZERO)
                .ok_or(Violation::UnknownInstruction),
        }
    }

    /// As [`source`](Self::source), but an immediate keeps its value.
    pub(super) fn exact_source(&mut self, operand: u32) -> Result<Reg> {
        let Some(value) = self.immediate(operand) else {
            return self.source(operand);
        };
        self.out.push(Op::Const {
            dst: Reg::TEMP2,
            value,
        });
        Ok(Reg::TEMP2)
    }

    /// Where to put the zero-extended result for operand 0, before [`commit`](Self::commit).
    #[inline]
    pub(super) fn destination(&self) -> Result<Reg> {
        match self.is_register(0) && self.size(0)? >= 4 {
            true => self.register(0),
            false => Ok(Reg::TEMP),
        }
    }

    /// Moves a result to operand 0 if that is memory, or part of a register whose rest is kept.
    #[inline]
    pub(super) fn commit(&mut self, result: Reg) -> Result<()> {
        if result == Reg::TEMP {
            self.assign(result)
        } else {
            Ok(())
        }
    }

    /// Sets operand 0 to the low bytes of `src`.
    #[inline]
    pub(super) fn assign(&mut self, src: Reg) -> Result<()> {
        let len = self.size(0)?;
        let op = if self.is_memory(0) {
            Op::Store {
                src,
                address: self.address()?,
                len,
            }
        } else {
            match self.register(0)? {
                dst if len < 4 => Op::insert(dst, dst, 0, src, 0, len),
                dst => Op::Copy { dst, src, len },
            }
        };
        self.out.push(op);
        Ok(())
    }

    /// Sets operand 0 to the zero-extended first `len` bytes of operand 1.
    #[inline]
    pub(super) fn move_low(&mut self, len: u8) -> Result<()> {
        if self.is_memory(0) {
            let src = self.exact_source(1)?;
            return self.assign(src);
        }
        let dst = self.destination()?;
        if self.is_memory(1) {
            self.load(dst, 1)?;
        } else if let Some(value) = self.immediate(1) {
            self.out.push(Op::Const {
                dst,
                value: value & u64::MAX >> (64 - 8 * len),
            });
        } else {
            let src = self.source(1)?;
            self.out.push(Op::Copy { dst, src, len });
        }
        self.commit(dst)
    }

    /// A computation with the instruction's use of the flags and its timing.
    #[inline]
    pub(super) fn compute(&self, dst: Reg, inputs: &[Reg], len: u8, flow: Flow) -> Compute {
        // An undefined flag may well keep its value.
        let undefined = self.inst.rflags_undefined();
        let flags = FlagUse {
            reads: status(self.inst.rflags_read()),
            writes: status(self.inst.rflags_modified() & !undefined),
            may_write: status(undefined),
        };
        Compute::new(dst, inputs, len, flow)
            .flags(flags)
            .timing(timing(self.inst.mnemonic()))
    }

    /// Computes operand 0.
    #[inline]
    pub(super) fn result(&mut self, inputs: &[Reg], len: u8, flow: Flow) -> Result<()> {
        let dst = self.destination()?;
        let compute = self.compute(dst, inputs, len, flow).out(self.size(0)?);
        self.out.push(compute);
        self.commit(dst)
    }

    /// The first `len` bytes of `src`, for an input that is narrower than the others.
    pub(super) fn narrowed(&mut self, src: Reg, len: u8) -> Reg {
        self.out.push(Op::Copy {
            dst: Reg::TEMP2,
            src,
            len,
        });
        Reg::TEMP2
    }
}
