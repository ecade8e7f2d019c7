//! Loads, stores and the other memory operators.

use super::Lowering;
use crate::region::{Region, type_in_memory};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{
    InstBuilder, InstructionData, MemFlags, MemFlagsData, Opcode, TrapCode, Value,
};
use ctwasm_abi::{Bounds, PAGE_SIZE, Request, region};
use wasmparser::{MemArg, MemArgTarget, Operator};

/// The flags, the address and the offset of one of Cranelift's loads or stores.
type Place = (MemFlagsData, Value, i32);

fn memory_of(memarg: MemArg) -> u32 {
    match memarg.target {
        MemArgTarget::Memory(memory) => memory,
        MemArgTarget::Array(_) => unreachable!("validation refuses the accesses to arrays"),
    }
}

impl Lowering<'_> {
    /// Lowers `op` if it is a memory operator.
    pub(super) fn memory(&mut self, op: &Operator) -> bool {
        use Operator::*;
        match *op {
            I32Load { memarg } => self.load(memarg, I32, |_, x| x),
            I64Load { memarg } => self.load(memarg, I64, |_, x| x),
            F32Load { memarg } => self.load(memarg, F32, |_, x| x),
            F64Load { memarg } => self.load(memarg, F64, |_, x| x),
            V128Load { memarg } => self.load(memarg, I8X16, |_, x| x),
            I32Load8S { memarg } => self.load_narrow(memarg, Opcode::Sload8, I32),
            I32Load8U { memarg } => self.load_narrow(memarg, Opcode::Uload8, I32),
            I32Load16S { memarg } => self.load_narrow(memarg, Opcode::Sload16, I32),
            I32Load16U { memarg } => self.load_narrow(memarg, Opcode::Uload16, I32),
            I64Load8S { memarg } => self.load_narrow(memarg, Opcode::Sload8, I64),
            I64Load8U { memarg } => self.load_narrow(memarg, Opcode::Uload8, I64),
            I64Load16S { memarg } => self.load_narrow(memarg, Opcode::Sload16, I64),
            I64Load16U { memarg } => self.load_narrow(memarg, Opcode::Uload16, I64),
            I64Load32S { memarg } => self.load_narrow(memarg, Opcode::Sload32, I64),
            I64Load32U { memarg } => self.load_narrow(memarg, Opcode::Uload32, I64),
            V128Load8x8S { memarg } => self.load_widened(memarg, &I16x8ExtendLowI8x16S),
            V128Load8x8U { memarg } => self.load_widened(memarg, &I16x8ExtendLowI8x16U),
            V128Load16x4S { memarg } => self.load_widened(memarg, &I32x4ExtendLowI16x8S),
            V128Load16x4U { memarg } => self.load_widened(memarg, &I32x4ExtendLowI16x8U),
            V128Load32x2S { memarg } => self.load_widened(memarg, &I64x2ExtendLowI32x4S),
            V128Load32x2U { memarg } => self.load_widened(memarg, &I64x2ExtendLowI32x4U),
            V128Load8Splat { memarg } => self.load(memarg, I8, |l, x| l.b.ins().splat(I8X16, x)),
            V128Load16Splat { memarg } => self.load(memarg, I16, |l, x| l.b.ins().splat(I16X8, x)),
            V128Load32Splat { memarg } => self.load(memarg, I32, |l, x| l.b.ins().splat(I32X4, x)),
            V128Load64Splat { memarg } => self.load(memarg, I64, |l, x| l.b.ins().splat(I64X2, x)),
            V128Load32Zero { memarg } => self.load_zero(memarg, I32X4),
            V128Load64Zero { memarg } => self.load_zero(memarg, I64X2),
            V128Load8Lane { memarg, lane } => self.load_lane(memarg, I8X16, lane),
            V128Load16Lane { memarg, lane } => self.load_lane(memarg, I16X8, lane),
            V128Load32Lane { memarg, lane } => self.load_lane(memarg, I32X4, lane),
            V128Load64Lane { memarg, lane } => self.load_lane(memarg, I64X2, lane),

            I32Store { memarg }
            | I64Store { memarg }
            | F32Store { memarg }
            | F64Store { memarg }
            | V128Store { memarg } => {
                let value = self.pop();
                self.store(memarg, value);
            }
            I32Store8 { memarg } | I64Store8 { memarg } => {
                self.store_narrow(memarg, Opcode::Istore8)
            }
            I32Store16 { memarg } | I64Store16 { memarg } => {
                self.store_narrow(memarg, Opcode::Istore16)
            }
            I64Store32 { memarg } => self.store_narrow(memarg, Opcode::Istore32),
            V128Store8Lane { memarg, lane } => self.store_lane(memarg, I8X16, lane),
            V128Store16Lane { memarg, lane } => self.store_lane(memarg, I16X8, lane),
            V128Store32Lane { memarg, lane } => self.store_lane(memarg, I32X4, lane),
            V128Store64Lane { memarg, lane } => self.store_lane(memarg, I64X2, lane),

            MemorySize { mem } => {
                let bytes = self.region_field(self.env.layout.memory(mem), region::LENGTH);
                let pages = self.b.ins().ushr_imm_u(bytes, i64::from(PAGE_SIZE.ilog2()));
                self.stack.push(self.b.ins().ireduce(I32, pages));
            }
            MemoryGrow { mem: memory } => self.request_size::<1>(Request::MemoryGrow { memory }),
            MemoryFill { mem: memory } => self
                .short_fill(memory)
                .unwrap_or_else(|| self.fill_of_any_length(memory)),
            MemoryCopy {
                dst_mem: to,
                src_mem: from,
            } => self
                .short_copy(to, from)
                .unwrap_or_else(|| self.copy_of_any_length(to, from)),
            MemoryInit {
                data_index: segment,
                mem: memory,
            } => {
                self.request::<3>(Request::MemoryInit { memory, segment });
            }
            DataDrop {
                data_index: segment,
            } => self.request::<0>(Request::DataDrop { segment }),
            _ => return false,
        }
        true
    }

    fn load(&mut self, memarg: MemArg, ty: Type, then: impl FnOnce(&mut Self, Value) -> Value) {
        let index = self.pop();
        let loaded = self.load_at(memory_of(memarg), index, memarg.offset, ty);
        let value = then(self, loaded);
        self.push_any(value);
    }

    fn load_zero(&mut self, memarg: MemArg, shape: Type) {
        self.load(memarg, shape.lane_type(), |l, x| {
            l.b.ins().scalar_to_vector(shape, x)
        });
    }

    fn load_widened(&mut self, memarg: MemArg, widen: &Operator) {
        self.load_zero(memarg, I64X2);
        self.vector(widen);
    }

    fn load_lane(&mut self, memarg: MemArg, shape: Type, lane: u8) {
        let vector = self.pop_as(shape);
        self.load(memarg, shape.lane_type(), |l, x| {
            l.b.ins().insertlane(vector, x, lane)
        });
    }

    fn store(&mut self, memarg: MemArg, value: Value) {
        let index = self.pop();
        self.store_at(memory_of(memarg), index, memarg.offset, value);
    }

    fn store_narrow(&mut self, memarg: MemArg, opcode: Opcode) {
        let [index, value] = self.pop_n();
        let ty = self.type_of(value);
        let (flags, address, offset) = self.narrow_place(memarg, index, opcode, ty);
        self.b
            .ins()
            .Store(opcode, ty, flags, offset.into(), value, address);
    }

    fn load_narrow(&mut self, memarg: MemArg, opcode: Opcode, ty: Type) {
        let index = self.pop();
        let (flags, address, offset) = self.narrow_place(memarg, index, opcode, ty);
        let (inst, dfg) = self.b.ins().Load(opcode, ty, flags, offset.into(), address);
        self.stack.push(dfg.first_result(inst));
    }

    fn narrow_place(
        &mut self,
        memarg: MemArg,
        index: Value,
        opcode: Opcode,
        ty: Type,
    ) -> (MemFlags, Value, i32) {
        let size = type_in_memory(opcode, ty).bytes();
        let (flags, address, offset) = self.place(memory_of(memarg), index, memarg.offset, size);
        (
            self.b.func.dfg.mem_flags.insert_unchecked(flags),
            address,
            offset,
        )
    }

    fn store_lane(&mut self, memarg: MemArg, shape: Type, lane: u8) {
        let vector = self.pop_as(shape);
        let value = self.b.ins().extractlane(vector, lane);
        self.store(memarg, value);
    }

    pub(super) fn load_at(&mut self, memory: u32, index: Value, offset: u64, ty: Type) -> Value {
        let (flags, address, offset) = self.place(memory, index, offset, ty.bytes());
        self.b.ins().load(ty, flags, address, offset)
    }

    pub(super) fn store_at(&mut self, memory: u32, index: Value, offset: u64, value: Value) {
        let size = self.type_of(value).bytes();
        let (flags, address, offset) = self.place(memory, index, offset, size);
        self.b.ins().store(flags, value, address, offset);
    }

    /// The place of `size` bytes at `index` and the static offset. An access there faults if any
    /// of them is outside the memory.
    fn place(&mut self, memory: u32, index: Value, offset: u64, size: u32) -> Place {
        let (info, layout) = (self.env.info, &self.env.layout);
        let region = if memory < info.imported.memories {
            Region::ImportedMemories
        } else {
            Region::Memory(memory)
        };
        let faulting = MemFlagsData::new().with_trap_code(Some(TrapCode::HEAP_OUT_OF_BOUNDS));
        let flags = region.flags(self.b.func, faulting);
        let guarded = self.env.options.bounds == Bounds::Guard;
        let base = if guarded {
            self.context_word(layout.memory_base(memory))
        } else {
            self.region_field(layout.memory(memory), region::BASE)
        };

        let reach = offset + u64::from(size);
        let always_there = info.memories[memory as usize].minimum() * PAGE_SIZE;
        if let Some(index) = self.constant(index)
            && index + reach <= always_there.min(i32::MAX as u64)
        {
            return (flags.with_notrap(), base, (index + offset) as i32);
        }

        let (mut index, mut offset) = (self.b.ins().uextend(I64, index), offset as i64);
        let is_far = reach > self.env.options.bounds.unchecked_reach();
        if is_far {
            (index, offset) = (self.b.ins().iadd_imm_u(index, offset), 0);
        }
        if is_far || !guarded {
            (index, _) = self.clamp(index, layout.memory(memory));
        }
        (flags, self.b.ins().iadd(base, index), offset as i32)
    }

    /// The lesser of `index` and the length of the memory or table at `offset` of the context, with
    /// no branch to mispredict, and whether the index is out of bounds.
    pub(super) fn clamp(&mut self, index: Value, offset: u32) -> (Value, Value) {
        let length = self.region_field(offset, region::LENGTH);
        let ins = self.b.ins();
        let outside = ins.icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        let clamped = self.b.ins().select_spectre_guard(outside, length, index);
        (clamped, outside)
    }

    /// The value of an `i32` that is a constant.
    pub(super) fn constant(&self, value: Value) -> Option<u64> {
        let dfg = &self.b.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::UnaryImm { imm, .. } => Some(u64::from(imm.bits() as u32)),
            _ => None,
        }
    }
}
