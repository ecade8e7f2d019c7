//! Where in a linear memory a load or a store goes, as far as that is known.
//!
//! An index is written as a sum of unknown values times constants, plus a constant, modulo 2^32.
//! Two accesses with the same unknown part are in one *group*, and lie a known distance apart.

use super::inspect::{constant, definition};
use crate::region::{Region, type_in_memory};
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{
    AliasRegion, DataFlowGraph, Inst, InstructionData, MemFlagsData, Opcode, Type, Value,
};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// Positions stay this near to zero, so that two which differ also differ modulo 2^32.
const MAX_POSITION: i64 = 1 << 30;
/// How far to look through arithmetic that no earlier access has used.
const MAX_DEPTH: u32 = 8;
const MAX_TERMS: usize = 3;

/// The accesses to one memory whose indexes differ by constants.
pub(super) type Group = usize;

/// A load or a store of a linear memory.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub(super) inst: Inst,
    pub(super) flags: MemFlagsData,
    pub(super) group: Group,
    /// The constant in the index. Adding it may wrap around.
    pub(super) addend: i64,
    /// The static offset. Adding it does not wrap around.
    pub(super) offset: i64,
    pub(super) address: Value,
    /// The offset of the memory's base in the instance context.
    pub(super) memory: i32,
    /// The `i32` index, unless it is a constant.
    pub(super) index: Option<Value>,
    /// What is loaded or stored.
    pub(super) value: Value,
    /// The type in memory, which may be narrower than the value.
    pub(super) ty: Type,
    pub(super) is_store: bool,
}

impl Access {
    /// The position of the first byte within the group.
    pub(super) fn start(&self) -> i64 {
        self.addend + self.offset
    }

    pub(super) fn end(&self) -> i64 {
        self.start() + i64::from(self.ty.bytes())
    }

    /// Accesses in different regions never overlap.
    pub(super) fn region(&self) -> Option<AliasRegion> {
        self.flags.alias_region()
    }
}

type Terms = SmallVec<[(Value, u32); MAX_TERMS]>;

#[derive(Clone, Default)]
struct Sum {
    /// Values and their factors, by ascending value.
    terms: Terms,
    constant: u32,
}

impl Sum {
    /// `self + other * factor`.
    fn plus(mut self, other: &Self, factor: u32) -> Self {
        self.constant = self
            .constant
            .wrapping_add(other.constant.wrapping_mul(factor));
        for &(value, times) in &other.terms {
            let times = times.wrapping_mul(factor);
            match self.terms.binary_search_by_key(&value, |term| term.0) {
                Ok(at) => self.terms[at].1 = self.terms[at].1.wrapping_add(times),
                Err(at) => self.terms.insert(at, (value, times)),
            }
        }
        self
    }
}

/// Sorts the accesses of one function into groups.
#[derive(Default)]
pub(super) struct Accesses {
    sums: FxHashMap<Value, Sum>,
    /// By the place of the memory's base in the instance context, and the unknown part.
    groups: FxHashMap<(i32, Terms), Group>,
}

/// Whether `inst` loads from or stores to a linear memory, at whatever address.
pub(super) fn touches_memory(dfg: &DataFlowGraph, inst: Inst) -> bool {
    match dfg.insts[inst] {
        InstructionData::Load { flags, .. } | InstructionData::Store { flags, .. } => {
            Region::is_memory(dfg, dfg.mem_flags[flags])
        }
        _ => false,
    }
}

impl Accesses {
    /// Nothing unless `inst` accesses a memory that relies on its guard pages.
    pub(super) fn get(&mut self, dfg: &DataFlowGraph, inst: Inst) -> Option<Access> {
        let (flags, value, address, offset, is_store) = match dfg.insts[inst] {
            InstructionData::Load {
                flags, arg, offset, ..
            } => (flags, dfg.first_result(inst), arg, offset, false),
            InstructionData::Store {
                flags,
                args,
                offset,
                ..
            } => (flags, args[0], args[1], offset, true),
            _ => return None,
        };
        if !touches_memory(dfg, inst) {
            return None;
        }
        let (memory, index, sum) = match (memory_base(dfg, address), definition(dfg, address)?) {
            (Some(memory), _) => (memory, None, Sum::default()),
            (None, (Opcode::Iadd, &[base, extended])) => match definition(dfg, extended)? {
                (Opcode::Uextend, &[index]) if dfg.value_type(index) == I32 => (
                    memory_base(dfg, base)?,
                    Some(index),
                    self.sum(dfg, index, 0),
                ),
                _ => return None,
            },
            _ => return None,
        };
        let next = self.groups.len();
        let access = Access {
            inst,
            flags: dfg.mem_flags[flags],
            group: *self.groups.entry((memory, sum.terms)).or_insert(next),
            addend: i64::from(sum.constant as i32),
            offset: offset.into(),
            address,
            memory,
            index,
            value,
            ty: type_in_memory(dfg.insts[inst].opcode(), dfg.value_type(value)),
            is_store,
        };
        (access.addend.abs().max(access.offset) < MAX_POSITION / 2).then_some(access)
    }

    fn sum(&mut self, dfg: &DataFlowGraph, value: Value, depth: u32) -> Sum {
        let value = dfg.resolve_aliases(value);
        if let Some(bits) = constant(dfg, value) {
            return Sum {
                terms: Terms::new(),
                constant: bits as u32,
            };
        }
        if let Some(sum) = self.sums.get(&value) {
            return sum.clone();
        }
        let sum = self
            .expand(dfg, value, depth)
            .filter(|sum| sum.terms.len() <= MAX_TERMS);
        let sum = sum.unwrap_or(Sum {
            terms: smallvec![(value, 1)],
            constant: 0,
        });
        self.sums.insert(value, sum.clone());
        sum
    }

    fn expand(&mut self, dfg: &DataFlowGraph, value: Value, depth: u32) -> Option<Sum> {
        let (opcode, &[x, y]) = definition(dfg, value).filter(|_| depth < MAX_DEPTH)? else {
            return None;
        };
        let mut sum = |value| self.sum(dfg, value, depth + 1);
        let scaled = |sum: Sum, factor: u32| Sum::default().plus(&sum, factor);
        let number = |value| constant(dfg, value).map(|bits| bits as u32);
        Some(match (opcode, number(x), number(y)) {
            (Opcode::Iadd, ..) => sum(x).plus(&sum(y), 1),
            (Opcode::Isub, ..) => sum(x).plus(&sum(y), u32::MAX),
            (Opcode::Ishl, _, Some(count)) => scaled(sum(x), 1u32.wrapping_shl(count)),
            (Opcode::Imul, _, Some(factor)) => scaled(sum(x), factor),
            (Opcode::Imul, Some(factor), _) => scaled(sum(y), factor),
            _ => return None,
        })
    }
}

/// The offset in the instance context that `value` was loaded from, if it is the base of a memory
/// that never moves.
fn memory_base(dfg: &DataFlowGraph, value: Value) -> Option<i32> {
    match dfg.insts[dfg.value_def(value).inst()?] {
        InstructionData::Load { flags, offset, .. } if dfg.mem_flags[flags].readonly() => {
            Some(offset.into())
        }
        _ => None,
    }
}
