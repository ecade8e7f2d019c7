//! The function that `declassify` calls: it returns its argument, once no guess is outstanding.
//!
//! Otherwise a mispredicted branch could declassify a value that the program never would. Cranelift
//! has no barrier against speculation, so the few instructions are spelled out.

use crate::object::Object;
use ctwasm_abi::Arch;

/// `lfence; mov rax, rsi; ret`.
const X86_64: [u8; 7] = [0x0f, 0xae, 0xe8, 0x48, 0x89, 0xf0, 0xc3];

/// `dsb sy; isb; mov x2, x3; ret`.
const AARCH64: [u32; 4] = [0xd503_3f9f, 0xd503_3fdf, 0xaa03_03e2, 0xd65f_03c0];

/// The marker for any type: a vector is returned in the register that it came in.
pub(crate) fn object(arch: Arch) -> Object {
    let code = match arch {
        Arch::X86_64 => X86_64.to_vec(),
        _ => AARCH64.map(u32::to_le_bytes).concat(),
    };
    Object {
        code,
        ..Object::default()
    }
}
