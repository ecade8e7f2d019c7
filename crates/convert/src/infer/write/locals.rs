//! The locals of one version of a function.
//!
//! A local keeps its index, and so its name, for the label that it is first used with. If it is
//! used with the other label as well, it gets a twin at the end.

use ctwasm_validate::{ValType, encoding};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What a local of the output holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// This local of the input.
    Local(u32),
    /// The public value in this slot of the stack frame.
    Slot(u32),
    /// The operand at this position, while one below it is classified.
    Spill(usize),
    /// The address of a store, until the twin has been kept up.
    Pointer(usize),
    /// What the load at this offset found in this memory of the twin.
    Carried(usize, u32),
}

pub(super) struct Locals<'a> {
    params: &'a [ValType],
    declared: Vec<(u32, ValType)>,
    /// The type that each declared local is first used with.
    used: BTreeMap<u32, ValType>,
    added: Vec<ValType>,
    added_indices: FxHashMap<(Role, ValType), u32>,
    first_added: u32,
}

impl<'a> Locals<'a> {
    pub(super) fn new(params: &'a [ValType], declared: Vec<(u32, ValType)>) -> Self {
        Self {
            first_added: params.len() as u32 + declared.iter().map(|run| run.0).sum::<u32>(),
            params,
            declared,
            used: BTreeMap::new(),
            added: Vec::new(),
            added_indices: FxHashMap::default(),
        }
    }

    /// The local that has `role` and the labelled type `ty`.
    pub(super) fn index(&mut self, role: Role, ty: ValType) -> u32 {
        if let Role::Local(index) = role {
            let param = self.params.get(index as usize).copied();
            if param.unwrap_or_else(|| *self.used.entry(index).or_insert(ty)) == ty {
                return index;
            }
        }
        *self.added_indices.entry((role, ty)).or_insert_with(|| {
            self.added.push(ty);
            self.first_added + self.added.len() as u32 - 1
        })
    }

    /// Appends the declarations.
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let mut runs: Vec<(u32, ValType)> = Vec::new();
        let mut push = |count: u32, ty: ValType| match runs.last_mut() {
            Some((last_count, last)) if *last == ty => *last_count += count,
            _ if count > 0 => runs.push((count, ty)),
            _ => {}
        };
        let mut next = self.params.len() as u32;
        for &(count, written) in &self.declared {
            let end = next + count;
            for (&index, &ty) in self.used.range(next..end) {
                push(index - next, written);
                push(1, ty);
                next = index + 1;
            }
            push(end - next, written);
            next = end;
        }
        self.added.iter().for_each(|&ty| push(1, ty));
        encoding::encode_locals(&runs, out);
    }
}
