//! What the IR says of a load or a store: which part of the address space it reaches, and how many
//! bytes of it. The lowering writes this down, and the passes read it.

use cranelift_codegen::ir::types::{I8, I16, I32};
use cranelift_codegen::ir::{AliasRegionData, DataFlowGraph, Function, MemFlagsData, Opcode, Type};

/// For a word that is always there and never changes.
pub(crate) const CONSTANT: MemFlagsData = MemFlagsData::trusted().with_readonly().with_can_move();

/// Parts of the address space that do not overlap.
#[derive(Clone, Copy)]
pub(crate) enum Region {
    /// The runtime's structures: the store, and the bases and lengths of memories and tables.
    Runtime,
    Globals,
    Tables,
    /// All imported memories, since two of them may be one.
    ImportedMemories,
    Memory(u32),
}

impl Region {
    const FIRST_MEMORY: u32 = 3;

    /// Whether an access with `flags` goes to a linear memory.
    pub(crate) fn is_memory(dfg: &DataFlowGraph, flags: MemFlagsData) -> bool {
        let region = flags.alias_region();
        region.is_some_and(|region| dfg.alias_regions[region].user_id >= Self::FIRST_MEMORY)
    }

    /// `flags` for an access to this region.
    pub(crate) fn flags(self, function: &mut Function, flags: MemFlagsData) -> MemFlagsData {
        let (user_id, description) = match self {
            Self::Runtime => (0, "runtime"),
            Self::Globals => (1, "globals"),
            Self::Tables => (2, "tables"),
            Self::ImportedMemories => (Self::FIRST_MEMORY, "imported memories"),
            Self::Memory(memory) => (Self::FIRST_MEMORY + 1 + memory, "memory"),
        };
        let region = function.dfg.alias_regions.insert(AliasRegionData {
            user_id,
            description: description.into(),
        });
        flags.with_alias_region(Some(region))
    }
}

/// The type of the bytes that a load or a store of a `ty` touches.
pub(crate) fn type_in_memory(opcode: Opcode, ty: Type) -> Type {
    match opcode {
        Opcode::Uload8 | Opcode::Sload8 | Opcode::Istore8 => I8,
        Opcode::Uload16 | Opcode::Sload16 | Opcode::Istore16 => I16,
        Opcode::Uload32 | Opcode::Sload32 | Opcode::Istore32 => I32,
        _ => ty,
    }
}
