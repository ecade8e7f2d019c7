//! Cranelift's sequence for a jump table.

use super::decoder::Front;
use super::operands::Result;
use super::registers::register;
use crate::op::{ALL_FLAGS, Compute, FlagUse, Flow, Op, Reg};
use crate::target::Lifted;
use iced_x86::{Code, Instruction, Register};

/// How many operations before a jump table its length may have been loaded. Between the two lie a
/// comparison, a conditional move and what the register allocator adds.
const TABLE_LOOKBACK: usize = 256;

impl Front<'_> {
    /// The instructions that follow `first`.
    fn following<const N: usize>(&mut self, first: &Instruction) -> [Instruction; N] {
        let mut next = first.next_ip32();
        std::array::from_fn(|_| {
            let inst = self.decode(next);
            next += inst.len() as u32;
            inst
        })
    }

    /// `lea a, [table]; movsxd b, [a + 4*index]; add a, b; jmp a`. If that starts with `lea`,
    /// lifts it and returns the offset after it.
    #[inline]
    pub(super) fn jump_table(
        &mut self,
        lea: &Instruction,
        out: &mut Lifted,
    ) -> Result<Option<u32>> {
        if lea.code() != Code::Lea_r64_m || lea.memory_base() != Register::RIP {
            return Ok(None);
        }
        let rest @ [load, add, jump] = self.following(lea);
        let (a, b, index) = (lea.op0_register(), load.op0_register(), load.memory_index());
        let matches = load.code() == Code::Movsxd_r64_rm32
            && (
                load.memory_base(),
                load.memory_index_scale(),
                load.memory_displacement64(),
            ) == (a, 4, 0)
            && !load.has_segment_prefix()
            && !lea.has_segment_prefix()
            && matches!(add.code(), Code::Add_r64_rm64 | Code::Add_rm64_r64)
            && (add.op0_register(), add.op1_register()) == (a, b)
            && jump.code() == Code::Jmp_rm64
            && jump.op0_register() == a
            && a != b
            && a != index;
        if !matches {
            return Ok(None);
        }
        let last = compared_constant(&out.ops);
        out.instructions.extend(rest.map(|inst| inst.ip32()));
        out.push(Op::Copy {
            dst: Reg::TEMP,
            src: register(index)?,
            len: 8,
        });
        out.push(overwrite(a)?);
        out.push(overwrite(b)?);
        let table = lea.memory_displacement64() as i64;
        out.jump_through(self.code, table, Reg::TEMP, last.unwrap_or(0))?;
        Ok(Some(jump.next_ip32()))
    }
}

/// Guesses the constant that the latest comparison was with, by following it back through the
/// register allocator's moves and spills.
fn compared_constant(ops: &[Op]) -> Option<u32> {
    #[derive(PartialEq)]
    enum Place {
        Register(Reg),
        Slot(i32),
    }
    let mut ops = ops.iter().rev().take(TABLE_LOOKBACK);
    let mut place = ops.find_map(|op| match op {
        Op::Compute(op) if op.flow == Flow::Compare => Some(Place::Register(op.inputs[1])),
        _ => None,
    })?;
    for op in ops {
        let (to, from) = match *op {
            Op::Const { dst, value } if place == Place::Register(dst) => {
                return value.try_into().ok();
            }
            Op::Compute(op) if place == Place::Register(op.dst) => return None,
            Op::Copy { dst, src, .. } => (Place::Register(dst), Place::Register(src)),
            Op::Load { dst, address, .. } => (Place::Register(dst), Place::Slot(address.offset)),
            Op::Store { src, address, .. } => (Place::Slot(address.offset), Place::Register(src)),
            _ => continue,
        };
        if place == to {
            place = from;
        }
    }
    None
}

/// Sets a register and the flags to something public.
fn overwrite(dst: Register) -> Result<Compute> {
    let flags = FlagUse {
        writes: ALL_FLAGS,
        ..FlagUse::default()
    };
    Ok(Compute::new(register(dst)?, &[], 8, Flow::All).flags(flags))
}
