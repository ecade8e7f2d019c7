//! The front end for x86-64.

mod control;
mod decoder;
mod integer;
mod operands;
mod registers;
mod table;
mod timing;
mod vector;
mod wide;

use crate::convention::Convention;
use crate::target::{Lifted, Lifter, Target};
use crate::violation::Violation;
use decoder::Front;
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter, Register};
use operands::Lift;
use registers::*;

pub(crate) static TARGET: Target = Target {
    registers: 48,
    convention: Convention {
        stack_pointer: RSP,
        frame_pointer: RBP,
        link: None,
        integer_arguments: &[RDI, RSI, RDX, RCX, r(8), r(9)],
        integer_results: &[RAX, RCX, RDX, RSI, RDI, r(8), r(9), r(10)],
        vectors: &[
            xmm(0),
            xmm(1),
            xmm(2),
            xmm(3),
            xmm(4),
            xmm(5),
            xmm(6),
            xmm(7),
        ],
        area: RDI,
        preserved: &[RBX, RBP, r(12), r(13), r(14), r(15)],
        half_preserved: &[],
        c_arguments: [RDI, RSI, RDX, RCX, r(8)],
        c_result: RAX,
    },
    lifter: |code| Box::new(Front::new(code)),
    text,
    register_name,
    for_floats: timing::FOR_FLOATS,
};

impl Lifter for Front<'_> {
    fn lift(&mut self, offset: u32, out: &mut Lifted) -> Result<u32, Violation> {
        let instruction = self.decode(offset);
        if let Some(next) = self.jump_table(&instruction, out)? {
            return Ok(next);
        }
        let mut lift = Lift::new(&instruction, self.code, out)?;
        let known = match lift.is_wide() {
            true => lift.wide()?,
            false => lift.integer()? || lift.control()? || lift.vector()?,
        };
        if !known {
            return Err(Violation::UnknownInstruction);
        }
        Ok(instruction.next_ip32())
    }
}

fn text(bytes: &[u8], offset: u32) -> Option<String> {
    let instruction = Decoder::with_ip(64, bytes, offset.into(), DecoderOptions::NONE).decode();
    if instruction.is_invalid() {
        return None;
    }
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_space_after_operand_separator(true);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    let mut text = String::new();
    formatter.format(&instruction, &mut text);
    Some(text)
}

fn register_name(number: u8) -> String {
    let first = [Register::RAX, Register::XMM0, Register::YMM0][usize::from(number / 16)];
    let register = first + u32::from(number % 16);
    IntelFormatter::new().format_register(register).to_owned()
}

#[cfg(test)]
mod tests;
