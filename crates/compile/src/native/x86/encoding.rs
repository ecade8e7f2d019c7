//! The fields of an SSE or a VEX instruction, which can be read from one form and written in either
//! (Intel's manual, volume 2, chapter 2).

use crate::error::Error;
use iced_x86::{ConstantOffsets, Decoder, DecoderOptions, Instruction};
use smallvec::SmallVec;

/// The bytes of one instruction.
pub(super) type Bytes = SmallVec<[u8; 16]>;

/// The prefixes that are part of an opcode, in the order in which VEX numbers them.
const PREFIXES: [u8; 4] = [0, 0x66, 0xf3, 0xf2];

/// The escapes that are part of an opcode, likewise.
const MAPS: [&[u8]; 4] = [&[], &[0x0f], &[0x0f, 0x38], &[0x0f, 0x3a]];

/// An instruction of Cranelift's.
pub(super) struct Decoded<'a> {
    /// Its address is its offset in the function.
    pub(super) instr: Instruction,
    pub(super) offsets: ConstantOffsets,
    pub(super) bytes: &'a [u8],
}

impl<'a> Decoded<'a> {
    /// The instructions of `code` from offset `start` on.
    pub(super) fn all(code: &'a [u8], start: usize) -> impl Iterator<Item = Result<Self, Error>> {
        let mut decoder = Decoder::with_ip(64, &code[start..], start as u64, DecoderOptions::NONE);
        std::iter::from_fn(move || {
            let instr = decoder.can_decode().then(|| decoder.decode())?;
            if instr.is_invalid() {
                return Some(Err(Error::codegen("an instruction cannot be decoded")));
            }
            Some(Ok(Self {
                offsets: decoder.get_constant_offsets(&instr),
                bytes: &code[instr.ip() as usize..instr.next_ip() as usize],
                instr,
            }))
        })
    }

    pub(super) fn start(&self) -> usize {
        self.instr.ip() as usize
    }

    pub(super) fn end(&self) -> usize {
        self.instr.next_ip() as usize
    }

    pub(super) fn is_vex(&self) -> bool {
        matches!(self.bytes, [0xc4 | 0xc5, ..])
    }

    /// The error for an instruction that is not what it should be.
    pub(super) fn unexpected(&self) -> Error {
        Error::codegen(format!("cannot rewrite {:?}", self.instr.mnemonic()))
    }
}

/// A prefix, the number of a map, and a byte in that map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Opcode(pub(super) u8, pub(super) u8, pub(super) u8);

/// A vector instruction.
#[derive(Clone)]
pub(super) struct Encoding {
    pub(super) opcode: Opcode,
    /// The bits W, R, X and B, as in a REX prefix.
    rex: u8,
    /// The register in `VEX.vvvv`. It is 0 where there is none.
    pub(super) source: u8,
    /// Whether it works on 256 bits.
    pub(super) wide: bool,
    /// ModR/M, SIB and the displacement.
    operands: SmallVec<[u8; 6]>,
    pub(super) immediate: Option<u8>,
}

impl Encoding {
    pub(super) fn of(decoded: &Decoded) -> Result<Self, Error> {
        Self::parse(decoded).ok_or_else(|| decoded.unexpected())
    }

    fn parse(decoded: &Decoded) -> Option<Self> {
        let prefix = |vex: u8| PREFIXES[usize::from(vex & 3)];
        let source = |vex: u8| !vex >> 3 & 15;
        let (prefix, map, rex, source, rest) = match *decoded.bytes {
            [0xc5, vex, ref rest @ ..] => (prefix(vex), 1, !vex >> 5 & 4, source(vex), rest),
            [0xc4, first, vex, ref rest @ ..] => {
                let rex = vex >> 4 & 8 | !first >> 5;
                (prefix(vex), first & 31, rex, source(vex), rest)
            }
            ref bytes => {
                let (prefix, rest) = match *bytes {
                    [prefix @ (0x66 | 0xf2 | 0xf3), ref rest @ ..] => (prefix, rest),
                    _ => (0, bytes),
                };
                let (rex, rest) = match *rest {
                    [rex @ 0x40..=0x4f, ref rest @ ..] => (rex & 15, rest),
                    _ => (0, rest),
                };
                let map = (1..MAPS.len()).rfind(|&map| rest.starts_with(MAPS[map]))?;
                (prefix, map as u8, rex, 0, &rest[MAPS[map].len()..])
            }
        };
        let (&byte, mut operands) = rest.split_first()?;
        let mut immediate = None;
        // In this map every instruction ends in one, even where it names a register.
        if decoded.offsets.has_immediate() || map == 3 {
            let (&last, rest) = operands.split_last()?;
            (immediate, operands) = (Some(last), rest);
        }
        (!operands.is_empty()).then(|| Self {
            opcode: Opcode(prefix, map, byte),
            rex,
            source,
            wide: false,
            operands: operands.into(),
            immediate,
        })
    }

    pub(super) fn has_memory_operand(&self) -> bool {
        self.operands[0] < 0xc0
    }

    /// Exchanges the two registers that ModR/M names.
    pub(super) fn swap_registers(&mut self) {
        let modrm = self.operands[0];
        self.operands[0] = 0xc0 | (modrm & 7) << 3 | modrm >> 3 & 7;
        self.rex = self.rex & 8 | (self.rex & 1) << 2 | self.rex >> 2 & 1;
    }

    /// Makes the operand in memory `[rsp + offset]`.
    pub(super) fn set_stack_offset(&mut self, offset: u32) {
        let short = offset <= i8::MAX as u32;
        let mode = if short { 0x40 } else { 0x80 };
        self.operands = [mode | self.operands[0] & 0x38 | 4, 0x24][..].into();
        self.operands
            .extend_from_slice(&offset.to_le_bytes()[..if short { 1 } else { 4 }]);
        self.rex &= 0b1100;
    }

    pub(super) fn vex(&self) -> Bytes {
        let Opcode(prefix, map, _) = self.opcode;
        let prefix = PREFIXES.iter().position(|&known| known == prefix);
        let last = (!self.source & 15) << 3 | u8::from(self.wide) << 2 | prefix.unwrap_or(0) as u8;
        if map == 1 && self.rex & 0b1011 == 0 {
            self.after(&[0xc5, !self.rex << 5 & 0x80 | last])
        } else {
            self.after(&[0xc4, !self.rex << 5 | map, self.rex << 4 & 0x80 | last])
        }
    }

    pub(super) fn legacy(&self) -> Bytes {
        let Opcode(prefix, map, _) = self.opcode;
        let mut start = Bytes::new();
        start.extend((prefix != 0).then_some(prefix));
        start.extend((self.rex != 0).then_some(0x40 | self.rex));
        start.extend_from_slice(MAPS[usize::from(map)]);
        self.after(&start)
    }

    fn after(&self, start: &[u8]) -> Bytes {
        let mut bytes = Bytes::from_slice(start);
        bytes.push(self.opcode.2);
        bytes.extend_from_slice(&self.operands);
        bytes.extend(self.immediate);
        bytes
    }
}
