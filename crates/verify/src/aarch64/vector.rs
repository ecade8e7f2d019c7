//! The instructions on vector and floating-point registers.
//!
//! A float shares its register with stale bytes, so whatever Cranelift applies to such a register
//! is followed lane by lane. For the rest it is enough that each byte of the result depends on all
//! inputs, since a vector has one label.

use super::operands::{Lift, READS_FLAGS, Result, WRITES_FLAGS, vector_size};
use super::registers::v;
use super::timing::{float_bit, timing};
use crate::op::{Compute, Flow, Op, Reg, Timing};
use crate::violation::Violation;
use yaxpeax_arm::armv8::a64::Opcode::{self, *};
use yaxpeax_arm::armv8::a64::Operand;

/// Whether an instruction reads its first operand as well.
#[derive(Clone, Copy, PartialEq)]
enum First {
    Written,
    Updated,
}

/// Whether a known instruction reads `FPCR`, or writes `FPSR` as the saturating ones do too.
fn uses_float_environment(opcode: Opcode) -> bool {
    matches!(
        opcode,
        FADD | FSUB
            | FMUL
            | FDIV
            | FMIN
            | FMAX
            | FABS
            | FNEG
            | FSQRT
            | FRINTN
            | FRINTP
            | FRINTM
            | FRINTZ
            | FCMEQ
            | FCMGE
            | FCMGT
            | FCMLE
            | FCMLT
            | FCMP
            | FCVT
            | FCVTL
            | FCVTL2
            | FCVTN
            | FCVTN2
            | FCVTZS
            | FCVTZU
            | SCVTF
            | UCVTF
            | SQADD
            | UQADD
            | SQSUB
            | UQSUB
            | SQRDMULH
            | SQXTN
            | SQXTN2
            | SQXTUN
            | SQXTUN2
            | UQXTN
            | UQXTN2
    )
}

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    pub(super) fn vector(&mut self) -> Result<bool> {
        use First::{Updated, Written};
        let compute = match self.inst.opcode {
            FMOV | INS
                if matches!(self.inst.operands[0], Operand::SIMDRegisterElementsLane(..)) =>
            {
                let ((dst, to, size), (src, from, _)) = (self.lane(0)?, self.lane(1)?);
                self.out.push(Op::insert(dst, dst, to, src, from, size));
                self.check_moved(src);
                return Ok(true);
            }
            DUP => {
                let (src, from, _) = self.lane(1)?;
                self.out
                    .push(Op::extract(Reg::TEMP, src, from, self.lane_size()?));
                self.compute(&[Reg::TEMP], 16, Flow::All)?
            }

            // With an immediate, these two change their first operand.
            ORR | BIC if self.inst.operands[2] == Operand::Nothing => {
                self.all(Updated, Flow::Bytewise)?
            }
            AND | ORR | EOR | BIC | ORN | NOT => self.all(Written, Flow::Bytewise)?,
            BSL | BIT | BIF => self.all(Updated, Flow::Bytewise)?,
            SHL | USHR | SSHR => self.all(Written, Flow::Lanes(self.lane_size()?))?,
            SLI | SRI => self.all(Updated, Flow::Lanes(self.lane_size()?))?,

            MOVI | MVNI | FMOV | UMOV | SMOV | EXT | TBL | ZIP1 | ZIP2 | UZP1 | UZP2 | TRN1
            | TRN2 | REV16 | REV32 | REV64 | ADD | SUB | NEG | ABS | CNT | MUL | SQADD | UQADD
            | SQSUB | UQSUB | URHADD | SQRDMULH | SMIN | SMAX | UMIN | UMAX | UMAXP | UMINV
            | ADDP | ADDV | SADDLP | UADDLP | CMEQ | CMGE | CMGT | CMHS | CMHI | CMLE | CMLT
            | SSHL | USHL | SHLL | SHLL2 | SSHLL | SSHLL2 | USHLL | USHLL2 | SMULL | SMULL2
            | UMULL | UMULL2 | XTN | SQXTN | SQXTUN | UQXTN => self.all(Written, Flow::All)?,
            TBX | UMLAL | UMLAL2 | XTN2 | SQXTN2 | SQXTUN2 | UQXTN2 | FCVTN2 => {
                self.all(Updated, Flow::All)?
            }

            AESMC | AESIMC | PMULL | PMULL2 => self.all(Written, Flow::All)?,
            AESE | AESD | SHA256H | SHA256H2 | SHA256SU0 | SHA256SU1 => {
                self.all(Updated, Flow::All)?
            }

            FADD | FSUB | FMUL | FDIV | FMIN | FMAX | FABS | FNEG | FSQRT | FRINTN | FRINTP
            | FRINTM | FRINTZ | FCMEQ | FCMGE | FCMGT | FCMLE | FCMLT | FCVT | FCVTL | FCVTL2
            | FCVTN | FCVTZS | FCVTZU | SCVTF | UCVTF => self.all(Written, Flow::All)?,
            FCSEL => self.all(Written, Flow::Bytewise)?.flags(READS_FLAGS),
            FCMP => Compute {
                dst: Reg::DISCARD,
                ..self.all(Updated, Flow::All)?.flags(WRITES_FLAGS)
            },
            _ => return Ok(false),
        };
        self.check_moved(compute.inputs[0]);
        self.out.push(compute);
        self.out.uses.floats |= uses_float_environment(self.inst.opcode);
        Ok(true)
    }

    /// `fmov` is the one instruction here whose timing its computation does not settle.
    fn check_moved(&mut self, source: Reg) {
        let opcode = self.inst.opcode;
        if timing(opcode) != Timing::ForFloats {
            return;
        }
        // A constant or a whole number shares its bytes with nothing, so all of them must be public.
        match (self.inst.operands[1], self.register(1)) {
            (Operand::ImmediateDouble(_), _) => {}
            (Operand::Register(..) | Operand::RegisterOrSP(..), Ok((_, len))) => {
                let read = Compute::new(Reg::DISCARD, &[source], len, Flow::All);
                self.out.push(read.timing(Timing::Variable));
            }
            _ => {
                self.out.check_result(source, Timing::ForFloats);
                self.out.uses.for_floats |= float_bit(opcode);
            }
        }
    }

    /// A lane as its register, its number and its size. A whole register is its own lane 0.
    fn lane(&self, operand: usize) -> Result<(Reg, u8, u8)> {
        match self.inst.operands[operand] {
            Operand::SIMDRegisterElementsLane(_, number, size, lane) => match vector_size(size) {
                size if lane < 16 / size => Ok((v(number as u8), lane, size)),
                _ => Err(Violation::UnknownInstruction),
            },
            _ => self.register(operand).map(|(reg, size)| (reg, 0, size)),
        }
    }

    /// The size of the first operand's lanes.
    fn lane_size(&self) -> Result<u8> {
        match self.inst.operands[0] {
            Operand::SIMDRegister(size, _) | Operand::SIMDRegisterElements(_, _, size) => {
                Ok(vector_size(size))
            }
            _ => Err(Violation::UnknownInstruction),
        }
    }

    /// Computes the first operand from all registers that are read, each as wide as the widest.
    fn all(&mut self, first: First, flow: Flow) -> Result<Compute> {
        let (mut inputs, mut count, mut len) = ([Reg::ZERO; 3], 0, 0);
        for operand in usize::from(first == First::Written)..4 {
            let (reg, size) = match self.inst.operands[operand] {
                Operand::Nothing
                | Operand::Immediate(_)
                | Operand::Imm16(_)
                | Operand::Imm64(_)
                | Operand::ImmShift(..)
                | Operand::ImmShiftMSL(..)
                | Operand::ImmediateDouble(_)
                | Operand::ConditionCode(_) => continue,
                Operand::SIMDRegisterElementsLane(..) => {
                    let (src, from, size) = self.lane(operand)?;
                    self.out.push(Op::extract(Reg::TEMP, src, from, size));
                    (Reg::TEMP, size)
                }
                Operand::SIMDRegisterGroup(_, number, _, registers @ (1 | 2)) => {
                    let table = [number as u8, (number as u8 + registers - 1) % 32].map(v);
                    self.out
                        .push(Compute::new(Reg::TEMP, &table, 16, Flow::All));
                    (Reg::TEMP, 16)
                }
                _ => self.register(operand)?,
            };
            *inputs.get_mut(count).ok_or(Violation::UnknownInstruction)? = reg;
            (count, len) = (count + 1, len.max(size));
        }
        self.compute(&inputs, len, flow)
    }
}
