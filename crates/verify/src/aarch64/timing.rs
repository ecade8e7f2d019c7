//! The instructions that may compute on a secret: those that Arm's manual marks as taking a time that
//! is independent of their data, and that the front end knows. The promise holds while `PSTATE.DIT` is
//! set. It also covers the data of each load and store, and `ins`, which are not looked up here.

use crate::op::Timing;
use crate::vendor::lists;
use yaxpeax_arm::armv8::a64::Opcode::{self, *};

lists! {
    Opcode;

    listed:
    // On general registers. Some have vector forms too.
    ADD ADDS ADC ADCS SUB SUBS SBC SBCS AND ANDS BIC BICS ORR ORN EOR EON LSLV LSRV ASRV RORV EXTR
    BFM SBFM UBFM CSEL CSINC CSINV CSNEG CCMN CCMP CLS CLZ RBIT REV REV16 REV32
    MADD MSUB SMADDL SMSUBL UMADDL UMSUBL SMULH UMULH
    // On vectors.
    INS DUP UMOV SMOV EXT TBL TBX ZIP1 ZIP2 UZP1 UZP2 TRN1 TRN2 REV64 XTN XTN2
    NOT BSL BIT BIF FCSEL CMEQ CMGE CMGT CMHS CMHI CMLE CMLT
    SHL USHR SSHR SLI SRI SSHL USHL SHLL SHLL2 SSHLL SSHLL2 USHLL USHLL2
    NEG ABS CNT SMIN SMAX UMIN UMAX UMAXP UMINV ADDP ADDV SADDLP UADDLP
    MUL SMULL SMULL2 UMULL UMULL2 UMLAL UMLAL2 SQRDMULH
    // Cryptography.
    AESE AESD AESMC AESIMC PMULL PMULL2 SHA256H SHA256H2 SHA256SU0 SHA256SU1;

    for floats:
    FMOV;
}

#[cfg(test)]
#[test]
fn arm_lists_exactly_those_that_we_take_as_listed() {
    let list = include_str!("arm-dit.txt");
    crate::vendor::assert_agree("arm-dit.txt", list, LISTED, FOR_FLOATS, |name| name);
}
