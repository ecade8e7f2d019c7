//! Jumps, calls and returns.

use super::operands::{Lift, Result};
use super::registers::{RSP, status};
use crate::op::{Address, Callee, Compute, Condition, Flow, Op, Reg};
use crate::target::direct;
use iced_x86::{Code, ConditionCode, Instruction, OpKind};

pub(super) fn condition(inst: &Instruction) -> Condition {
    match inst.condition_code() {
        ConditionCode::e => Condition::Equal,
        ConditionCode::ne => Condition::NotEqual,
        ConditionCode::b => Condition::Below,
        ConditionCode::be => Condition::BelowOrEqual,
        ConditionCode::a => Condition::Above,
        ConditionCode::ae => Condition::AboveOrEqual,
        _ => Condition::Other,
    }
}

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    pub(super) fn control(&mut self) -> Result<bool> {
        let inst = self.inst;
        let target = inst.near_branch_target() as i64;
        let op = match inst.code() {
            Code::Jmp_rel8_64 | Code::Jmp_rel32_64 => self.code.jump(target)?,
            Code::Jmp_rm64 => Op::TailCall(Callee::Indirect(self.source(0)?)),
            Code::Call_rel32_64 => Op::Call(direct(target)?),
            Code::Call_rm64 => Op::Call(Callee::Indirect(self.source(0)?)),
            Code::Retnq | Code::Retnq_imm16 => {
                let popped = Flow::Sum(inst.stack_pointer_increment());
                self.out.push(Op::Load {
                    dst: Reg::LOADED,
                    address: Address::at(RSP, 0),
                    len: 8,
                });
                self.out.push(Compute::new(RSP, &[RSP], 8, popped));
                Op::Return {
                    address: Reg::LOADED,
                }
            }
            Code::Ud2 => Op::Trap,
            Code::Lfence => Op::Fence,
            _ if inst.is_jcc_short_or_near() && inst.op0_kind() == OpKind::NearBranch64 => {
                Op::Branch {
                    test: Reg::FLAGS,
                    bytes: status(inst.rflags_read()).into(),
                    condition: condition(inst),
                    target: self.code.label(target)?,
                }
            }
            _ => return Ok(false),
        };
        self.out.push(op);
        Ok(true)
    }
}
