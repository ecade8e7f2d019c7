//! Does on words what the code does byte by byte: loads that are shifted together, stores of the
//! bytes of one word, and byte swaps.
//!
//! A word access differs from its bytes at the end of the memory, where it faults before it has
//! stored any, and where the indexes of the bytes wrap around. Wherever that might happen, it is
//! handed to [`guard`](super::guard).

mod origin;

use super::access::{Access, Accesses};
use super::guard::Guarded;
use super::inspect::{Effect, constant, effect, instructions};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Function, Inst, InstBuilder, Opcode, Type, Value};
use origin::{Byte, Bytes, Origins, Slice};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// A load that could become part of a wider one.
#[derive(Clone, Copy)]
struct Piece {
    access: Access,
    /// Loads of one era have no store, call or branch between them.
    era: usize,
    /// The last of the original loads that it stands for, by its position in the function.
    order: usize,
    /// Whether each of its bytes has an index of its own.
    bytewise: bool,
}

#[derive(Default)]
struct Merger {
    accesses: Accesses,
    origins: Origins,
    pieces: FxHashMap<Value, Piece>,
    /// Byte stores to neighbouring places with nothing but arithmetic between them.
    run: Vec<Access>,
    /// Loads that a wider one traps for.
    covered: Vec<Inst>,
    guarded: Vec<Guarded>,
}

/// Gives the accesses that need a guard.
pub(super) fn run(function: &mut Function) -> Vec<Guarded> {
    let mut merger = Merger::default();
    let insts = instructions(function);
    if !insts.iter().any(|&inst| is_byte_arithmetic(function, inst)) {
        return Vec::new();
    }
    let mut era = 0;
    for (order, inst) in insts.into_iter().enumerate() {
        let effect = effect(&function.dfg, inst);
        if effect == Effect::None {
            merger.arithmetic(function, inst);
            continue;
        }
        era += usize::from(effect == Effect::Acts);
        match merger.accesses.get(&function.dfg, inst) {
            Some(access) if access.is_store && access.ty == I8 => {
                merger.byte_store(function, access)
            }
            access => {
                merger.end_run(function);
                if let Some(access) = access.filter(|a| !a.is_store && a.ty.is_int()) {
                    merger.origins.learn_load(&function.dfg, &access);
                    let bytewise = access.ty == I8;
                    merger.pieces.insert(
                        access.value,
                        Piece {
                            access,
                            era,
                            order,
                            bytewise,
                        },
                    );
                }
            }
        }
    }
    function.dfg.resolve_all_aliases();
    if !merger.covered.is_empty() {
        super::uses::Uses::prune_with(function, &FxHashSet::from_iter(merger.covered));
    }
    merger.guarded
}

/// Whether `inst` shifts or rotates by whole bytes, or stores a byte. Most functions have none.
fn is_byte_arithmetic(function: &Function, inst: Inst) -> bool {
    let dfg = &function.dfg;
    match (dfg.insts[inst].opcode(), dfg.inst_args(inst)) {
        (Opcode::Ishl | Opcode::Rotl | Opcode::Rotr, &[_, count]) => {
            constant(dfg, count).is_some_and(|count| count % 8 == 0)
        }
        (Opcode::Istore8, _) => true,
        _ => false,
    }
}

fn int(bytes: usize) -> Option<Type> {
    matches!(bytes, 2 | 4 | 8).then(|| Type::int_with_byte_size(bytes as u16))?
}

/// The bytes of `slice` as a value of type `ty`.
fn extract(cursor: &mut FuncCursor, slice: &Slice, ty: Type) -> Value {
    let mut value = slice.source;
    if slice.lowest > 0 {
        value = cursor.ins().ushr_imm_u(value, 8 * i64::from(slice.lowest));
    }
    if cursor.func.dfg.value_type(value) != ty {
        value = cursor.ins().ireduce(ty, value);
    }
    if slice.reversed {
        cursor.ins().bswap(value)
    } else {
        value
    }
}

/// Loads and byte swaps.
impl Merger {
    fn arithmetic(&mut self, function: &mut Function, inst: Inst) -> Option<()> {
        let bytes = self.origins.learn(&function.dfg, inst)?;
        let opcode = function.dfg.insts[inst].opcode();
        if !matches!(opcode, Opcode::Bor | Opcode::Bxor | Opcode::Iadd) {
            return None;
        }
        let width = bytes.iter().rposition(|&byte| byte != Byte::Zero)? + 1;
        let ty = int(width)?;
        let slice = Slice::of(&bytes[..width]).or_else(|| self.load(function, &bytes, ty))?;

        let result = function.dfg.first_result(inst);
        let result_type = function.dfg.value_type(result);
        let cursor = &mut FuncCursor::new(function).at_inst(inst);
        let before = cursor.func.layout.prev_inst(inst);
        let mut value = extract(cursor, &slice, ty);
        if ty != result_type {
            value = cursor.ins().uextend(result_type, value);
        }
        // What follows builds on the new instructions, so that two halves merge in their turn.
        let new = std::iter::successors(function.layout.prev_inst(inst), |&i| {
            function.layout.prev_inst(i)
        });
        let new: SmallVec<[Inst; 8]> = new.take_while(|&i| Some(i) != before).collect();
        for &new in new.iter().rev() {
            self.origins.learn(&function.dfg, new);
        }
        function.dfg.clear_results(inst);
        function.dfg.change_to_alias(result, value);
        function.layout.remove_inst(inst);
        Some(())
    }

    /// Adds one load for `bytes`, if they are all of some loads from neighbouring places.
    fn load(&mut self, function: &mut Function, bytes: &Bytes, ty: Type) -> Option<Slice> {
        let width = ty.bytes() as usize;
        let mut pieces = SmallVec::<[Piece; 8]>::new();
        let mut positions = SmallVec::<[i64; 8]>::new();
        for &byte in &bytes[..width] {
            let Byte::Of(source, at) = byte else {
                return None;
            };
            let piece = self.pieces.get(&source);
            let piece = *piece.filter(|piece| u32::from(at) < piece.access.ty.bytes())?;
            positions.push(piece.access.start() + i64::from(at));
            pieces.push(piece);
        }
        let reversed = positions[1] < positions[0];
        let step = if reversed { -1 } else { 1 };
        let lowest = *pieces.iter().min_by_key(|piece| piece.access.start())?;
        let last = *pieces.iter().max_by_key(|piece| piece.order)?;
        let (first, end) = (lowest.access, lowest.access.start() + width as i64);
        let fits = |piece: &Piece| {
            piece.era == last.era && piece.access.group == first.group && piece.access.end() <= end
        };
        if !positions.windows(2).all(|pair| pair[1] - pair[0] == step)
            || positions.iter().min() != Some(&first.start())
            || !pieces.iter().all(fits)
        {
            return None;
        }
        let wraps = |piece: &Piece| piece.bytewise && piece.access.ty != I8;
        let needs_guard = pieces
            .iter()
            .any(|p| p.access.addend != first.addend || wraps(p));
        if needs_guard && !pieces.iter().all(|p| p.bytewise && p.access.offset == 0) {
            return None;
        }

        let may_fault = pieces.iter().find(|piece| !piece.access.flags.notrap());
        let flags = may_fault.map_or(first.flags, |piece| piece.access.flags);
        let cursor = &mut FuncCursor::new(function).after_inst(last.access.inst);
        cursor.use_srcloc(may_fault.unwrap_or(&last).access.inst);
        let value = cursor
            .ins()
            .load(ty, flags, first.address, first.offset as i32);
        let inst = function.dfg.value_def(value).inst()?;
        if needs_guard {
            self.guarded.push(Guarded {
                inst,
                memory: first.memory,
                wraps: true,
                descending: false,
            });
        }
        self.covered
            .extend(pieces.iter().map(|piece| piece.access.inst));
        let access = Access {
            inst,
            flags,
            value,
            ty,
            ..first
        };
        self.pieces.insert(
            value,
            Piece {
                access,
                bytewise: needs_guard,
                ..last
            },
        );
        Some(Slice {
            source: value,
            lowest: 0,
            reversed,
        })
    }
}

/// Stores.
impl Merger {
    fn byte_store(&mut self, function: &mut Function, store: Access) {
        if self
            .run
            .last()
            .is_some_and(|last| last.group != store.group)
        {
            self.end_run(function);
        }
        self.run.push(store);
    }

    fn end_run(&mut self, function: &mut Function) {
        let run = std::mem::take(&mut self.run);
        let mut rest = run.as_slice();
        while !rest.is_empty() {
            let merges = |&count: &usize| {
                rest.get(..count)
                    .and_then(|stores| self.store(function, stores))
                    .is_some()
            };
            rest = &rest[[8, 4, 2].into_iter().find(merges).unwrap_or(1)..];
        }
    }

    /// Replaces `stores` by one, if they write a slice of a word, or constants, to neighbouring
    /// places.
    fn store(&mut self, function: &mut Function, stores: &[Access]) -> Option<()> {
        let ty = int(stores.len())?;
        let last = stores.last()?.inst;
        let descending = stores[1].start() < stores[0].start();
        let mut stores = SmallVec::<[Access; 8]>::from_slice(stores);
        if descending {
            stores.reverse();
        }
        let first = stores[0];
        let wraps = stores.iter().any(|store| store.addend != first.addend);
        let needs_guard = stores.iter().any(|store| !store.flags.notrap());
        if !stores.windows(2).all(|pair| pair[1].start() == pair[0].end())
            || wraps && stores.iter().any(|store| store.offset != 0)
            // The guard costs as much as one store.
            || needs_guard && (stores.len() < 4 || first.index.is_none())
        {
            return None;
        }

        let dfg = &function.dfg;
        let bytes = stores
            .iter()
            .map(|store| self.origins.of(dfg, store.value)[0]);
        let slice = Slice::of(&bytes.collect::<SmallVec<[Byte; 8]>>());
        let mut constants = stores.iter().rev().map(|store| constant(dfg, store.value));
        let bits = constants.try_fold(0, |bits, byte| Some(bits << 8 | byte? & 0xff));
        let cursor = &mut FuncCursor::new(function).at_inst(last);
        cursor.use_srcloc(last);
        let value = match slice {
            Some(slice) => extract(cursor, &slice, ty),
            None => cursor.ins().iconst(ty, bits? as i64),
        };
        let inst = cursor
            .ins()
            .store(first.flags, value, first.address, first.offset as i32);
        if needs_guard {
            self.guarded.push(Guarded {
                inst,
                memory: first.memory,
                wraps,
                descending,
            });
        }
        stores
            .iter()
            .for_each(|store| function.layout.remove_inst(store.inst));
        Some(())
    }
}
