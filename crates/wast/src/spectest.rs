//! The `spectest` module that scripts import from.

use crate::backend::Backend;
use crate::stop::Stop;
use ctwasm_validate::ValType::{self, F32, F64, FuncRef, I32, I64};
use ctwasm_validate::{ExternType, FuncType, GlobalType, Label, MemoryType, Mutability};
use ctwasm_validate::{TableType, Trust};

/// The items that have state. The others are made for each import.
pub(crate) struct Spectest<B: Backend> {
    memory: B::Item,
    table: B::Item,
}

impl<B: Backend> Spectest<B> {
    pub(crate) fn new(backend: &mut B) -> Result<Self, Stop> {
        let memory = MemoryType::new(Label::Public, 1, Some(2));
        let table = TableType::new(FuncRef, 10, Some(20));
        Ok(Self {
            memory: backend.make(ExternType::Memory(memory), 0)?,
            table: backend.make(ExternType::Table(table), 0)?,
        })
    }

    pub(crate) fn get(
        &self,
        backend: &mut B,
        name: &str,
        wanted: &ExternType,
    ) -> Result<Option<B::Item>, Stop> {
        match name {
            "memory" => Ok(Some(self.memory)),
            "table" => Ok(Some(self.table)),
            _ => stateless(name, wanted)
                .map(|(ty, bits)| backend.make(ty, bits))
                .transpose(),
        }
    }
}

/// The type of the item `name`, and its bits if it is a global. As in 2018, `print` and `global`
/// take the type that is `wanted`.
fn stateless(name: &str, wanted: &ExternType) -> Option<(ExternType, u128)> {
    let print = |params: &[ValType]| {
        let ty = FuncType::new(Trust::Trusted, params.to_vec(), []);
        (ExternType::Func(ty), 0)
    };
    Some(match (name, wanted) {
        ("print", ExternType::Func(_)) => (wanted.clone(), 0),
        ("print", _) => print(&[]),
        ("print_i32", _) => print(&[I32]),
        ("print_i64", _) => print(&[I64]),
        ("print_f32", _) => print(&[F32]),
        ("print_f64", _) => print(&[F64]),
        ("print_i32_f32", _) => print(&[I32, F32]),
        ("print_f64_f64", _) => print(&[F64, F64]),
        ("global", ExternType::Global(ty)) => global(ty.content()),
        ("global" | "global_i32", _) => global(I32),
        ("global_i64", _) => global(I64),
        ("global_f32", _) => global(F32),
        ("global_f64", _) => global(F64),
        _ => return None,
    })
}

fn global(ty: ValType) -> (ExternType, u128) {
    let (ty, bits) = match ty.to_public() {
        I32 | I64 => (ty, 666),
        F32 => (ty, 666.6f32.to_bits().into()),
        F64 => (ty, 666.6f64.to_bits().into()),
        _ => (I32, 666),
    };
    (
        ExternType::Global(GlobalType::new(ty, Mutability::Const)),
        bits,
    )
}
