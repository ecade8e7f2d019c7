//! Converts values on the operand stack. One that is not on top is reached through locals.

use super::body::Writer;
use super::labelled;
use super::locals::Role;
use crate::infer::flow::graph::{Node, REVEALED};
use crate::infer::flow::plan::{BranchTable, Value};
use ctwasm_validate::{Op, ValType};
use wasm_encoder::BlockType;

/// `values` as the target whose nodes start at `target` wants them.
fn sent(values: &[Value], target: Node) -> Vec<Value> {
    let pairs = (target..).zip(values);
    pairs
        .map(|(wanted, &value)| Value { wanted, ..value })
        .collect()
}

impl Writer<'_, '_> {
    /// A `br_if` leaves its values with the labels of its target. Where that would raise a public
    /// one, it gets copies.
    pub(super) fn branch_if(&mut self, bytes: &[u8], target: Node, values: &[Value]) {
        let sent = sent(values, target);
        if !self.any_classified(&sent) {
            return self.code.extend(bytes);
        }
        let condition = self.locals.index(Role::Spill(values.len()), ValType::I32);
        self.sink().local_set(condition);
        let spills = self.spill(values);
        self.reload(&sent, &spills);
        self.sink().local_get(condition);
        self.code.extend(bytes);
        values.iter().for_each(|_| _ = self.sink().drop());
        spills.iter().for_each(|&i| _ = self.sink().local_get(i));
    }

    /// The targets of a `br_table` all take the same labels. Where one of them needs a value
    /// classified, each is reached through a block of its own.
    pub(super) fn branch_table(&mut self, bytes: &[u8], table: &BranchTable, values: &[Value]) {
        let mut targets = table.targets.values();
        if !targets.any(|&target| self.any_classified(&sent(values, target))) {
            return self.code.extend(bytes);
        }
        let index = self.locals.index(Role::Spill(values.len()), ValType::I32);
        self.sink().local_set(index);
        let spills = self.spill(values);
        let order: Vec<_> = table.targets.keys().copied().collect();
        order
            .iter()
            .for_each(|_| _ = self.sink().block(BlockType::Empty));
        let blocks = table.depths.iter();
        let mut blocks = blocks.map(|&depth| order.partition_point(|&d| d < depth) as u32);
        let default = blocks.next_back().unwrap_or(0);
        self.sink().local_get(index).br_table(blocks, default);
        for ((&depth, &target), open) in table.targets.iter().zip((0..order.len() as u32).rev()) {
            self.sink().end();
            self.reload(&sent(values, target), &spills);
            self.sink().br(depth + open);
        }
    }

    fn is_classified(&self, value: &Value) -> bool {
        value.ty.to_secret().is_some()
            && self.is_public(value.made)
            && !self.is_public(value.wanted)
    }

    fn is_converted(&self, value: &Value) -> bool {
        self.is_classified(value) || value.wanted == REVEALED && !self.is_public(value.made)
    }

    /// Gives `value`, which is on top, the other label.
    fn flip(&mut self, value: &Value) {
        match value.wanted {
            REVEALED => Op::Declassify(labelled(value.ty, false)).encode(&mut self.code),
            _ => self.classify(value.ty),
        }
    }

    pub(super) fn any_classified(&self, values: &[Value]) -> bool {
        values.iter().any(|value| self.is_classified(value))
    }

    /// Gives the `values` on top of the stack the labels that their consumers want.
    pub(super) fn convert(&mut self, values: &[Value]) {
        if let Some(deepest) = values.iter().position(|value| self.is_converted(value)) {
            let above = &values[deepest + 1..];
            let spills = self.spill(above);
            self.flip(&values[deepest]);
            self.reload(above, &spills);
        }
    }

    /// Pops `values` into locals, and gives their indices.
    fn spill(&mut self, values: &[Value]) -> Vec<u32> {
        let mut spills = Vec::new();
        for (position, value) in values.iter().enumerate() {
            let ty = labelled(value.ty, self.is_public(value.made));
            spills.push(self.locals.index(Role::Spill(position), ty));
        }
        spills
            .iter()
            .rev()
            .for_each(|&i| _ = self.sink().local_set(i));
        spills
    }

    fn reload(&mut self, values: &[Value], spills: &[u32]) {
        for (value, &index) in values.iter().zip(spills) {
            self.sink().local_get(index);
            if self.is_converted(value) {
                self.flip(value);
            }
        }
    }
}
