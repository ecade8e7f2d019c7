//! Facts about plain operators that the operator table does not hold.

use super::event::Misuse;
use ctwasm_validate::{ModuleInfo, Opcode, ValType};
use wasmparser::{MemArg, Operator};

macro_rules! return_memarg {
    ($operator:ident $op:ident memarg $($rest:ident)*) => {
        if let Operator::$op { memarg, .. } = $operator {
            return Some(memarg);
        }
    };
    ($($other:ident)*) => {};
}

macro_rules! define_memarg {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident $arity:tt)*) => {
        /// The immediate of a load or a store.
        pub(crate) fn memarg<'a>(operator: &'a mut Operator<'_>) -> Option<&'a mut MemArg> {
            $(return_memarg!(operator $op $($($arg)*)?);)*
            None
        }
    };
}

wasmparser::for_each_operator!(define_memarg);

/// The type of the result of an operator that has one, and has no secret twin.
pub(crate) fn result_type(info: &ModuleInfo, operator: &Operator<'_>) -> ValType {
    match *operator {
        Operator::TableGet { table } => return info.tables[table as usize].element(),
        Operator::RefNull { hty } if hty == wasmparser::HeapType::EXTERN => {
            return ValType::ExternRef;
        }
        Operator::RefNull { .. } | Operator::RefFunc { .. } => return ValType::FuncRef,
        _ => {}
    }
    // The rest are named after their result, but for comparisons and for the lanes of a vector.
    let name = Opcode::of(operator).name();
    match name.split_once('.').unwrap_or_default() {
        ("f32" | "f64", "eq" | "ne" | "lt" | "gt" | "le" | "ge") => ValType::I32,
        ("f32", _) | ("f32x4", "extract_lane") => ValType::F32,
        ("f64", _) | ("f64x2", "extract_lane") => ValType::F64,
        ("i64", _) => ValType::I64,
        ("i32x4" | "f32x4" | "f64x2", _) => ValType::V128,
        _ => ValType::I32,
    }
}

/// Why operand `index` of `opcode` must be public.
pub(crate) fn misuse(opcode: Opcode, index: usize) -> Misuse {
    use Opcode::*;
    match (opcode, index) {
        (I32DivS | I32DivU | I32RemS | I32RemU | I64DivS | I64DivU | I64RemS | I64RemU, _) => {
            Misuse::Division
        }
        (MemoryFill, 1) => Misuse::Fill,
        (MemoryFill | MemoryCopy | MemoryInit, 0 | 1) => Misuse::Address,
        (MemoryFill | MemoryCopy | MemoryInit | MemoryGrow, _) => Misuse::Length,
        (TableGet | TableSet | TableGrow | TableFill | TableCopy | TableInit, _) => Misuse::Table,
        _ if opcode.has_twin() => Misuse::Shift,
        _ => Misuse::Float,
    }
}
