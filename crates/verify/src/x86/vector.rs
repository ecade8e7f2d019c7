//! The instructions on vector registers, in their SSE, AVX and 128-bit AVX-512 forms.
//!
//! A float shares its register with stale bytes, and Cranelift builds some vectors in registers that
//! it has not initialised. So whatever moves lanes is followed byte by byte. For the rest it is
//! enough that each byte of the result depends on all inputs, since a vector has one label.

use super::operands::{Half, Lift, Result};
use super::registers::{upper, xmm};
use super::timing::{float_bit, timing};
use crate::op::{Flow, Op, Reg, Timing, ZEROED};
use crate::violation::Violation;
use iced_x86::EncodingKind;
use iced_x86::Mnemonic::*;

impl Lift<'_> {
    /// Lifts the instruction if it is one of these, and says whether it was.
    #[inline]
    pub(super) fn vector(&mut self) -> Result<bool> {
        let known =
            self.within_halves()? || self.narrow()? && self.check_listed()? || self.float()?;
        let compares = matches!(self.inst.mnemonic(), Vptest | Vucomiss | Vucomisd);
        if known && !compares {
            self.clear_upper_half();
        }
        Ok(known)
    }

    /// A write to 16 bytes of a register clears the rest, except in the encodings of SSE.
    pub(super) fn clear_upper_half(&mut self) {
        let written = self.inst.op0_register();
        if written.is_xmm() && self.inst.encoding() != EncodingKind::Legacy {
            let dst = upper(written.number() as u8);
            self.out.push(Op::Const { dst, value: 0 });
        }
    }

    /// The instructions that, on 32 bytes, do to each half what they do to 16.
    pub(super) fn within_halves(&mut self) -> Result<bool> {
        Ok((self.vector_move()? || self.vector_integer()?) && self.check_listed()?)
    }

    /// Holds an instruction that has been lifted to the lists. It gives `true`, for the callers' chains.
    #[inline]
    fn check_listed(&mut self) -> Result<bool> {
        let mnemonic = self.inst.mnemonic();
        let timing = timing(mnemonic);
        if timing != Timing::Constant {
            let result = self.register(u32::from(self.is_memory(0)))?;
            self.out.check_result(result, timing);
            self.out.uses.for_floats |= float_bit(mnemonic);
        }
        Ok(true)
    }

    /// The two bits of the immediate that belong to a lane.
    fn field(&self) -> impl Fn(u8) -> u8 + use<> {
        let imm = self.inst.immediate8();
        move |lane| imm >> (2 * (lane % 4)) & 3
    }

    fn vector_move(&mut self) -> Result<bool> {
        let (imm, field) = (self.inst.immediate8(), self.field());
        match self.inst.mnemonic() {
            Movdqa | Vmovdqa | Movdqu | Vmovdqu | Movaps | Vmovaps | Movups | Vmovups | Movapd
            | Vmovapd | Movupd | Vmovupd => self.move_low(16)?,
            Vbroadcasti128 => self.move_low(16)?,
            Vpblendd => {
                let imm = if self.half == Some(Half::Upper) {
                    imm >> 4
                } else {
                    imm
                };
                self.shuffle_two(4, |i| i + 4 * (imm >> i & 1))?;
            }
            Vpbroadcastb => self.shuffle_one(1, |_| 0)?,
            Vpbroadcastw => self.shuffle_one(2, |_| 0)?,
            Vpbroadcastd | Vbroadcastss => self.shuffle_one(4, |_| 0)?,
            Vpbroadcastq | Movddup | Vmovddup => self.shuffle_one(8, |_| 0)?,
            Pshufd | Vpshufd => self.shuffle_one(4, field)?,
            Pshuflw | Vpshuflw => self.shuffle_one(2, |i| if i < 4 { field(i) } else { i })?,
            Pshufhw | Vpshufhw => self.shuffle_one(2, |i| if i < 4 { i } else { 4 + field(i) })?,
            Shufps | Vshufps => self.shuffle_two(4, |i| i / 2 * 4 + field(i))?,
            Pblendw | Vpblendw => self.shuffle_two(2, |i| i + 8 * (imm >> i & 1))?,
            Punpcklbw | Vpunpcklbw => self.interleave(1, 0)?,
            Punpcklwd | Vpunpcklwd => self.interleave(2, 0)?,
            Punpckldq | Vpunpckldq | Unpcklps | Vunpcklps => self.interleave(4, 0)?,
            Punpcklqdq | Vpunpcklqdq | Unpcklpd | Vunpcklpd | Movlhps | Vmovlhps => {
                self.interleave(8, 0)?
            }
            Punpckhbw | Vpunpckhbw => self.interleave(1, 8)?,
            Punpckhwd | Vpunpckhwd => self.interleave(2, 4)?,
            Punpckhdq | Vpunpckhdq | Unpckhps | Vunpckhps => self.interleave(4, 2)?,
            Punpckhqdq | Vpunpckhqdq | Unpckhpd | Vunpckhpd => self.interleave(8, 1)?,
            Pshufb | Vpshufb => self.binary(Flow::Lookup)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn vector_integer(&mut self) -> Result<bool> {
        match self.inst.mnemonic() {
            Pxor | Vpxor | Xorps | Vxorps | Xorpd | Vxorpd => self.binary(Flow::Xor)?,
            Pcmpeqb | Vpcmpeqb | Pcmpeqw | Vpcmpeqw | Pcmpeqd | Vpcmpeqd | Pcmpeqq | Vpcmpeqq => {
                self.binary(Flow::Equal)?
            }
            Pand | Vpand | Pandn | Vpandn | Por | Vpor | Andps | Vandps | Andpd | Vandpd
            | Andnps | Vandnps | Andnpd | Vandnpd | Orps | Vorps | Orpd | Vorpd => {
                self.binary(Flow::Bytewise)?
            }
            Paddb | Vpaddb | Paddw | Vpaddw | Paddd | Vpaddd | Paddq | Vpaddq | Paddsb
            | Vpaddsb | Paddsw | Vpaddsw | Paddusb | Vpaddusb | Paddusw | Vpaddusw | Psubb
            | Vpsubb | Psubw | Vpsubw | Psubd | Vpsubd | Psubq | Vpsubq | Psubsb | Vpsubsb
            | Psubsw | Vpsubsw | Psubusb | Vpsubusb | Psubusw | Vpsubusw | Phaddw | Vphaddw
            | Phaddd | Vphaddd | Pavgb | Vpavgb | Pavgw | Vpavgw | Pminsb | Vpminsb | Pminsw
            | Vpminsw | Pminsd | Vpminsd | Pminub | Vpminub | Pminuw | Vpminuw | Pminud
            | Vpminud | Pmaxsb | Vpmaxsb | Pmaxsw | Vpmaxsw | Pmaxsd | Vpmaxsd | Pmaxub
            | Vpmaxub | Pmaxuw | Vpmaxuw | Pmaxud | Vpmaxud | Pcmpgtb | Vpcmpgtb | Pcmpgtw
            | Vpcmpgtw | Pcmpgtd | Vpcmpgtd | Pcmpgtq | Vpcmpgtq | Packsswb | Vpacksswb
            | Packssdw | Vpackssdw | Packuswb | Vpackuswb | Packusdw | Vpackusdw | Palignr
            | Vpalignr | Psllw | Vpsllw | Pslld | Vpslld | Psllq | Vpsllq | Psrlw | Vpsrlw
            | Psrld | Vpsrld | Psrlq | Vpsrlq | Psraw | Vpsraw | Psrad | Vpsrad | Vpsraq
            | Pslldq | Vpslldq | Psrldq | Vpsrldq => self.binary(Flow::All)?,
            Pmullw | Vpmullw | Pmulld | Vpmulld | Pmulhw | Vpmulhw | Pmulhuw | Vpmulhuw
            | Pmulhrsw | Vpmulhrsw | Pmuldq | Vpmuldq | Pmuludq | Vpmuludq | Pmaddwd | Vpmaddwd
            | Pmaddubsw | Vpmaddubsw | Vpmullq => {
                self.out.uses.vector_multiplies = true;
                self.binary(Flow::All)?;
            }
            Aesenc | Vaesenc | Aesenclast | Vaesenclast | Aesdec | Vaesdec | Aesdeclast
            | Vaesdeclast | Pclmulqdq | Vpclmulqdq | Sha256msg1 | Sha256msg2 => {
                self.binary(Flow::All)?
            }
            Pabsb | Vpabsb | Pabsw | Vpabsw | Pabsd | Vpabsd | Vpabsq | Vpopcntb | Aesimc
            | Vaesimc => self.unary(16)?,
            Vpblendvb | Vblendvps | Vblendvpd => self.ternary(1)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The instructions that are known on 16 bytes only.
    fn narrow(&mut self) -> Result<bool> {
        let (imm, field) = (self.inst.immediate8(), self.field());
        match self.inst.mnemonic() {
            Movd | Vmovd => self.move_low(4)?,
            Movq | Vmovq => self.move_low(8)?,
            Movss | Vmovss => self.move_scalar(4)?,
            Movsd | Vmovsd => self.move_scalar(8)?,

            Pinsrb | Vpinsrb => self.insert(1)?,
            Pinsrw | Vpinsrw => self.insert(2)?,
            Pinsrd | Vpinsrd => self.insert(4)?,
            Pinsrq | Vpinsrq => self.insert(8)?,
            Pextrb | Vpextrb => self.extract(1)?,
            Pextrw | Vpextrw => self.extract(2)?,
            Pextrd | Vpextrd => self.extract(4)?,
            Pextrq | Vpextrq => self.extract(8)?,
            Insertps | Vinsertps => {
                let from = if self.is_memory(self.first_input() + 1) {
                    0
                } else {
                    field(3)
                };
                self.shuffle_two(4, |lane| match lane {
                    _ if imm >> lane & 1 != 0 => ZEROED,
                    _ if lane == field(2) => 4 + from,
                    _ => lane,
                })?;
            }

            Shufpd | Vshufpd => self.shuffle_two(8, |i| 2 * i + (imm >> i & 1))?,

            Pmovmskb | Vpmovmskb | Movmskps | Vmovmskps | Movmskpd | Vmovmskpd => self.unary(16)?,
            Pmovsxbw | Vpmovsxbw | Pmovsxwd | Vpmovsxwd | Pmovsxdq | Vpmovsxdq | Pmovzxbw
            | Vpmovzxbw | Pmovzxwd | Vpmovzxwd | Pmovzxdq | Vpmovzxdq => self.unary(8)?,
            Ptest | Vptest => self.vector_compare(16)?,
            Pblendvb | Blendvps | Blendvpd | Sha256rnds2 => {
                let inputs = [self.source(0)?, self.source(1)?, xmm(0)];
                self.result(&inputs, 16, Flow::All)?;
            }
            Vpermi2b => self.ternary(0)?,
            Vzeroupper => (0..16)
                .map(upper)
                .for_each(|dst| self.out.push(Op::Const { dst, value: 0 })),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn float(&mut self) -> Result<bool> {
        match self.inst.mnemonic() {
            Addps | Vaddps | Addpd | Vaddpd | Subps | Vsubps | Subpd | Vsubpd | Mulps | Vmulps
            | Mulpd | Vmulpd | Divps | Vdivps | Divpd | Vdivpd | Minps | Vminps | Minpd
            | Vminpd | Maxps | Vmaxps | Maxpd | Vmaxpd | Cmpps | Vcmpps | Cmppd | Vcmppd => {
                self.binary(Flow::All)?
            }
            Sqrtps | Vsqrtps | Sqrtpd | Vsqrtpd | Roundps | Vroundps | Roundpd | Vroundpd
            | Cvtdq2ps | Vcvtdq2ps | Cvtpd2ps | Vcvtpd2ps | Cvttps2dq | Vcvttps2dq | Cvttpd2dq
            | Vcvttpd2dq | Vcvtudq2ps => self.unary(16)?,
            Cvtdq2pd | Vcvtdq2pd | Cvtps2pd | Vcvtps2pd | Cvttsd2si | Vcvttsd2si => {
                self.unary(8)?
            }
            Cvttss2si | Vcvttss2si => self.unary(4)?,
            Ucomiss | Vucomiss => self.vector_compare(4)?,
            Ucomisd | Vucomisd => self.vector_compare(8)?,
            Addss | Vaddss | Subss | Vsubss | Mulss | Vmulss | Divss | Vdivss | Minss | Vminss
            | Maxss | Vmaxss | Cmpss | Vcmpss => self.scalar(true, 4, 4)?,
            Addsd | Vaddsd | Subsd | Vsubsd | Mulsd | Vmulsd | Divsd | Vdivsd | Minsd | Vminsd
            | Maxsd | Vmaxsd | Cmpsd | Vcmpsd => self.scalar(true, 8, 8)?,
            Sqrtss | Vsqrtss | Roundss | Vroundss => self.scalar(false, 4, 4)?,
            Sqrtsd | Vsqrtsd | Roundsd | Vroundsd => self.scalar(false, 8, 8)?,
            Cvtss2sd | Vcvtss2sd => self.scalar(false, 4, 8)?,
            Cvtsd2ss | Vcvtsd2ss => self.scalar(false, 8, 4)?,
            Cvtsi2ss | Vcvtsi2ss => self.scalar(false, self.size(self.first_input() + 1)?, 4)?,
            Cvtsi2sd | Vcvtsi2sd => self.scalar(false, self.size(self.first_input() + 1)?, 8)?,
            _ => return Ok(false),
        }
        self.out.uses.floats = true;
        Ok(true)
    }

    /// The first of two inputs, which in SSE is also the destination.
    #[inline]
    fn first_input(&self) -> u32 {
        u32::from(self.inst.encoding() != EncodingKind::Legacy)
    }

    #[inline]
    fn two_inputs(&mut self) -> Result<[Reg; 2]> {
        let first = self.first_input();
        Ok([self.source(first)?, self.source(first + 1)?])
    }

    #[inline]
    fn vector_destination(&self) -> Result<Reg> {
        match self.size(0)? {
            16 => self.destination(),
            _ => Err(Violation::UnknownInstruction),
        }
    }

    fn unary(&mut self, len: u8) -> Result<()> {
        let input = self.source(1)?;
        self.result(&[input], len, Flow::All)
    }

    #[inline]
    fn binary(&mut self, flow: Flow) -> Result<()> {
        let inputs = self.two_inputs()?;
        self.result(&inputs, 16, flow)
    }

    fn ternary(&mut self, first: u32) -> Result<()> {
        let inputs = [
            self.source(first)?,
            self.source(first + 1)?,
            self.source(first + 2)?,
        ];
        self.result(&inputs, 16, Flow::All)
    }

    fn vector_compare(&mut self, len: u8) -> Result<()> {
        let inputs = [self.source(0)?, self.source(1)?];
        self.out
            .push(self.compute(Reg::DISCARD, &inputs, len, Flow::All));
        Ok(())
    }

    /// Computes the low `out` bytes from `len` bytes of the second input, and of the first if the
    /// operation is `binary`. The rest is that of the first input.
    fn scalar(&mut self, binary: bool, len: u8, out: u8) -> Result<()> {
        let [a, b] = self.two_inputs()?;
        let inputs = [if binary { a } else { Reg::ZERO }, b];
        self.out
            .push(self.compute(Reg::TEMP, &inputs, len, Flow::All).out(out));
        self.out.push(Op::insert(
            self.vector_destination()?,
            a,
            0,
            Reg::TEMP,
            0,
            out,
        ));
        Ok(())
    }

    /// Between registers this keeps the other lanes, and from memory it clears them.
    fn move_scalar(&mut self, size: u8) -> Result<()> {
        if self.is_memory(0) || self.is_memory(1) {
            return self.move_low(size);
        }
        self.shuffle_two(size, |lane| if lane == 0 { 16 / size } else { lane })
    }

    fn insert(&mut self, size: u8) -> Result<()> {
        let to = self.inst.immediate8() % (16 / size);
        self.shuffle_two(size, |lane| if lane == to { 16 / size } else { lane })
    }

    fn extract(&mut self, size: u8) -> Result<()> {
        let (dst, src) = (self.destination()?, self.source(1)?);
        self.out.push(Op::extract(
            dst,
            src,
            self.inst.immediate8() % (16 / size),
            size,
        ));
        self.commit(dst)
    }

    fn shuffle_one(&mut self, size: u8, lane: impl Fn(u8) -> u8) -> Result<()> {
        let src = self.source(1)?;
        self.out.push(Op::lanes(
            self.vector_destination()?,
            src,
            Reg::ZERO,
            size,
            lane,
        ));
        Ok(())
    }

    fn shuffle_two(&mut self, size: u8, lane: impl Fn(u8) -> u8) -> Result<()> {
        let [a, b] = self.two_inputs()?;
        self.out
            .push(Op::lanes(self.vector_destination()?, a, b, size, lane));
        Ok(())
    }

    /// Alternates the lanes of the two inputs, from lane `first` of each.
    fn interleave(&mut self, size: u8, first: u8) -> Result<()> {
        self.shuffle_two(size, |lane| first + lane / 2 + lane % 2 * (16 / size))
    }
}
