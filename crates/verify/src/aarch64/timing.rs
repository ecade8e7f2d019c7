//! The instructions that may compute on a secret.
//!
//! The list starts from the one in Arm's description of the `DIT` register, whose promise holds
//! while `PSTATE.DIT` is set, and which also covers the data of every load and store. Each addition
//! has its reason. Among those left out are `sdiv`, `udiv` and all floating-point arithmetic.
//! The entries have not been compared one by one with Arm's manual.

use crate::op::Timing;
use yaxpeax_arm::armv8::a64::Opcode::{self, *};

/// Whether an instruction takes the same time whatever its operands are.
#[inline]
pub(super) fn timing(opcode: Opcode) -> Timing {
    match opcode {
        // On Arm's list: the general-purpose instructions, some of which have vector forms too,
        ADD | ADDS | ADC | ADCS | SUB | SUBS | SBC | SBCS | AND | ANDS | BIC | BICS | ORR | ORN
        | EOR | EON | LSLV | LSRV | ASRV | RORV | EXTR | BFM | SBFM | UBFM | CSEL | CSINC
        | CSINV | CSNEG | CCMN | CCMP | CLS | CLZ | RBIT | REV | REV16 | REV32 | MADD | MSUB
        | SMADDL | SMSUBL | UMADDL | UMSUBL | SMULH | UMULH => Timing::Constant,
        // and the vector ones.
        MOVI | MVNI | DUP | UMOV | SMOV | EXT | TBL | TBX | ZIP1 | ZIP2 | UZP1 | UZP2 | TRN1
        | TRN2 | NOT | BSL | BIT | BIF | FCSEL | NEG | ABS | CNT | MUL | SMIN | SMAX | UMIN
        | UMAX | UMAXP | UMINV | ADDP | ADDV | SADDLP | UADDLP | CMEQ | CMGE | CMGT | CMHS
        | CMHI | CMLE | CMLT | SHL | USHR | SSHR | SLI | SRI | SSHL | USHL | SHLL | SHLL2
        | SSHLL | SSHLL2 | USHLL | USHLL2 | SMULL | SMULL2 | UMULL | UMULL2 | UMLAL | UMLAL2
        | XTN | XTN2 => Timing::Constant,
        AESE | AESD | AESMC | AESIMC | PMULL | PMULL2 | SHA256H | SHA256H2 | SHA256SU0
        | SHA256SU1 => Timing::Constant,

        // Added: they move bits without interpreting them, as `umov` and `rev32` do.
        FMOV | REV64 => Timing::Constant,
        // Added: a listed addition, subtraction, narrowing or multiplication with a clamp or a
        // rounding, in the same pipelines. The secret twins of WebAssembly's saturating operators
        // need them. Arm's later manuals mark `sqrdmulh` as data-independent.
        SQADD | UQADD | SQSUB | UQSUB | URHADD | SQRDMULH | SQXTN | SQXTN2 | SQXTUN | SQXTUN2
        | UQXTN | UQXTN2 => Timing::Constant,

        _ => Timing::Variable,
    }
}
