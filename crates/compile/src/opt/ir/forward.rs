//! Keeps memory in registers: a load takes the value that an earlier access loaded or stored, and a
//! store that is overwritten before anything can see it is dropped.
//!
//! A trap shows the host all of memory, so an access that may fault sees every store before it and
//! is never dropped. An access cannot fault if its address is a constant within the memory's minimum
//! size, or if an earlier one has reached the same bytes; memories do not shrink.

use super::access::{Access, Accesses, Group, touches_memory};
use super::inspect::{Effect, effect};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{AliasRegion, Function, InstBuilder, InstructionData, Opcode, Value};
use std::collections::BTreeMap;

/// How many groups are followed at once.
const MAX_GROUPS: usize = 8;
/// A value is forwarded only from so many places back. One from further would not stay in a
/// register, and to spill it costs more than to load it again.
const MAX_RECENT: usize = 14;
/// The size of the widest access.
const WIDEST: i64 = 16;

/// What is known of the bytes of one group.
struct Known {
    group: Group,
    region: Option<AliasRegion>,
    /// For each addend, how far an access with it has reached.
    reached: BTreeMap<i64, i64>,
    /// By their start, accesses whose value the memory still holds.
    held: BTreeMap<i64, Access>,
    /// The starts of the places that were used last, the latest first.
    recent: Vec<i64>,
    /// By their start, stores that cannot fault and that nothing has seen.
    unseen: BTreeMap<i64, Access>,
}

impl Known {
    /// An earlier access vouches for this one only if its addend is no larger: otherwise the index
    /// of this one may wrap around below zero, and its static offset carry it past the end.
    fn cannot_fault(&self, access: &Access) -> bool {
        let mut nearest = self.reached.range(..=access.addend).rev().take(4);
        access.flags.notrap() || nearest.any(|(_, &end)| end >= access.end())
    }

    /// An earlier access that holds all the bytes of `load` in a form that can be used.
    fn holder(&self, load: &Access) -> Option<Access> {
        let (_, held) = self.held.range(..=load.start()).next_back()?;
        let same = held.start() == load.start() && held.ty == load.ty;
        let part = held.ty.is_int() && load.ty.is_int() && held.end() >= load.end();
        let near = self.recent.contains(&held.start());
        (near && (same || part)).then_some(*held)
    }
}

/// Removes and gives the accesses of `map` that overlap `access`.
fn take_overlaps(map: &mut BTreeMap<i64, Access>, access: &Access) -> impl Iterator<Item = Access> {
    let start = access.start();
    let overlaps = map.extract_if(start - WIDEST..access.end(), move |_, old| {
        old.end() > start
    });
    overlaps.map(|(_, old)| old)
}

pub(super) fn run(function: &mut Function) {
    let mut accesses = Accesses::default();
    let mut groups: Vec<Known> = Vec::new();
    let mut cursor = FuncCursor::new(function);
    while cursor.next_block().is_some() {
        groups.clear();
        while let Some(inst) = cursor.next_inst() {
            let dfg = &cursor.func.dfg;
            let elsewhere = matches!(dfg.insts[inst], InstructionData::Store { .. });
            if let Some(access) = accesses.get(dfg, inst) {
                visit(&mut cursor, &mut groups, access);
            } else if touches_memory(dfg, inst) || effect(dfg, inst) == Effect::Acts && !elsewhere {
                for known in &mut groups {
                    known.held.clear();
                    known.unseen.clear();
                }
            }
        }
    }
    function.dfg.resolve_all_aliases();
}

fn visit(cursor: &mut FuncCursor, groups: &mut Vec<Known>, access: Access) {
    let position = groups.iter().position(|known| known.group == access.group);
    let mut own = position
        .map(|at| groups.remove(at))
        .unwrap_or_else(|| Known {
            group: access.group,
            region: access.region(),
            reached: BTreeMap::new(),
            held: BTreeMap::new(),
            recent: Vec::new(),
            unseen: BTreeMap::new(),
        });
    let safe = own.cannot_fault(&access);
    if let Some(holder) = own.holder(&access).filter(|_| safe && !access.is_store) {
        let value = part(cursor, &holder, &access);
        cursor.func.dfg.clear_results(access.inst);
        cursor.func.dfg.change_to_alias(access.value, value);
        cursor.remove_inst_and_step_back();
    } else {
        for other in groups.iter_mut() {
            let may_overlap = other.region == own.region;
            if !safe || may_overlap && !access.is_store {
                other.unseen.clear();
            }
            if may_overlap && access.is_store {
                other.held.clear();
            }
        }
        if !safe {
            own.unseen.clear();
            let reached = own.reached.entry(access.addend).or_insert(i64::MIN);
            *reached = access.end().max(*reached);
        }
        for old in take_overlaps(&mut own.unseen, &access) {
            if access.is_store && access.start() <= old.start() && old.end() <= access.end() {
                cursor.func.layout.remove_inst(old.inst);
            }
        }
        if access.is_store {
            take_overlaps(&mut own.held, &access).for_each(drop);
            if safe {
                own.unseen.insert(access.start(), access);
            }
        }
        own.held.insert(access.start(), access);
    }
    own.recent.retain(|&start| start != access.start());
    own.recent.insert(0, access.start());
    own.recent.truncate(MAX_RECENT);
    groups.truncate(MAX_GROUPS - 1);
    groups.insert(0, own);
}

/// The bytes of `holder`'s value that `load` reads.
fn part(cursor: &mut FuncCursor, holder: &Access, load: &Access) -> Value {
    let mut value = cursor.func.dfg.resolve_aliases(holder.value);
    if holder.start() < load.start() {
        value = cursor
            .ins()
            .ushr_imm_u(value, 8 * (load.start() - holder.start()));
    }
    let dfg = &cursor.func.dfg;
    let (opcode, ty) = (dfg.insts[load.inst].opcode(), dfg.value_type(load.value));
    if dfg.value_type(value) != load.ty {
        value = cursor.ins().ireduce(load.ty, value);
    }
    match opcode {
        Opcode::Load => value,
        Opcode::Sload8 | Opcode::Sload16 | Opcode::Sload32 => cursor.ins().sextend(ty, value),
        _ => cursor.ins().uextend(ty, value),
    }
}
