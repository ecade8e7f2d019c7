//! Takes a function apart into its instructions, and puts it together from others.

use super::encoding::{Bytes, Decoded};
use crate::error::Error;
use crate::object::Object;
use cranelift_codegen::CompiledCode;
use iced_x86::{FlowControl, OpKind};

/// The alignment of the constants, and the size of a wide one.
const WIDE: usize = 32;

const INT3: u8 = 0xcc;

/// What takes the place of one instruction.
pub(super) struct Piece {
    /// An instruction to put before it, to which branches then go.
    pub(super) before: &'static [u8],
    pub(super) bytes: Bytes,
    /// Whether it reads its constant of 16 bytes twice over.
    pub(super) doubles_constant: bool,
}

/// Whether `decoded` calls, returns, or makes a tail call.
pub(super) fn leaves(decoded: &Decoded, relocations: &[u32]) -> bool {
    use FlowControl::*;
    let relocated = || {
        relocations
            .binary_search(&(decoded.end() as u32 - 4))
            .is_ok()
    };
    match decoded.instr.flow_control() {
        Call | IndirectCall | IndirectBranch | Return => true,
        UnconditionalBranch => relocated(),
        _ => false,
    }
}

/// The offsets of the displacements that the linker fills in, ascending.
pub(super) fn relocations(compiled: &CompiledCode) -> Vec<u32> {
    let relocations = compiled.buffer.relocs().iter();
    let mut offsets: Vec<u32> = relocations.map(|reloc| reloc.offset).collect();
    offsets.sort_unstable();
    offsets
}

/// Where `decoded` branches to within the function.
fn target(decoded: &Decoded, relocations: &[u32]) -> Option<usize> {
    let branches = decoded.instr.op0_kind() == OpKind::NearBranch64;
    (branches && !leaves(decoded, relocations)).then(|| decoded.instr.near_branch64() as usize)
}

/// The instructions of a function that has no jump table. They end where no branch leads further,
/// and its constants follow.
pub(super) fn instructions(compiled: &CompiledCode) -> Result<Vec<Decoded<'_>>, Error> {
    use FlowControl::*;
    let relocations = relocations(compiled);
    let (mut code, mut furthest) = (Vec::new(), 0);
    for decoded in Decoded::all(compiled.code_buffer(), 0) {
        let decoded = decoded?;
        furthest = furthest.max(target(&decoded, &relocations).unwrap_or(0));
        let flow = decoded.instr.flow_control();
        let stops = matches!(
            flow,
            UnconditionalBranch | IndirectBranch | Return | Exception
        );
        let is_last = stops && furthest < decoded.end();
        code.push(decoded);
        if is_last {
            return Ok(code);
        }
    }
    Err(Error::codegen("the code runs off its end"))
}

/// Makes `pieces` the code of `object`, in place of `old`, and moves every offset to match.
pub(super) fn assemble(
    object: &mut Object,
    compiled: &CompiledCode,
    old: &[Decoded],
    pieces: &[Piece],
) -> Result<(), Error> {
    let (buffer, relocations) = (compiled.code_buffer(), relocations(compiled));
    let mut code = Vec::new();
    // Where each piece starts, and where the last one ends.
    let mut starts = vec![0];
    for piece in pieces {
        code.extend(piece.before.iter().chain(&piece.bytes));
        starts.push(code.len());
    }
    let old_end = old.last().map_or(0, Decoded::end);
    let moved = |offset: usize| {
        let at = old.partition_point(|decoded| decoded.start() < offset);
        let is_boundary = old.get(at).map_or(old_end, Decoded::start) == offset;
        let start = is_boundary.then(|| starts[at]);
        start.ok_or_else(|| Error::codegen("an offset lies outside the instructions"))
    };

    // The old constants keep their alignment, and the wide ones follow.
    let padding = old_end.wrapping_sub(code.len()) % WIDE;
    code.resize(code.len() + padding, INT3);
    let constants = code.len();
    code.extend(&buffer[old_end..]);
    let mut doubled = rustc_hash::FxHashMap::default();

    for ((decoded, piece), &end) in old.iter().zip(pieces).zip(&starts[1..]) {
        let offsets = &decoded.offsets;
        let (to, field) = if let Some(target) = target(decoded, &relocations) {
            if offsets.immediate_size() != 4 {
                return Err(decoded.unexpected());
            }
            (moved(target)?, offsets.immediate_offset())
        } else if decoded.instr.is_ip_rel_memory_operand() {
            let address = decoded.instr.ip_rel_memory_address() as usize;
            let within = address.checked_sub(old_end);
            let mut to = constants + within.ok_or_else(|| decoded.unexpected())?;
            if piece.doubles_constant {
                let half = buffer.get(address..address + WIDE / 2);
                let half = half.ok_or_else(|| decoded.unexpected())?;
                to = *doubled.entry(half).or_insert_with(|| {
                    code.resize(code.len().next_multiple_of(WIDE), INT3);
                    code.extend(half.repeat(2));
                    code.len() - WIDE
                });
            }
            (to, offsets.displacement_offset())
        } else {
            continue;
        };
        // Only what comes before the field can have changed its length.
        let field = end - (decoded.bytes.len() - field);
        code[field..field + 4].copy_from_slice(&(to as i32 - end as i32).to_le_bytes());
    }

    for call in &mut object.calls {
        call.offset = moved(call.offset as usize + 4)? as u32 - 4;
    }
    for (offset, _) in &mut object.traps {
        *offset = moved(*offset as usize)? as u32;
    }
    for (offset, _) in &mut object.origins {
        *offset = moved(*offset as usize)? as u32;
    }
    object.code = code;
    Ok(())
}
