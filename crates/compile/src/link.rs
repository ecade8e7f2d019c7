//! Lays functions out in one image and resolves the calls between them.

use crate::Error;
use crate::object::{Call, Object};
use crate::position;
use cranelift_codegen::binemit::Reloc;
use ctwasm_abi::{Arch, Bounds, Function, Image, Inlined, Positions, Role};
use ctwasm_validate::limits;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A cache line, so that the speed of a function does not depend on those before it.
const ALIGNMENT: usize = 64;

/// An image being put together.
pub(crate) struct Linker {
    image: Image,
    calls: Vec<Call>,
}

impl Linker {
    pub(crate) fn new(arch: Arch, bounds: Bounds, types: usize) -> Self {
        let image = Image {
            arch,
            bounds,
            code: Vec::new(),
            functions: Vec::new(),
            entries: vec![None; types],
            traps: Vec::new(),
            positions: Positions::default(),
        };
        Self {
            image,
            calls: Vec::new(),
        }
    }

    pub(crate) fn add_function(&mut self, role: Role, object: Object) -> Result<(), Error> {
        let range = self.append(object)?;
        self.image.functions.push(Function { role, range });
        Ok(())
    }

    pub(crate) fn add_entry(&mut self, ty: u32, object: Object) -> Result<(), Error> {
        self.image.entries[ty as usize] = Some(self.append(object)?.start);
        Ok(())
    }

    fn append(&mut self, object: Object) -> Result<Range<u32>, Error> {
        let code = &mut self.image.code;
        let start = code.len().next_multiple_of(ALIGNMENT);
        let end = start + object.code.len();
        Error::check_limit(
            "the size of the module's machine code",
            end,
            limits::CODE_SIZE,
        )?;
        // `int3` and `udf`.
        let padding = if self.image.arch == Arch::X86_64 {
            0xcc
        } else {
            0
        };
        code.resize(start, padding);
        code.extend(&object.code);

        let start = start as u32;
        let traps = object.traps.into_iter();
        self.image
            .traps
            .extend(traps.map(|(offset, kind)| (start + offset, kind)));
        let origins = object.origins.into_iter();
        (self.image.positions.sites)
            .extend(origins.map(|(offset, origin)| (start + offset, origin)));
        self.calls.extend(object.calls.into_iter().map(|call| Call {
            offset: start + call.offset,
            ..call
        }));
        Ok(start..code.len() as u32)
    }

    pub(crate) fn finish(mut self, inlined: &[Inlined]) -> Result<Image, Error> {
        let functions = self.image.functions.iter();
        let starts: FxHashMap<Role, u32> = functions.map(|f| (f.role, f.range.start)).collect();
        for call in &self.calls {
            let target = starts.get(&call.callee);
            let target = target.ok_or_else(|| Error::codegen("a callee was left out"))?;
            let distance = (i64::from(*target) - i64::from(call.offset) + call.addend) as i32;
            let field = self.image.code[call.offset as usize..].first_chunk_mut::<4>();
            let field = field.ok_or_else(|| Error::codegen("a call lies outside the code"))?;
            let word = match call.kind {
                Reloc::X86CallPCRel4 => distance,
                Reloc::Arm64Call => i32::from_le_bytes(*field) | (distance >> 2) & 0x03ff_ffff,
                kind => return Err(Error::codegen(format!("unknown relocation {kind}"))),
            };
            *field = word.to_le_bytes();
        }
        self.image.traps.sort_by_key(|&(offset, _)| offset);
        self.image.positions = position::compact(self.image.positions.sites, inlined);
        Ok(self.image)
    }
}
