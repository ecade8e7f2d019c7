//! The instructions that may see a secret: those of Intel's "Data Operand Independent Timing
//! Instructions" that the front end knows. AMD publishes no list.
//!
//! Intel's promise for the multiplications of vectors holds only with `MXCSR` at `0x1FBF`, which the
//! runtime sets.

use crate::op::Timing;
use crate::vendor::lists;
use iced_x86::Mnemonic::{self, *};

lists! {
    Mnemonic;

    listed:
    // On general registers.
    Mov Movzx Movsx Movsxd Push Pop Lea Add Adc Sub Sbb Neg Inc Dec Cmp Test Bt And Andn Or Xor Not
    Imul Mul Mulx Cqo Bswap Shl Shr Sar Shlx Shrx Shld Shrd Rol Ror Rorx
    Seta Setae Setb Setbe Sete Setg Setge Setl Setle Setne Setno Setnp Setns Seto Setp Sets
    Cmova Cmovae Cmovb Cmovbe Cmove Cmovg Cmovge Cmovl Cmovle Cmovne Cmovno Cmovnp Cmovns Cmovo Cmovp
    Cmovs
    // Moves and shuffles of vectors.
    Movd Vmovd Movq Vmovq Movdqa Vmovdqa Movdqu Vmovdqu Movaps Movups Movss Vmovsd Movddup Vmovddup
    Pinsrb Vpinsrb Pinsrw Vpinsrw Pinsrd Vpinsrd Pinsrq Vpinsrq
    Pextrb Vpextrb Pextrw Vpextrw Pextrd Vpextrd Pextrq Vpextrq
    Vpbroadcastb Vpbroadcastw Vpbroadcastd Vpbroadcastq Vbroadcastss Vbroadcasti128
    Vextracti128 Vinserti128 Vperm2i128 Vzeroupper
    Pshufb Vpshufb Pshufd Vpshufd Pshuflw Vpshuflw Pshufhw Vpshufhw Palignr Vpalignr
    Pblendw Vpblendw Vpblendd Pblendvb Vpblendvb Pmovmskb Vpmovmskb
    Punpcklbw Vpunpcklbw Punpcklwd Vpunpcklwd Punpckldq Vpunpckldq Punpcklqdq Vpunpcklqdq
    Punpckhbw Vpunpckhbw Punpckhwd Vpunpckhwd Punpckhdq Vpunpckhdq Punpckhqdq Vpunpckhqdq
    Packsswb Vpacksswb Packssdw Vpackssdw Packuswb Vpackuswb Packusdw Vpackusdw
    Pmovsxbw Vpmovsxbw Pmovsxwd Vpmovsxwd Pmovsxdq Vpmovsxdq
    Pmovzxbw Vpmovzxbw Pmovzxwd Vpmovzxwd Pmovzxdq Vpmovzxdq
    // Logic, comparisons and shifts of vectors.
    Pand Vpand Pandn Vpandn Por Vpor Pxor Vpxor Xorps Ptest Vptest
    Pcmpeqb Vpcmpeqb Pcmpeqw Vpcmpeqw Pcmpeqd Vpcmpeqd Pcmpeqq Vpcmpeqq
    Pcmpgtb Vpcmpgtb Pcmpgtw Vpcmpgtw Pcmpgtd Vpcmpgtd Pcmpgtq Vpcmpgtq
    Psllw Vpsllw Pslld Vpslld Psllq Vpsllq Pslldq Vpslldq Psraw Vpsraw Psrad Vpsrad Vpsraq
    Psrlw Vpsrlw Psrld Vpsrld Psrlq Vpsrlq Psrldq Vpsrldq
    // Arithmetic on vectors.
    Paddb Vpaddb Paddw Vpaddw Paddd Vpaddd Paddq Vpaddq Phaddw Vphaddw Phaddd Vphaddd
    Psubb Vpsubb Psubw Vpsubw Psubd Vpsubd Psubq Vpsubq
    Paddsb Vpaddsb Paddsw Vpaddsw Paddusb Vpaddusb Paddusw Vpaddusw
    Psubsb Vpsubsb Psubsw Vpsubsw Psubusb Vpsubusb Psubusw Vpsubusw
    Pabsb Vpabsb Pabsw Vpabsw Pabsd Vpabsd Vpabsq Pavgb Vpavgb Pavgw Vpavgw
    Pminsb Vpminsb Pminsw Vpminsw Pminub Vpminub Pminuw Vpminuw Pminud Vpminud
    Pmaxsb Vpmaxsb Pmaxsw Vpmaxsw Pmaxub Vpmaxub Pmaxuw Vpmaxuw Pmaxud Vpmaxud
    Pmullw Vpmullw Pmulld Vpmulld Vpmullq Pmulhw Vpmulhw Pmulhuw Vpmulhuw Pmulhrsw Vpmulhrsw
    Pmuldq Vpmuldq Pmuludq Vpmuludq Pmaddwd Vpmaddwd Pmaddubsw Vpmaddubsw
    // Cryptography.
    Aesenc Vaesenc Aesenclast Vaesenclast Aesdec Vaesdec Aesdeclast Vaesdeclast Aesimc Vaesimc
    Pclmulqdq Vpclmulqdq Sha256msg1 Sha256msg2 Sha256rnds2;

    for floats:
    Vmovaps Vmovups Movapd Vmovapd Movupd Vmovupd Vmovss Movsd Movlhps Vmovlhps
    Insertps Vinsertps Shufps Vshufps Unpcklps Vunpcklps Unpcklpd Vunpcklpd
    Andps Vandps Andpd Vandpd Andnps Vandnps Andnpd Vandnpd Orps Vorps Orpd Vorpd
    Vxorps Xorpd Vxorpd;
}

#[cfg(test)]
#[test]
fn intel_lists_exactly_those_that_we_take_as_listed() {
    // Intel has one name for each condition, and not always the decoder's.
    let conditions = [
        ("A", "NBE"),
        ("AE", "NB"),
        ("E", "Z"),
        ("NE", "NZ"),
        ("G", "NLE"),
        ("GE", "NL"),
    ];
    let spelling = |name: String| {
        let rename = |stem: &str| {
            let (_, theirs) = conditions
                .iter()
                .find(|c| Some(c.0) == name.strip_prefix(stem))?;
            Some(format!("{stem}{theirs}"))
        };
        match name.as_str() {
            // Intel's `MOVSD` is the move of strings.
            "MOVSD" => "MOVSD of a float".to_owned(),
            _ => rename("SET").or_else(|| rename("CMOV")).unwrap_or(name),
        }
    };
    let list = include_str!("intel-doit.txt");
    crate::vendor::assert_agree("intel-doit.txt", list, LISTED, FOR_FLOATS, spelling);
}
