//! Decoding the instructions of one function, in any order.

use crate::target::Code;
use iced_x86::{Decoder, DecoderOptions, Instruction};

pub(super) struct Front<'a> {
    pub(super) code: Code<'a>,
    decoder: Decoder<'a>,
}

impl<'a> Front<'a> {
    pub(super) fn new(code: Code<'a>) -> Self {
        // AMD honours an operand-size prefix on a jump and Intel ignores it. Decoded AMD's way, such
        // a jump is a 16-bit one, which is refused.
        Self {
            code,
            decoder: Decoder::new(64, code.bytes, DecoderOptions::AMD),
        }
    }

    /// The instruction at an offset of the image. It is invalid if the function ends first.
    pub(super) fn decode(&mut self, offset: u32) -> Instruction {
        let mut instruction = Instruction::default();
        if self
            .decoder
            .set_position((offset - self.code.start) as usize)
            .is_ok()
        {
            self.decoder.set_ip(offset.into());
            self.decoder.decode_out(&mut instruction);
        }
        instruction
    }
}
