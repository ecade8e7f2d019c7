//! Writes loads and stores, and lays out the public copies of constant data.

use super::body::Writer;
use super::labelled;
use super::locals::Role;
use crate::ConvertError;
use crate::infer::collect::segment_start;
use crate::infer::flow::graph::Node;
use crate::infer::flow::operators::memarg;
use crate::infer::flow::plan::{Store, Substitute, Upkeep, Value};
use ctwasm_validate::{Op, OpReader, Opcode, ValType};
use wasmparser::{MemArgTarget, Operator};

const PAGE: u64 = 1 << 16;

/// The pages of the memory that holds a copy of `len` bytes, and where in it they start. They end
/// with the memory, so that a load which strays from them traps instead of giving a wrong value.
pub(super) fn copy_layout(len: usize) -> (u64, u64) {
    let pages = (len as u64).div_ceil(PAGE);
    (pages, pages * PAGE - len as u64)
}

/// The public operator of the load or the store in `bytes`.
fn decode(bytes: &[u8]) -> Result<Operator<'_>, ConvertError> {
    match OpReader::new(bytes, 0)
        .read()
        .map_err(ConvertError::input)?
    {
        Op::Public(operator) | Op::Secret(operator) => Ok(operator),
        _ => unreachable!("the plan has a load or a store here"),
    }
}

impl Writer<'_, '_> {
    fn access(&mut self, operator: Operator<'_>, memory: Node) {
        match self.is_public(memory) {
            true => Op::Public(operator).encode(&mut self.code),
            false => Op::Secret(operator).encode(&mut self.code),
        }
    }

    pub(super) fn load(
        &mut self,
        bytes: &[u8],
        memory: Node,
        substitute: Option<Substitute>,
        value: Value,
    ) -> Result<(), ConvertError> {
        let operator = decode(bytes)?;
        let twin = self.emitter.twin;
        if let Some(twin) = twin.filter(|_| self.picked_up.contains(&self.offset)) {
            self.pick_up(twin, &operator, value.ty);
        }
        match substitute.filter(|_| self.is_public(value.made)) {
            None => self.access(operator, memory),
            Some(Substitute::Twin) => {
                self.load_checked(twin.expect("a checked load makes a twin"), operator)
            }
            Some(Substitute::Slot(slot)) => self.load_slot(operator, slot, value.ty),
            Some(Substitute::Constant(data)) => self.load_constant(operator, data),
        }
        Ok(())
    }

    /// The address needs no check: the store that filled the slot has had it.
    fn load_slot(&mut self, mut operator: Operator<'_>, slot: u32, ty: ValType) {
        let local = self.locals.index(Role::Slot(slot), ty);
        let signed = Opcode::of(&operator).name().ends_with("_s");
        let bits = memarg(&mut operator).map_or(0, |memarg| 8 << memarg.max_align);
        let mut code = self.sink();
        code.drop().local_get(local);
        if ty == ValType::I32 && bits < 32 {
            code.i32_const(32 - bits).i32_shl().i32_const(32 - bits);
            _ = if signed {
                code.i32_shr_s()
            } else {
                code.i32_shr_u()
            };
        } else if ty == ValType::I64 && bits < 64 {
            let unused = i64::from(64 - bits);
            code.i64_const(unused).i64_shl().i64_const(unused);
            _ = if signed {
                code.i64_shr_s()
            } else {
                code.i64_shr_u()
            };
        }
    }

    fn load_constant(&mut self, mut operator: Operator<'_>, data: u32) {
        let (info, copies) = (self.emitter.input.info, &mut self.emitter.copies);
        let copy = copies.iter().position(|&d| d == data).unwrap_or_else(|| {
            copies.push(data);
            copies.len() - 1
        });
        let segment = &info.data[data as usize];
        if let (Some(memarg), Some(start)) = (memarg(&mut operator), segment_start(segment)) {
            // An address below the segment wraps around, and traps as well.
            if let Some(excess @ 1..) = start.checked_sub(memarg.offset) {
                self.sink().i32_const(excess as i32).i32_sub();
            }
            let offset = memarg.offset.saturating_sub(start) + copy_layout(segment.bytes.len()).1;
            memarg.offset = offset.min(u32::MAX.into());
            memarg.target = MemArgTarget::Memory((info.memories.len() + copy) as u32);
        }
        Op::Public(operator).encode(&mut self.code);
    }

    pub(super) fn bulk(&mut self, bytes: &[u8], upkeep: Upkeep) -> Result<(), ConvertError> {
        match self.emitter.twin.filter(|_| upkeep != Upkeep::None) {
            Some(twin) => self.bulk_with_twin(twin, decode(bytes)?, upkeep),
            None => self.code.extend(bytes),
        }
        Ok(())
    }

    pub(super) fn store(&mut self, bytes: &[u8], store: Store) -> Result<(), ConvertError> {
        let operator = decode(bytes)?;
        match self.emitter.twin.filter(|_| store.upkeep != Upkeep::None) {
            Some(twin) => {
                let operands = (
                    operator.clone(),
                    store.address,
                    labelled(store.ty, self.is_public(store.value)),
                );
                self.store_with_twin(twin, operands, store.upkeep, |this| {
                    this.store_alone(operator, store)
                });
            }
            None => self.store_alone(operator, store),
        }
        Ok(())
    }

    fn store_alone(
        &mut self,
        mut operator: Operator<'_>,
        Store {
            memory,
            ty,
            value,
            slot,
            ..
        }: Store,
    ) {
        let public = self.is_public(value);
        if let Some(slot) = slot.filter(|_| public) {
            let local = self.locals.index(Role::Slot(slot), ty);
            self.sink().local_tee(local);
        }
        if !self.is_public(memory) {
            // A float enters a secret memory as its bits.
            match operator {
                Operator::F32Store { memarg } => {
                    self.sink().i32_reinterpret_f32();
                    self.classify(ValType::I32);
                    operator = Operator::I32Store { memarg };
                }
                Operator::F64Store { memarg } => {
                    self.sink().i64_reinterpret_f64();
                    self.classify(ValType::I64);
                    operator = Operator::I64Store { memarg };
                }
                _ if public => self.classify(ty),
                _ => {}
            }
        }
        self.access(operator, memory);
    }
}
