//! Turns a placeholder into the instruction that it stands for, which is never longer.

use super::encoding::{Decoded, Encoding, Opcode};
use crate::error::Error;
use crate::native::mark::{Half, Mark, Native, Placeholder, Site, only};
use iced_x86::Mnemonic;

const NOP: u8 = 0x90;

/// Rewrites a function that has no 256-bit values.
pub(in crate::native) fn patch(code: &mut [u8], sites: &[Site]) -> Result<(), Error> {
    for Site { range, mark } in sites {
        let Mark::Native(native) = *mark else {
            return Err(Error::codegen(format!("{mark:?} cannot be made in place")));
        };
        let all: Vec<Decoded> =
            Decoded::all(&code[..range.end], range.start).collect::<Result<_, _>>()?;
        let old = only(all.iter().filter(|old| is_placeholder(old, native)), *mark)?;
        let new = replacement(old, native)?;
        let bytes = if old.is_vex() {
            new.vex()
        } else {
            new.legacy()
        };
        // An access must start where the table of traps says, and end where its displacement does.
        let padding = old.bytes.len().checked_sub(bytes.len());
        let padding = padding.filter(|&padding| padding == 0 || !new.has_memory_operand());
        let (start, padding) = (old.start(), padding.ok_or_else(|| old.unexpected())?);
        code[start..][..bytes.len()].copy_from_slice(&bytes);
        code[start + bytes.len()..][..padding].fill(NOP);
    }
    Ok(())
}

pub(super) fn is_placeholder(decoded: &Decoded, native: Native) -> bool {
    use Mnemonic::*;
    matches!(
        (native.placeholder(), decoded.instr.mnemonic()),
        (Placeholder::Pmulhrsw, Pmulhrsw | Vpmulhrsw)
            | (Placeholder::Palignr, Palignr | Vpalignr)
            | (Placeholder::Pblendvb, Pblendvb)
    )
}

/// `native` with the operands of `placeholder`.
pub(super) fn replacement(placeholder: &Decoded, native: Native) -> Result<Encoding, Error> {
    use Native::*;
    let mut new = Encoding::of(placeholder)?;
    let (vex, in_registers) = (placeholder.is_vex(), !new.has_memory_operand());
    (new.opcode, new.immediate) = match native {
        AesImc => (Opcode(0x66, 2, 0xdb), None),
        AesEnc => (Opcode(0x66, 2, 0xdc), None),
        AesEncLast => (Opcode(0x66, 2, 0xdd), None),
        AesDec => (Opcode(0x66, 2, 0xde), None),
        AesDecLast => (Opcode(0x66, 2, 0xdf), None),
        Pclmul(half) => (Opcode(0x66, 3, 0x44), Some(0x11 * half as u8)),
        Sha256Rnds2 if !vex => (Opcode(0, 2, 0xcb), None),
        Sha256Msg1 if !vex => (Opcode(0, 2, 0xcc), None),
        Sha256Msg2 if !vex => (Opcode(0, 2, 0xcd), None),
        // `vinserti128`, `vperm2i128` and `vextracti128`.
        Join(Half::Low, Half::Low) if vex => (Opcode(0x66, 3, 0x38), Some(1)),
        Join(low, high) if vex && in_registers => (
            Opcode(0x66, 3, 0x46),
            Some(0x20 | (high as u8) << 4 | low as u8),
        ),
        High if vex && in_registers => {
            new.swap_registers();
            (Opcode(0x66, 3, 0x39), Some(1))
        }
        _ => return Err(placeholder.unexpected()),
    };
    new.wide = matches!(native, Join(..) | High);
    if matches!(native, AesImc | High) {
        new.source = 0;
    }
    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `movdqa xmm1, xmm2` and `pmulhrsw xmm1, xmm9`.
    const MOVE: &[u8] = &[0x66, 0x0f, 0x6f, 0xca];
    const PMULHRSW: &[u8] = &[0x66, 0x41, 0x0f, 0x38, 0x0b, 0xc9];

    fn patched(native: Native, instructions: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let mut code = instructions.concat();
        let (range, mark) = (0..code.len(), Mark::Native(native));
        patch(&mut code, &[Site { range, mark }]).map(|()| code)
    }

    #[test]
    fn a_site_must_hold_exactly_one_placeholder() {
        let aesenc = [MOVE, &[0x66, 0x41, 0x0f, 0x38, 0xdc, 0xc9]].concat();
        assert_eq!(patched(Native::AesEnc, &[MOVE, PMULHRSW]), Ok(aesenc));
        assert!(patched(Native::AesEnc, &[MOVE]).is_err());
        assert!(patched(Native::AesEnc, &[PMULHRSW, PMULHRSW]).is_err());
        assert!(patched(Native::AesEnc, &[PMULHRSW, &MOVE[..3]]).is_err());
        assert!(patched(Native::Pclmul(Half::Low), &[PMULHRSW]).is_err());
    }

    #[test]
    fn an_access_is_never_shortened() {
        // `pmulhrsw xmm1, [rax]`.
        assert!(patched(Native::Sha256Msg1, &[&[0x66, 0x0f, 0x38, 0x0b, 0x08]]).is_err());
    }
}
