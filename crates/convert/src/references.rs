//! Which functions a module makes references to, and which tables its code uses.

use crate::ConvertError;
use ctwasm_validate::{ConstOp, Decoded, ModuleInfo, Op, SegmentMode};
use wasmparser::Operator;

/// A `call_indirect` or a `return_call_indirect`.
pub(crate) struct IndirectCall {
    pub func: u32,
    pub offset: usize,
    pub ty: u32,
    pub table: u32,
}

/// The uses of tables and function references in a module.
pub(crate) struct References {
    /// For each function, whether a reference to it can come to exist.
    taken: Vec<bool>,
    /// For each table, whether any instruction writes it.
    pub written: Vec<bool>,
    pub calls: Vec<IndirectCall>,
    /// The caller and the callee of each direct call.
    pub direct_calls: Vec<(u32, u32)>,
}

impl References {
    pub(crate) fn new(module: &Decoded) -> Result<Self, ConvertError> {
        let info = module.info();
        let mut found = Self {
            taken: vec![false; info.funcs.len()],
            written: vec![false; info.tables.len()],
            calls: Vec::new(),
            direct_calls: Vec::new(),
        };
        let segments = info.elements.iter();
        let items = segments.filter(|segment| segment.mode != SegmentMode::Declared);
        let items = items.flat_map(|segment| &segment.items);
        for func in referenced(items.chain(info.global_inits.iter().flatten())) {
            found.taken[func as usize] = true;
        }
        for func in info.imported.funcs..info.funcs.len() as u32 {
            let mut ops = module.body(func).ops;
            while !ops.is_empty() {
                let offset = ops.offset();
                if let Op::Public(operator) = ops.read().map_err(ConvertError::input)? {
                    found.note(func, offset, &operator);
                }
            }
        }
        Ok(found)
    }

    /// The functions to which a reference can come to exist, in ascending order.
    pub(crate) fn taken(&self) -> impl Iterator<Item = u32> {
        (0..)
            .zip(&self.taken)
            .filter(|(_, taken)| **taken)
            .map(|(func, _)| func)
    }

    fn note(&mut self, func: u32, offset: usize, operator: &Operator<'_>) {
        use Operator::*;
        match *operator {
            RefFunc { function_index } => self.taken[function_index as usize] = true,
            Call { function_index } | ReturnCall { function_index } => {
                self.direct_calls.push((func, function_index));
            }
            TableSet { table }
            | TableGrow { table }
            | TableFill { table }
            | TableInit { table, .. }
            | TableCopy {
                dst_table: table, ..
            } => self.written[table as usize] = true,
            CallIndirect {
                type_index: ty,
                table_index: table,
            }
            | ReturnCallIndirect {
                type_index: ty,
                table_index: table,
            } => {
                self.calls.push(IndirectCall {
                    func,
                    offset,
                    ty,
                    table,
                });
            }
            _ => {}
        }
    }
}

/// The functions that the active segments put into the tables that `select` accepts.
pub(crate) fn initial_entries(
    info: &ModuleInfo,
    select: impl Fn(u32) -> bool,
) -> impl Iterator<Item = u32> {
    let segments = info.elements.iter().filter(
        move |segment| matches!(segment.mode, SegmentMode::Active { target, .. } if select(target)),
    );
    referenced(segments.flat_map(|segment| &segment.items))
}

fn referenced<'a>(ops: impl Iterator<Item = &'a ConstOp>) -> impl Iterator<Item = u32> {
    ops.filter_map(|op| match op {
        ConstOp::RefFunc(func) => Some(*func),
        _ => None,
    })
}
