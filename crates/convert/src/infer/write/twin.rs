//! Writes the accesses that read the public twin of memory 0 or keep it up.
//!
//! Between two accesses of the twin, marks are only ever set, so their order does not matter. The
//! marks of a run of straight code are therefore gathered, and set together at its end. If a trap
//! cuts such a run short, the host has to mark what it may have written.

use super::body::Writer;
use super::locals::Role;
use crate::infer::flow::graph::{Form, Node};
use crate::infer::flow::operators::memarg;
use crate::infer::flow::plan::Upkeep;
use ctwasm_validate::{Op, PublicTwin, ValType};
use std::ops::Range;
use wasm_encoder::{BlockType, InstructionSink};
use wasmparser::{MemArg, MemArgTarget, Operator};

/// How many pointers may wait for their marks. Each takes a register.
const MOST_PENDING: usize = 4;
/// A longer range is marked by `memory.fill`.
const LONGEST_INLINE: i64 = 512;
/// A mark that is this near its pointer is reached by an offset.
const NEAR: i64 = 1 << 16;

const SECRET: i32 = PublicTwin::SECRET as i32;

/// Stores near one pointer whose bytes have yet to be marked.
pub(super) struct Pending {
    /// The node that the pointer is a copy of, and what is added to that, if other stores may share it.
    base: Option<(Node, u32)>,
    /// The local that holds the pointer. Without one, the pointer is zero.
    local: Option<u32>,
    ranges: Vec<Range<i64>>,
}

fn immediate(operator: &Operator<'_>) -> MemArg {
    *memarg(&mut operator.clone()).expect("the plan has a load or a store here")
}

/// `operator` on `memory`.
fn redirected(mut operator: Operator<'_>, memory: u32) -> Op<'_> {
    match &mut operator {
        Operator::MemoryFill { mem } | Operator::MemoryInit { mem, .. } => *mem = memory,
        Operator::MemoryCopy { dst_mem, src_mem } => {
            *src_mem = if src_mem == dst_mem { memory } else { *src_mem };
            *dst_mem = memory;
        }
        other => memarg(other)
            .into_iter()
            .for_each(|memarg| memarg.target = MemArgTarget::Memory(memory)),
    }
    Op::Public(operator)
}

fn marks_at(twin: PublicTwin, offset: u64) -> MemArg {
    MemArg {
        align: 0,
        max_align: 0,
        offset,
        target: MemArgTarget::Memory(twin.marks),
        ordering: None,
    }
}

/// Sets `width` marks, at the address on the stack plus `offset`, to all ones or to zero.
fn set_marks(twin: PublicTwin, offset: u64, width: i64, secret: bool, code: &mut Vec<u8>) {
    let (memarg, bits) = (marks_at(twin, offset), -i32::from(secret));
    let mut sink = InstructionSink::new(code);
    match width {
        16 => sink.v128_const(bits.into()),
        8 => sink.i64_const(bits.into()),
        _ => sink.i32_const(bits),
    };
    let store = match width {
        16 => Operator::V128Store { memarg },
        8 => Operator::I64Store { memarg },
        4 => Operator::I32Store { memarg },
        2 => Operator::I32Store16 { memarg },
        _ => Operator::I32Store8 { memarg },
    };
    Op::Public(store).encode(code);
}

/// Grows the twin to the size of memory 0.
pub(super) fn catch_up(twin: PublicTwin, code: &mut InstructionSink<'_>) {
    for memory in [twin.values, twin.marks] {
        code.memory_size(0)
            .memory_size(memory)
            .i32_sub()
            .memory_grow(memory);
        code.i32_const(-1).i32_eq().if_(BlockType::Empty);
        code.i64_const(PublicTwin::NO_ROOM.cast_signed())
            .global_set(twin.fault);
        code.unreachable().end();
    }
}

impl Writer<'_, '_> {
    /// Pops a public `i32` into a local that nothing else uses until the next instruction.
    fn scratch(&mut self, number: usize) -> u32 {
        let local = self.locals.index(Role::Spill(number), ValType::I32);
        self.sink().local_set(local);
        local
    }

    /// Reads the twin in place of memory 0, and traps if a byte is secret.
    pub(super) fn load_checked(&mut self, twin: PublicTwin, operator: Operator<'_>) {
        self.flush_marks();
        let MemArg {
            offset, max_align, ..
        } = immediate(&operator);
        let (address, memarg) = (self.scratch(0), marks_at(twin, offset));
        self.sink().local_get(address);
        let load = match max_align {
            0 => Operator::I32Load8U { memarg },
            1 => Operator::I32Load16U { memarg },
            2 => Operator::I32Load { memarg },
            3 => Operator::I64Load { memarg },
            _ => Operator::V128Load { memarg },
        };
        Op::Public(load).encode(&mut self.code);
        let mut code = self.sink();
        match max_align {
            3 => _ = code.i64_const(0).i64_ne(),
            4 => _ = code.v128_any_true(),
            _ => {}
        }
        code.if_(BlockType::Empty)
            .local_get(address)
            .i64_extend_i32_u();
        code.i64_const((PublicTwin::SECRET_LOAD + offset).cast_signed())
            .i64_add();
        code.global_set(twin.fault)
            .unreachable()
            .end()
            .local_get(address);
        redirected(operator, twin.values).encode(&mut self.code);
        self.emitter
            .checked
            .insert(self.emitter.input.users_offset(self.offset));
    }

    /// Before a load of `ty` whose bytes a store will carry, reads their twins and their marks.
    pub(super) fn pick_up(&mut self, twin: PublicTwin, operator: &Operator<'_>, ty: ValType) {
        self.flush_marks();
        let address = self.scratch(0);
        for memory in [twin.values, twin.marks] {
            let local = self.locals.index(Role::Carried(self.offset, memory), ty);
            self.sink().local_get(address);
            redirected(operator.clone(), memory).encode(&mut self.code);
            self.sink().local_set(local);
        }
        self.sink().local_get(address);
    }

    /// Writes a store with its `upkeep`. `store` writes the store itself, of a value of type `ty`.
    pub(super) fn store_with_twin(
        &mut self,
        twin: PublicTwin,
        (operator, address, ty): (Operator<'_>, Node, ValType),
        upkeep: Upkeep,
        store: impl FnOnce(&mut Self),
    ) {
        let MemArg {
            offset, max_align, ..
        } = immediate(&operator);
        let width = 1 << max_align;
        if upkeep == Upkeep::Mark {
            self.defer_marks(address, offset as u32, width, ty);
            return store(self);
        }
        self.flush_marks();
        let address = self.locals.index(Role::Pointer(0), ValType::I32);
        let value = self.copy_address(address, ty);
        store(self);
        if let Upkeep::Carry(load) = upkeep {
            for memory in [twin.values, twin.marks] {
                let carried = self
                    .locals
                    .index(Role::Carried(load, memory), ty.to_public());
                self.sink().local_get(address).local_get(carried);
                redirected(operator.clone(), memory).encode(&mut self.code);
            }
        } else {
            self.sink().local_get(address).local_get(value);
            redirected(operator, twin.values).encode(&mut self.code);
            self.sink().local_get(address);
            set_marks(twin, offset, width, false, &mut self.code);
        }
    }

    /// Copies the address below a value of type `ty` to `local`. Gives a local that holds the value.
    fn copy_address(&mut self, local: u32, ty: ValType) -> u32 {
        let value = self.locals.index(Role::Spill(0), ty);
        self.sink()
            .local_set(value)
            .local_tee(local)
            .local_get(value);
        value
    }

    /// Notes the bytes that the store of the value on the stack will write.
    fn defer_marks(&mut self, address: Node, offset: u32, width: i64, ty: ValType) {
        let graph = &self.emitter.flows.graph;
        let (base, added) = graph.base(&self.emitter.solution.preds, address);
        let (base, added, is_constant) = match graph.forms[base as usize] {
            Form::Const(value) => (Node::MAX, added.wrapping_add(value), true),
            _ => (base, added, false),
        };
        let is_one_value = is_constant || base >= graph.shared && !self.plan.coarse;
        let known = self
            .pending
            .iter()
            .position(|p| p.base.is_some_and(|(node, _)| node == base));
        let index = known.unwrap_or_else(|| {
            if self.pending.len() == MOST_PENDING {
                self.flush_marks();
            }
            let local = (!is_constant).then(|| {
                let local = self
                    .locals
                    .index(Role::Pointer(self.pending.len()), ValType::I32);
                self.copy_address(local, ty);
                local
            });
            let base = is_one_value.then_some((base, if is_constant { 0 } else { added }));
            self.pending.push(Pending {
                base,
                local,
                ranges: Vec::new(),
            });
            self.pending.len() - 1
        });
        let pending = &mut self.pending[index];
        let distance = added.wrapping_sub(pending.base.map_or(added, |base| base.1));
        let start = i64::from(distance.wrapping_add(offset).cast_signed());
        pending.ranges.push(start..start + width);
    }

    /// Sets the marks that are pending.
    pub(super) fn flush_marks(&mut self) {
        let Some(twin) = self.emitter.twin else {
            return;
        };
        for Pending {
            local, mut ranges, ..
        } in std::mem::take(&mut self.pending)
        {
            ranges.sort_by_key(|range| range.start);
            ranges.dedup_by(|next, last| {
                let touches = next.start <= last.end;
                last.end = if touches {
                    last.end.max(next.end)
                } else {
                    last.end
                };
                touches
            });
            for range in ranges {
                let len = range.end - range.start;
                if len > LONGEST_INLINE {
                    self.push_address(local, range.start, 0);
                    self.sink()
                        .i32_const(SECRET)
                        .i32_const(len as i32)
                        .memory_fill(twin.marks);
                    continue;
                }
                // The last store overlaps the one before it, where the length is odd.
                let width = 1 << len.ilog2().min(4);
                for start in range.clone().step_by(width as usize) {
                    let offset = self.push_address(local, start.min(range.end - width), NEAR);
                    set_marks(twin, offset, width, true, &mut self.code);
                }
            }
        }
    }

    /// Pushes the pointer in `local` plus `distance`, but for an offset below `near`, which it gives.
    fn push_address(&mut self, local: Option<u32>, distance: i64, near: i64) -> u64 {
        let mut code = self.sink();
        match local {
            None => _ = code.i32_const(distance as i32),
            Some(local) if (0..near).contains(&distance) => {
                code.local_get(local);
                return distance as u64;
            }
            Some(local) => _ = code.local_get(local).i32_const(distance as i32).i32_add(),
        }
        0
    }

    /// Writes `memory.fill`, `memory.copy` or `memory.init` with its `upkeep`.
    pub(super) fn bulk_with_twin(
        &mut self,
        twin: PublicTwin,
        operator: Operator<'_>,
        upkeep: Upkeep,
    ) {
        self.flush_marks();
        let [len, from, to] = [2, 1, 0].map(|number| self.scratch(number));
        let memories: &[u32] = match upkeep {
            Upkeep::Carry(_) => &[0, twin.values, twin.marks],
            Upkeep::Keep => &[0, twin.values],
            Upkeep::Mark | Upkeep::None => &[0],
        };
        for &memory in memories {
            self.sink().local_get(to).local_get(from).local_get(len);
            redirected(operator.clone(), memory).encode(&mut self.code);
        }
        if !memories.contains(&twin.marks) {
            let mark = if upkeep == Upkeep::Keep { 0 } else { SECRET };
            self.sink()
                .local_get(to)
                .i32_const(mark)
                .local_get(len)
                .memory_fill(twin.marks);
        }
    }

    /// Writes a mark of the source that takes an address and a length.
    pub(super) fn relabel(&mut self, upkeep: Upkeep) {
        let Some(twin) = self.emitter.twin.filter(|_| upkeep != Upkeep::None) else {
            self.sink().drop().drop();
            return;
        };
        self.flush_marks();
        let [len, at] = [1, 0].map(|number| self.scratch(number));
        let mark = if upkeep == Upkeep::Keep { 0 } else { SECRET };
        self.sink()
            .local_get(at)
            .i32_const(mark)
            .local_get(len)
            .memory_fill(twin.marks);
        if upkeep == Upkeep::Keep {
            let byte = |memory| MemArg {
                target: MemArgTarget::Memory(memory),
                ..marks_at(twin, 0)
            };
            let mut code = self.sink();
            code.local_get(len)
                .if_(BlockType::Empty)
                .loop_(BlockType::Empty);
            code.local_get(at).local_get(at);
            Op::Secret(Operator::I32Load8U { memarg: byte(0) }).encode(&mut self.code);
            Op::Declassify(ValType::S32).encode(&mut self.code);
            Op::Public(Operator::I32Store8 {
                memarg: byte(twin.values),
            })
            .encode(&mut self.code);
            let mut code = self.sink();
            code.local_get(at).i32_const(1).i32_add().local_set(at);
            code.local_get(len)
                .i32_const(1)
                .i32_sub()
                .local_tee(len)
                .br_if(0)
                .end()
                .end();
        }
    }
}
