//! Writes the sections around the code. Those in which no label stands are copied.

use super::memory::copy_layout;
use super::{Emitter, Output, labelled};
use crate::ConvertError;
use crate::infer::solve::ALWAYS;
use crate::sections::{self, Section, vector};
use ctwasm_validate::encoding::{self, val_type_byte};
use ctwasm_validate::{ConstOp, Escaped, GlobalType, Import, Item, Label, MemoryType, Op, ValType};
use wasm_encoder::{ConstExpr, Encode, ExportKind, Module, SectionId};
use wasmparser::{BinaryReader, HeapType, Operator};

/// The kind and the index of an import or an export.
fn kind_and_index(item: Item) -> (ExportKind, u32) {
    match item {
        Item::Func(index) => (ExportKind::Func, index),
        Item::Table(index) => (ExportKind::Table, index),
        Item::Memory(index) => (ExportKind::Memory, index),
        Item::Global(index) => (ExportKind::Global, index),
    }
}

impl Emitter<'_> {
    pub(super) fn write_module(
        &self,
        exports: &[Item],
        bodies: &[Vec<u8>],
    ) -> Result<Output, ConvertError> {
        let info = self.input.info;
        let mut bytes = Module::HEADER.to_vec();
        let mut notes = self.notes();
        let mut dropped = false;
        // A module that imports its memory has no section for those of the copies.
        let mut lacks_memories = !self.copies.is_empty();
        for section in self.input.sections {
            if lacks_memories && section.id >= SectionId::Memory as u8 {
                lacks_memories = false;
                if !section.is(SectionId::Memory) {
                    sections::append(SectionId::Memory as u8, &self.memories(), &mut bytes);
                }
            }
            let contents = match section.custom() {
                Some((name, _)) if ctwasm_validate::points_into_code(name) => {
                    dropped = true;
                    continue;
                }
                Some(("name", names)) => self.name_section(names),
                _ if section.is(SectionId::Type) => vector(&self.types, encoding::encode_func_type),
                _ if section.is(SectionId::Import) => {
                    vector(&info.imports, |import, out| self.import(import, out))
                }
                _ if section.is(SectionId::Function) => {
                    let defined = self.versions[info.imported.funcs as usize..].iter();
                    vector(defined.flatten(), |version, out| version.ty.encode(out))
                }
                _ if section.is(SectionId::Memory) => self.memories(),
                _ if section.is(SectionId::Global) => self.globals(),
                _ if section.is(SectionId::Export) => self.exports(exports),
                _ if section.is(SectionId::Code) => vector(bodies, |body, out| body.encode(out)),
                _ if section.is(SectionId::Data) || section.is(SectionId::DataCount) => {
                    self.data(section).map_err(ConvertError::reread)?
                }
                _ => section.contents.to_vec(),
            };
            sections::append(section.id, &contents, &mut bytes);
        }
        if dropped {
            notes.push("the debug information is left out, since the code has moved".to_owned());
        }
        Ok(Output { bytes, notes })
    }

    fn notes(&self) -> Vec<String> {
        let copies = (self.input.info.memories.len()..).zip(&self.copies);
        let note = |(memory, data)| {
            format!(
                "public values are loaded from a copy of data segment {data}, in memory {memory}"
            )
        };
        let dormant = (0..)
            .zip(&self.input.dormant)
            .filter(|(_, dormant)| **dormant);
        let dormant = dormant.map(|(func, _)| {
            let name = Escaped(&self.input.names.func(func)).to_string();
            format!("`{name}` can never be called, so its body is left out")
        });
        copies.map(note).chain(dormant).collect()
    }

    fn memory_type(&self, index: u32) -> MemoryType {
        let ty = self.input.info.memories[index as usize];
        let label = match self
            .solution
            .is_public(self.flows.interface.memory(index), ALWAYS)
        {
            true => Label::Public,
            false => Label::Secret,
        };
        MemoryType::new(label, ty.minimum(), ty.maximum())
    }

    fn global_type(&self, index: u32) -> GlobalType {
        let ty = self.input.info.globals[index as usize];
        let public = self
            .solution
            .is_public(self.flows.interface.global(index), ALWAYS);
        GlobalType::new(labelled(ty.content(), public), ty.mutability())
    }

    fn import(&self, import: &Import, out: &mut Vec<u8>) {
        import.module.encode(out);
        import.name.encode(out);
        kind_and_index(import.item).0.encode(out);
        match import.item {
            Item::Func(func) => self.versions[func as usize]
                .iter()
                .for_each(|v| v.ty.encode(out)),
            Item::Memory(index) => encoding::encode_memory_type(&self.memory_type(index), out),
            Item::Global(index) => encoding::encode_global_type(&self.global_type(index), out),
            Item::Table(index) => {
                let ty = self.input.info.tables[index as usize];
                out.extend([val_type_byte(ty.element()), ty.maximum().is_some().into()]);
                ty.minimum().encode(out);
                ty.maximum().iter().for_each(|maximum| maximum.encode(out));
            }
        }
    }

    fn exports(&self, items: &[Item]) -> Vec<u8> {
        let exports = self.input.info.exports.iter().zip(items);
        vector(exports, |(export, &item), out| {
            let (kind, index) = kind_and_index(item);
            export.name.encode(out);
            kind.encode(out);
            index.encode(out);
        })
    }

    fn memories(&self) -> Vec<u8> {
        let info = self.input.info;
        let own = (info.imported.memories..info.memories.len() as u32).map(|i| self.memory_type(i));
        let copies = self.copies.iter().map(|&data| {
            let (pages, _) = copy_layout(info.data[data as usize].bytes.len());
            MemoryType::new(Label::Public, pages, Some(pages))
        });
        vector(own.chain(copies), |ty, out| {
            encoding::encode_memory_type(&ty, out)
        })
    }

    fn globals(&self) -> Vec<u8> {
        let info = self.input.info;
        let globals = (info.imported.globals..).zip(&info.global_inits);
        vector(globals, |(index, init), out| {
            let ty = self.global_type(index);
            encoding::encode_global_type(&ty, out);
            init.iter().for_each(|&op| constant(op, ty.content(), out));
            Op::Public(Operator::End).encode(out);
        })
    }

    /// The data section or its count, with a segment for each copy.
    fn data(&self, section: &Section<'_>) -> wasmparser::Result<Vec<u8>> {
        let mut reader = BinaryReader::new(section.contents, 0);
        let mut out = Vec::new();
        (reader.read_var_u32()? as usize + self.copies.len()).encode(&mut out);
        if section.is(SectionId::DataCount) {
            return Ok(out);
        }
        out.extend(&section.contents[reader.current_position()..]);
        for (memory, &data) in (self.input.info.memories.len() as u32..).zip(&self.copies) {
            let bytes =
                &self.input.module.bytes()[self.input.info.data[data as usize].bytes.clone()];
            out.push(ACTIVE_WITH_MEMORY);
            memory.encode(&mut out);
            ConstExpr::i32_const(copy_layout(bytes.len()).1 as i32).encode(&mut out);
            bytes.encode(&mut out);
        }
        Ok(out)
    }
}

/// The flag of an active data segment that names its memory.
const ACTIVE_WITH_MEMORY: u8 = 2;

/// Appends an operator of a constant expression of type `ty`, which all its operands share.
fn constant(op: ConstOp, ty: ValType, out: &mut Vec<u8>) {
    let operator = match (op, ty.to_public()) {
        (ConstOp::GlobalGet(global_index), _) => {
            return Op::Public(Operator::GlobalGet { global_index }).encode(out);
        }
        (ConstOp::Bits(bits), ValType::I32) => Operator::I32Const { value: bits as i32 },
        (ConstOp::Bits(bits), ValType::I64) => Operator::I64Const { value: bits as i64 },
        (ConstOp::Bits(bits), ValType::F32) => Operator::F32Const {
            value: f32::from_bits(bits as u32).into(),
        },
        (ConstOp::Bits(bits), ValType::F64) => Operator::F64Const {
            value: f64::from_bits(bits as u64).into(),
        },
        (ConstOp::Bits(bits), _) => Operator::V128Const { value: bits.into() },
        (ConstOp::RefNull, ValType::FuncRef) => Operator::RefNull {
            hty: HeapType::FUNC,
        },
        (ConstOp::RefNull, _) => Operator::RefNull {
            hty: HeapType::EXTERN,
        },
        (ConstOp::RefFunc(function_index), _) => Operator::RefFunc { function_index },
        (ConstOp::Add32, _) => Operator::I32Add,
        (ConstOp::Sub32, _) => Operator::I32Sub,
        (ConstOp::Mul32, _) => Operator::I32Mul,
        (ConstOp::Add64, _) => Operator::I64Add,
        (ConstOp::Sub64, _) => Operator::I64Sub,
        (ConstOp::Mul64, _) => Operator::I64Mul,
    };
    match ty.is_secret() {
        true => Op::Secret(operator).encode(out),
        false => Op::Public(operator).encode(out),
    }
}
