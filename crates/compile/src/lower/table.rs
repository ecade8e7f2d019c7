//! Tables.

use super::Lowering;
use crate::region::Region;
use crate::trap;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, TrapCode, Value};
use ctwasm_abi::{Request, region};
use wasmparser::Operator;

impl Lowering<'_> {
    /// Lowers `op` if it is a table operator.
    pub(super) fn table(&mut self, op: &Operator) -> bool {
        match *op {
            Operator::TableGet { table } => {
                let index = self.pop();
                let (flags, element) = self.table_element(table, index, trap::TABLE_OUT_OF_BOUNDS);
                self.stack.push(self.b.ins().load(I64, flags, element, 0));
            }
            Operator::TableSet { table } => {
                let [index, value] = self.pop_n();
                let (flags, element) = self.table_element(table, index, trap::TABLE_OUT_OF_BOUNDS);
                // The address is spelled unlike that of a load, so that Cranelift does not pass the
                // value on to a later call: the verifier follows only references from a table.
                let below = self.b.ins().iadd_imm_s(element, -8);
                self.b.ins().store(flags, value, below, 8);
            }
            Operator::TableSize { table } => {
                let length = self.region_field(self.env.layout.table(table), region::LENGTH);
                self.stack.push(self.b.ins().ireduce(I32, length));
            }
            Operator::TableGrow { table } => self.request_size::<2>(Request::TableGrow { table }),
            Operator::TableFill { table } => self.request::<3>(Request::TableFill { table }),
            Operator::TableCopy {
                dst_table: to,
                src_table: from,
            } => {
                self.request::<3>(Request::TableCopy { to, from });
            }
            Operator::TableInit {
                elem_index: segment,
                table,
            } => {
                self.request::<3>(Request::TableInit { table, segment });
            }
            Operator::ElemDrop {
                elem_index: segment,
            } => {
                self.request::<0>(Request::ElemDrop { segment });
            }
            _ => return false,
        }
        true
    }

    /// How to access an element, after a trap with `code` if there is none.
    pub(super) fn table_element(
        &mut self,
        table: u32,
        index: Value,
        code: TrapCode,
    ) -> (MemFlagsData, Value) {
        let table = self.env.layout.table(table);
        let index = self.b.ins().uextend(I64, index);
        // A mispredicted check reads the spare element instead.
        let (index, outside) = self.clamp(index, table);
        self.b.ins().trapnz(outside, code);
        let offset = self.b.ins().ishl_imm_u(index, 3);
        let base = self.region_field(table, region::BASE);
        let flags = Region::Tables.flags(self.b.func, MemFlagsData::trusted());
        (flags, self.b.ins().iadd(base, offset))
    }
}
