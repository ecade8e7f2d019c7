//! The instructions on general-purpose registers.

use super::control::condition;
use super::operands::{Lift, Result};
use super::registers::{RAX, RDX, RSP};
use crate::op::{Address, Compute, Flow, Op, Reg};
use crate::violation::Violation;
use iced_x86::Mnemonic::*;

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    #[inline]
    pub(super) fn integer(&mut self) -> Result<bool> {
        match self.inst.mnemonic() {
            Mov => self.move_low(self.size(0)?)?,
            Movzx => self.move_low(self.size(1)?)?,
            Lea => self.lea()?,
            Push | Pop => self.push_or_pop()?,
            Nop => {}

            // This gives the same result whatever the register held.
            Sbb if self.same(0, 1) => self.result(&[], 8, Flow::All)?,

            Add | Sub => self.add_or_subtract()?,
            And => {
                let inputs = [self.source(0)?, self.exact_source(1)?];
                self.result(&inputs, self.size(0)?, Flow::And)?;
            }
            Xor => self.in_place(Flow::Xor)?,
            Or | Not => self.in_place(Flow::Bytewise)?,
            Adc | Sbb | Neg | Inc | Dec => self.in_place(Flow::Carry)?,
            Bswap => self.in_place(Flow::All)?,
            // With a zero input these leave the destination as it was.
            Bsf | Bsr if self.size(0)? >= 4 => self.bit_scan()?,
            Andn => self.rest(Flow::Bytewise)?,
            Blsi | Blsr | Blsmsk => self.rest(Flow::Carry)?,
            Movsx | Movsxd | Movbe | Rorx | Lzcnt | Tzcnt | Popcnt => self.rest(Flow::All)?,
            Shl if self.size(0)? == 8 && !self.is_register(1) => {
                self.shift(Flow::Shift(self.inst.immediate8() % 64))?
            }
            Shl | Shlx => self.shift(Flow::Carry)?,
            Shr | Sar | Rol | Ror | Shld | Shrd | Shrx | Sarx | Bzhi => self.shift(Flow::All)?,

            Imul if self.inst.op_count() == 3 => self.rest(Flow::Carry)?,
            Imul if self.inst.op_count() == 2 => self.in_place(Flow::Carry)?,
            Imul | Mul if self.size(0)? == 1 => self.multiply_bytes()?,
            Imul | Mul => self.two_results([RAX, Reg::ZERO], 0, [RAX, RDX])?,
            Div | Idiv => {
                self.out.push(Op::MayTrap);
                self.two_results([RAX, RDX], 0, [RAX, RDX])?;
            }
            Mulx => {
                let (high, low) = (self.source(0)?, self.source(1)?);
                self.two_results([RDX, Reg::ZERO], 2, [low, high])?;
            }
            Cdq => self.out.push(self.compute(RDX, &[RAX], 4, Flow::All)),
            Cqo => self.out.push(self.compute(RDX, &[RAX], 8, Flow::All)),

            Cmp => self.compare(Flow::Compare)?,
            Test => self.compare(Flow::And)?,
            // In memory, the number of the bit is part of the address.
            Bt if self.is_register(0) => self.bit_test()?,
            Seta | Setae | Setb | Setbe | Sete | Setg | Setge | Setl | Setle | Setne | Setno
            | Setnp | Setns | Seto | Setp | Sets => {
                self.result(&[], 1, Flow::All)?;
            }
            Cmova | Cmovae | Cmovb | Cmovbe | Cmove | Cmovg | Cmovge | Cmovl | Cmovle | Cmovne
            | Cmovno | Cmovnp | Cmovns | Cmovo | Cmovp | Cmovs => {
                let inputs = [self.source(1)?, self.source(0)?];
                self.result(&inputs, self.size(0)?, Flow::Select(condition(self.inst)))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The operands from `first` on.
    #[inline]
    fn sources(&mut self, first: u32) -> Result<[Reg; 3]> {
        let mut inputs = [Reg::ZERO; 3];
        for (input, operand) in inputs.iter_mut().zip(first..self.inst.op_count()) {
            *input = self.source(operand)?;
        }
        Ok(inputs)
    }

    /// Operand 0 is computed from all operands.
    #[inline]
    fn in_place(&mut self, flow: Flow) -> Result<()> {
        let inputs = self.sources(0)?;
        self.result(&inputs, self.size(0)?, flow)
    }

    /// Operand 0 is computed from the others.
    fn rest(&mut self, flow: Flow) -> Result<()> {
        let inputs = self.sources(1)?;
        self.result(&inputs, self.size(1)?, flow)
    }

    fn add_or_subtract(&mut self) -> Result<()> {
        let subtracts = self.inst.mnemonic() == Sub;
        let flow = match self.immediate(1).map(|value| value as i32) {
            None if subtracts => Flow::Difference,
            None => Flow::Sum(0),
            Some(value) if subtracts => value.checked_neg().map_or(Flow::Carry, Flow::Sum),
            Some(value) => Flow::Sum(value),
        };
        self.in_place(flow)
    }

    fn lea(&mut self) -> Result<()> {
        let len = self.size(0)?;
        if let Some(offset) = self.relative().filter(|_| len == 8) {
            self.out
                .push(self.code.constants(self.destination()?, offset)?);
            return Ok(());
        }
        let Address {
            base,
            mut index,
            shift,
            offset,
        } = self.address()?;
        if shift != 0 {
            self.out
                .push(Compute::new(Reg::TEMP2, &[index], len, Flow::Shift(shift)));
            index = Reg::TEMP2;
        }
        self.result(&[base, index], len, Flow::Sum(offset))
    }

    fn push_or_pop(&mut self) -> Result<()> {
        let (reg, address) = (self.register(0)?, Address::at(RSP, 0));
        let step = |by| Op::from(Compute::new(RSP, &[RSP], 8, Flow::Sum(by)));
        let ops = match self.inst.stack_pointer_increment() {
            -8 if reg != RSP => [
                step(-8),
                Op::Store {
                    src: reg,
                    address,
                    len: 8,
                },
            ],
            8 if reg != RSP => [
                Op::Load {
                    dst: reg,
                    address,
                    len: 8,
                },
                step(8),
            ],
            _ => return Err(Violation::UnknownInstruction),
        };
        self.out.ops.extend(ops);
        Ok(())
    }

    fn bit_scan(&mut self) -> Result<()> {
        let (dst, src) = (self.source(0)?, self.source(1)?);
        self.out
            .push(self.compute(Reg::DISCARD, &[src], self.size(1)?, Flow::All));
        self.out.push(Op::SetUnlessEqual { dst });
        Ok(())
    }

    /// The last operand is a count, of which one byte matters.
    fn shift(&mut self, flow: Flow) -> Result<()> {
        let has_destination = matches!(self.inst.mnemonic(), Shlx | Shrx | Sarx | Bzhi);
        let (first, last) = (u32::from(has_destination), self.inst.op_count() - 1);
        let mut inputs = self.sources(first)?;
        let variable = self.is_register(last);
        if variable {
            let count = &mut inputs[(last - first) as usize];
            *count = self.narrowed(*count, 1);
        }
        let dst = self.destination()?;
        let mut compute = self.compute(dst, &inputs, self.size(0)?, flow);
        if variable && !has_destination {
            // A count of zero leaves the flags as they were.
            compute.flags.may_write |= std::mem::take(&mut compute.flags.writes);
        }
        self.out.push(compute);
        self.commit(dst)
    }

    /// A multiplication or a division of fixed registers by an operand.
    fn two_results(&mut self, fixed: [Reg; 2], operand: u32, results: [Reg; 2]) -> Result<()> {
        let len = self.size(operand)?;
        if len < 4 {
            return Err(Violation::UnknownInstruction);
        }
        let inputs = [fixed[0], fixed[1], self.source(operand)?];
        self.out
            .push(self.compute(results[0], &inputs, len, Flow::All));
        self.out
            .push(Compute::new(results[1], &[results[0]], len, Flow::All));
        Ok(())
    }

    /// `ax` becomes the product of `al` and the operand.
    fn multiply_bytes(&mut self) -> Result<()> {
        let inputs = [RAX, self.source(0)?];
        self.out
            .push(self.compute(Reg::TEMP, &inputs, 1, Flow::All).out(2));
        self.out.push(Op::insert(RAX, RAX, 0, Reg::TEMP, 0, 2));
        Ok(())
    }

    fn compare(&mut self, flow: Flow) -> Result<()> {
        let inputs = [self.source(0)?, self.exact_source(1)?];
        self.out
            .push(self.compute(Reg::DISCARD, &inputs, self.size(0)?, flow));
        Ok(())
    }

    fn bit_test(&mut self) -> Result<()> {
        let [value, bit, _] = self.sources(0)?;
        let inputs = [value, self.narrowed(bit, 1)];
        self.out
            .push(self.compute(Reg::DISCARD, &inputs, self.size(0)?, Flow::All));
        Ok(())
    }
}
