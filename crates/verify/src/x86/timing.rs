//! The instructions that may compute on a secret.
//!
//! The list starts from Intel's "Data Operand Independent Timing Instructions" (DOIT), as the
//! Jasmin compiler's table transcribes it. What that table does not confirm is an addition, with
//! its reason. AMD publishes no list. Among those left out are `div`, `bsf`, `bsr`, `lzcnt`,
//! `tzcnt`, `popcnt`, `vpopcntb` and all that treats its operands as floats.
//!
//! Loads, stores, copies and shuffles by an immediate compute nothing, so they are not looked up
//! here. The integer ones are on Intel's list. We add those that are named for floats (`movups`,
//! `movss`, `shufps`, `insertps` and the like), which Cranelift also uses for integer vectors: they
//! move bits without interpreting them, and raise no floating-point exception.

use crate::op::Timing;
use iced_x86::Mnemonic::{self, *};

/// Whether an instruction takes the same time whatever its operands are.
#[inline]
pub(super) fn timing(mnemonic: Mnemonic) -> Timing {
    match mnemonic {
        // On Intel's list: the scalar instructions,
        Add | Adc | Sub | Sbb | Neg | Inc | Dec | Lea | Cmp | Test | Bt | And | Andn | Or | Xor
        | Not | Imul | Mul | Mulx | Movsx | Movsxd | Cqo | Bswap | Shl | Shr | Sar | Shlx
        | Shrx | Shld | Shrd | Rol | Ror | Rorx | Seta | Setae | Setb | Setbe | Sete | Setg
        | Setge | Setl | Setle | Setne | Setno | Setnp | Setns | Seto | Setp | Sets | Cmova
        | Cmovae | Cmovb | Cmovbe | Cmove | Cmovg | Cmovge | Cmovl | Cmovle | Cmovne | Cmovno
        | Cmovnp | Cmovns | Cmovo | Cmovp | Cmovs => Timing::Constant,
        // and the vector ones.
        Pand | Vpand | Pandn | Vpandn | Por | Vpor | Pxor | Vpxor | Ptest | Vptest | Paddb
        | Vpaddb | Paddw | Vpaddw | Paddd | Vpaddd | Paddq | Vpaddq | Psubb | Vpsubb | Psubw
        | Vpsubw | Psubd | Vpsubd | Psubq | Vpsubq | Pabsb | Vpabsb | Pabsw | Vpabsw | Pabsd
        | Vpabsd | Pavgb | Vpavgb | Pavgw | Vpavgw | Pmullw | Vpmullw | Pmulld | Vpmulld
        | Pmulhw | Vpmulhw | Pmulhuw | Vpmulhuw | Pmulhrsw | Vpmulhrsw | Pmuldq | Vpmuldq
        | Pmuludq | Vpmuludq | Pmaddwd | Vpmaddwd | Pmaddubsw | Vpmaddubsw | Pminsb | Vpminsb
        | Pminsw | Vpminsw | Pminub | Vpminub | Pminuw | Vpminuw | Pminud | Vpminud | Pmaxsb
        | Vpmaxsb | Pmaxsw | Vpmaxsw | Pmaxub | Vpmaxub | Pmaxuw | Vpmaxuw | Pmaxud | Vpmaxud
        | Pcmpeqb | Vpcmpeqb | Pcmpeqw | Vpcmpeqw | Pcmpeqd | Vpcmpeqd | Pcmpeqq | Vpcmpeqq
        | Pcmpgtb | Vpcmpgtb | Pcmpgtw | Vpcmpgtw | Pcmpgtd | Vpcmpgtd | Pcmpgtq | Vpcmpgtq
        | Packsswb | Vpacksswb | Packssdw | Vpackssdw | Packuswb | Vpackuswb | Packusdw
        | Vpackusdw | Palignr | Vpalignr | Pshufb | Vpshufb | Pblendvb | Vpblendvb | Pmovmskb
        | Vpmovmskb | Psllw | Vpsllw | Pslld | Vpslld | Psllq | Vpsllq | Psrlw | Vpsrlw | Psrld
        | Vpsrld | Psrlq | Vpsrlq | Psraw | Vpsraw | Psrad | Vpsrad | Pmovsxbw | Vpmovsxbw
        | Pmovsxwd | Vpmovsxwd | Pmovsxdq | Vpmovsxdq | Pmovzxbw | Vpmovzxbw | Pmovzxwd
        | Vpmovzxwd | Pmovzxdq | Vpmovzxdq | Pslldq | Vpslldq | Psrldq | Vpsrldq => {
            Timing::Constant
        }
        Aesenc | Vaesenc | Aesenclast | Vaesenclast | Aesdec | Vaesdec | Aesdeclast
        | Vaesdeclast | Aesimc | Vaesimc | Pclmulqdq | Vpclmulqdq | Sha256msg1 | Sha256msg2
        | Sha256rnds2 => Timing::Constant,

        // Added: `sar` without flags, and a load or store fused with `bswap`.
        Sarx | Movbe => Timing::Constant,
        // Added: a subtraction or a mask fused with a bitwise operation. Cranelift forms them from
        // listed operations wherever BMI is available.
        Blsi | Blsr | Blsmsk | Bzhi => Timing::Constant,
        // Added: the bitwise operations, `pmovmskb` and `pblendvb` under their names for floats.
        // They do not interpret their bits either.
        Andps | Vandps | Andpd | Vandpd | Andnps | Vandnps | Andnpd | Vandnpd | Orps | Vorps
        | Orpd | Vorpd | Xorps | Vxorps | Xorpd | Vxorpd | Movmskps | Vmovmskps | Movmskpd
        | Vmovmskpd | Blendvpd | Vblendvpd => Timing::Constant,
        // Added: listed operations at another width of lane, or across two registers.
        Pminsd | Vpminsd | Pmaxsd | Vpmaxsd | Vpabsq | Vpsraq | Vpmullq | Vpermi2b => {
            Timing::Constant
        }
        // Added: `padd` and `psub` with the clamp of `packss` or `packus`, or after a fixed shuffle.
        Paddsb | Vpaddsb | Paddsw | Vpaddsw | Paddusb | Vpaddusb | Paddusw | Vpaddusw | Psubsb
        | Vpsubsb | Psubsw | Vpsubsw | Psubusb | Vpsubusb | Psubusw | Vpsubusw | Phaddw
        | Vphaddw | Phaddd | Vphaddd => Timing::Constant,

        _ => Timing::Variable,
    }
}
