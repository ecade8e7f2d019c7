//! The front end for aarch64.

mod control;
mod integer;
mod memory;
mod operands;
mod registers;
mod timing;
mod vector;

use crate::convention::Convention;
use crate::op::Reg;
use crate::target::{Code, Lifted, Lifter, Target};
use crate::violation::Violation;
use operands::Lift;
use registers::{SP, v, x};
use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_arm::armv8::a64::{InstDecoder, Instruction, Operand};

/// Cranelift's `tail` convention leaves `x0` and `x1` to exceptions.
const INTEGERS: &[Reg] = &[x(2), x(3), x(4), x(5), x(6), x(7)];

pub(crate) static TARGET: Target = Target {
    registers: 64,
    convention: Convention {
        stack_pointer: SP,
        frame_pointer: x(29),
        link: Some(x(30)),
        integer_arguments: INTEGERS,
        integer_results: INTEGERS,
        vectors: &[v(0), v(1), v(2), v(3), v(4), v(5), v(6), v(7)],
        area: x(8),
        preserved: &[
            x(19),
            x(20),
            x(21),
            x(22),
            x(23),
            x(24),
            x(25),
            x(26),
            x(27),
            x(28),
            x(29),
        ],
        half_preserved: &[v(8), v(9), v(10), v(11), v(12), v(13), v(14), v(15)],
        c_arguments: [x(0), x(1), x(2), x(3), x(4)],
        c_result: x(0),
    },
    lifter: |code| Box::new(Front(code)),
    text,
    register_name,
    for_floats: timing::FOR_FLOATS,
};

struct Front<'a>(Code<'a>);

fn decode(bytes: &[u8]) -> Option<Instruction> {
    InstDecoder::default()
        .decode(&mut U8Reader::new(bytes))
        .ok()
}

impl Lifter for Front<'_> {
    fn lift(&mut self, offset: u32, out: &mut Lifted) -> Result<u32, Violation> {
        let bytes = self
            .0
            .get(offset.into(), 4)
            .filter(|_| offset.is_multiple_of(4));
        let inst = bytes
            .and_then(decode)
            .ok_or(Violation::UnknownInstruction)?;
        let mut lift = Lift {
            inst,
            offset,
            code: self.0,
            out,
        };
        if let Some(next) = lift.jump_table()?.or_else(|| lift.fence()) {
            return Ok(next);
        }
        // Integer and vector instructions share names, and are told apart by their registers.
        let known = lift.memory()?
            || if lift.has_vector_operand() {
                lift.vector()?
            } else {
                lift.integer()? || lift.control()?
            };
        known
            .then_some(offset + 4)
            .ok_or(Violation::UnknownInstruction)
    }
}

fn text(bytes: &[u8], offset: u32) -> Option<String> {
    let inst = decode(bytes)?;
    let mut text = inst.to_string();
    // Show a relative operand as an offset in the image, as the listing's own are.
    for operand in inst.operands {
        if let Operand::PCOffset(distance) = operand {
            text = text.replace(
                &operand.to_string(),
                &format!("{:#x}", i64::from(offset) + distance),
            );
        }
    }
    Some(text)
}

fn register_name(number: u8) -> String {
    match number {
        ..31 => format!("x{number}"),
        31 => "sp".to_owned(),
        _ => format!("v{}", number - 32),
    }
}
