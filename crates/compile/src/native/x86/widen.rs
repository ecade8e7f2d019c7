//! Rewrites a function that has 256-bit values, which Cranelift took for ones of 128 bits.
//!
//! - A marked instruction gets its 256-bit form.
//! - The register allocator's moves and spills do not say what they carry, so all become wide.
//! - No wide value is passed or returned, or in a register during a call. So `vzeroupper` comes
//!   before each way out: it spares SSE code a penalty, and leaves no secret in an upper half.

use super::encoding::{Decoded, Encoding, Opcode};
use super::layout::{self, Piece};
use super::patch::{is_placeholder, replacement};
use super::spills::{Spills, stack_offset};
use crate::error::Error;
use crate::native::mark::{Mark, Site, only};
use crate::object::Object;
use cranelift_codegen::CompiledCode;
use iced_x86::{Mnemonic, OpKind};
use std::collections::BTreeMap;

const VZEROUPPER: &[u8] = &[0xc5, 0xf8, 0x77];
const VMOVDQA: Opcode = Opcode(0x66, 1, 0x6f);
const VBROADCASTI128: Opcode = Opcode(0x66, 2, 0x5a);

pub(in crate::native) fn widen(
    object: &mut Object,
    compiled: &CompiledCode,
    sites: &[Site],
    spills: &Spills,
) -> Result<(), Error> {
    let old = layout::instructions(compiled)?;
    let slots = spills.moves(compiled, &old)?;
    let mut new =
        (old.iter().map(|decoded| moved(decoded, &slots))).collect::<Result<Vec<_>, _>>()?;
    for site in sites {
        let position = |offset| old.partition_point(|decoded| decoded.start() < offset);
        let range = position(site.range.start)..position(site.range.end);
        marked(site.mark, &old[range.clone()], &mut new[range])?;
    }

    let relocations = layout::relocations(compiled);
    let pieces = old.iter().zip(new).map(|(decoded, new)| Piece {
        before: if layout::leaves(decoded, &relocations) {
            VZEROUPPER
        } else {
            &[]
        },
        doubles_constant: new.as_ref().is_some_and(|new| new.wide),
        bytes: new.map_or_else(|| decoded.bytes.into(), |new| new.vex()),
    });
    layout::assemble(object, compiled, &old, &pieces.collect::<Vec<_>>())
}

/// The VEX form of one of the moves that Cranelift writes in SSE whatever the CPU.
fn moved(decoded: &Decoded, slots: &BTreeMap<u32, u32>) -> Result<Option<Encoding>, Error> {
    use Mnemonic::{Movapd, Movaps, Movdqa, Movdqu};
    if !matches!(decoded.instr.mnemonic(), Movapd | Movaps | Movdqa | Movdqu) {
        return Ok(None);
    }
    let mut new = Encoding::of(decoded)?;
    if !new.has_memory_operand() {
        // The forms that store are not used between registers.
        if !matches!(new.opcode.2, 0x28 | 0x6f) {
            return Err(decoded.unexpected());
        }
        (new.opcode, new.wide) = (VMOVDQA, true);
    } else if let Some(&slot) = stack_offset(decoded).and_then(|offset| slots.get(&offset)) {
        new.set_stack_offset(slot);
        new.wide = true;
    }
    Ok(Some(new))
}

/// Fills in what becomes of `old`, the code of one marked instruction. `new` has its moves already.
fn marked(mark: Mark, old: &[Decoded], new: &mut [Option<Encoding>]) -> Result<(), Error> {
    let own = old.iter().zip(new);
    let own = own.filter(|(old, new)| new.is_none() && uses_vectors(old));
    match mark {
        Mark::Wide => {
            for (old, new) in own {
                if !works_by_halves(old) {
                    return Err(old.unexpected());
                }
                new.insert(Encoding::of(old)?).wide = true;
            }
        }
        Mark::Broadcast => {
            let (old, new) = only(own, mark)?;
            if old.instr.mnemonic() != Mnemonic::Vmovdqu || old.instr.op1_kind() != OpKind::Memory {
                return Err(old.unexpected());
            }
            let new = new.insert(Encoding::of(old)?);
            (new.opcode, new.wide) = (VBROADCASTI128, true);
        }
        Mark::Native(native) | Mark::WideNative(native) => {
            let (old, new) = only(own, mark)?;
            if !old.is_vex() || !is_placeholder(old, native) {
                return Err(old.unexpected());
            }
            new.insert(replacement(old, native)?).wide |= mark == Mark::WideNative(native);
        }
    }
    Ok(())
}

fn uses_vectors(decoded: &Decoded) -> bool {
    let instr = &decoded.instr;
    (0..instr.op_count()).any(|operand| instr.op_register(operand).is_xmm())
}

/// Whether the 256-bit form of `decoded` does to each half what it does to 128 bits.
fn works_by_halves(decoded: &Decoded) -> bool {
    use Mnemonic::*;
    let known = match decoded.instr.mnemonic() {
        // A count in a register would have 128 bits in either form.
        Vpsllw | Vpslld | Vpsllq | Vpsrlw | Vpsrld | Vpsrlq | Vpsraw | Vpsrad => {
            decoded.offsets.has_immediate()
        }
        Vmovdqu | Vpand | Vpandn | Vpor | Vpxor | Vpblendvb | Vpcmpeqd => true,
        Vpaddb | Vpaddw | Vpaddd | Vpaddq | Vpaddusb | Vpsubb | Vpsubw | Vpsubd | Vpsubq => true,
        Vpmullw | Vpmulld | Vpshufb | Vpshufd | Vpshuflw | Vpshufhw | Vpalignr | Vpblendw => true,
        Vpunpcklbw | Vpunpcklwd | Vpunpckldq | Vpunpcklqdq => true,
        Vpunpckhbw | Vpunpckhwd | Vpunpckhdq | Vpunpckhqdq => true,
        _ => false,
    };
    known && decoded.is_vex()
}
