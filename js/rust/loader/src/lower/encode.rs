//! A module's declarations in the encoder's terms, without their labels.

use ctwasm_validate::{ConstOp, FuncType, GlobalType, Item, MemoryType, ModuleInfo, Mutability};
use ctwasm_validate::{TableType, ValType};
use std::collections::BTreeMap;
use wasm_encoder::{self as plain, Encode, EntityType, Ieee32, Ieee64, InstructionSink, RefType};

/// The parameters and the results of a plain function.
pub(super) type Signature = [Vec<plain::ValType>; 2];

/// A type section, to which each further signature is added once.
#[derive(Default)]
pub(super) struct Types {
    pub(super) section: plain::TypeSection,
    /// By their encodings.
    added: BTreeMap<Vec<u8>, u32>,
}

impl Types {
    /// Those of a module, at their own indices.
    pub(super) fn of(info: &ModuleInfo) -> Self {
        let mut types = Self::default();
        for [params, results] in info.types.iter().map(signature) {
            types.section.ty().function(params, results);
        }
        types
    }

    pub(super) fn index(&mut self, [params, results]: Signature) -> u32 {
        let mut key = Vec::new();
        params.encode(&mut key);
        results.encode(&mut key);
        *self.added.entry(key).or_insert_with(|| {
            self.section.ty().function(params, results);
            self.section.len() - 1
        })
    }
}

pub(super) fn signature(ty: &FuncType) -> Signature {
    [ty.params(), ty.results()].map(|types| types.iter().copied().map(value).collect())
}

pub(super) fn value(ty: ValType) -> plain::ValType {
    match ty.to_public() {
        ValType::I32 => plain::ValType::I32,
        ValType::I64 => plain::ValType::I64,
        ValType::F32 => plain::ValType::F32,
        ValType::F64 => plain::ValType::F64,
        ValType::V128 => plain::ValType::V128,
        _ => plain::ValType::Ref(reference(ty)),
    }
}

pub(super) fn reference(ty: ValType) -> RefType {
    match ty {
        ValType::FuncRef => RefType::FUNCREF,
        ValType::ExternRef => RefType::EXTERNREF,
        _ => unreachable!("the validator knows two types of reference"),
    }
}

pub(super) fn table(ty: &TableType) -> plain::TableType {
    plain::TableType {
        element_type: reference(ty.element()),
        minimum: ty.minimum(),
        maximum: ty.maximum(),
        table64: false,
        shared: false,
    }
}

pub(super) fn memory(ty: &MemoryType) -> plain::MemoryType {
    plain::MemoryType {
        minimum: ty.minimum(),
        maximum: ty.maximum(),
        memory64: false,
        shared: false,
        page_size_log2: None,
    }
}

pub(super) fn global(ty: GlobalType) -> plain::GlobalType {
    plain::GlobalType {
        val_type: value(ty.content()),
        mutable: ty.mutability() == Mutability::Var,
        shared: false,
    }
}

/// The type with which `item` is imported.
pub(super) fn entity(info: &ModuleInfo, item: Item) -> EntityType {
    match item {
        Item::Func(index) => EntityType::Function(info.funcs[index as usize]),
        Item::Table(index) => table(&info.tables[index as usize]).into(),
        Item::Memory(index) => memory(&info.memories[index as usize]).into(),
        Item::Global(index) => global(info.globals[index as usize]).into(),
    }
}

/// The instructions of a constant expression of type `ty`, which all its operands have too.
pub(super) fn expression(ops: &[ConstOp], ty: ValType, sink: &mut InstructionSink) {
    for &op in ops {
        match (op, ty.to_public()) {
            (ConstOp::Bits(bits), ValType::I32) => sink.i32_const(bits as i32),
            (ConstOp::Bits(bits), ValType::I64) => sink.i64_const(bits as i64),
            (ConstOp::Bits(bits), ValType::F32) => sink.f32_const(Ieee32::new(bits as u32)),
            (ConstOp::Bits(bits), ValType::F64) => sink.f64_const(Ieee64::new(bits as u64)),
            (ConstOp::Bits(bits), _) => sink.v128_const(bits as i128),
            (ConstOp::RefNull, _) => sink.ref_null(reference(ty).heap_type),
            (ConstOp::RefFunc(func), _) => sink.ref_func(func),
            (ConstOp::GlobalGet(global), _) => sink.global_get(global),
            (ConstOp::Add32, _) => sink.i32_add(),
            (ConstOp::Sub32, _) => sink.i32_sub(),
            (ConstOp::Mul32, _) => sink.i32_mul(),
            (ConstOp::Add64, _) => sink.i64_add(),
            (ConstOp::Sub64, _) => sink.i64_sub(),
            (ConstOp::Mul64, _) => sink.i64_mul(),
        };
    }
}

/// A function without locals, which starts by pushing its first `params` parameters.
pub(super) fn forwarder(params: usize) -> plain::Function {
    let mut function = plain::Function::new([]);
    for param in 0..params as u32 {
        function.instructions().local_get(param);
    }
    function
}
