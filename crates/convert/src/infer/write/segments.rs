//! Writes the data and element segments, and constant expressions.

use super::Emitter;
use super::indices::Indices;
use super::memory::copy_layout;
use crate::sections::Section;
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{ConstOp, Op, SegmentMode, ValType};
use std::convert::Infallible;
use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{ElementSection, Encode, SectionId};
use wasmparser::{BinaryReader, ElementSectionReader, HeapType, Operator};

impl<'a> Emitter<'a> {
    /// The offset and the bytes of each data segment that starts out in memory 0.
    pub(super) fn initial_data(&self) -> impl Iterator<Item = (&'a [ConstOp], &'a [u8])> + use<'a> {
        let input = self.input;
        input.info.data.iter().filter_map(|data| match &data.mode {
            SegmentMode::Active { target: 0, offset } => {
                Some((&offset[..], &input.module.bytes()[data.bytes.clone()]))
            }
            _ => None,
        })
    }

    /// The data section or its count, with a segment for each copy and those of the twin.
    pub(super) fn data(&self, section: &Section<'_>) -> wasmparser::Result<Vec<u8>> {
        let info = self.input.info;
        let mut added = Vec::new();
        for (memory, &data) in (info.memories.len() as u32..).zip(&self.copies) {
            let bytes = &self.input.module.bytes()[info.data[data as usize].bytes.clone()];
            added.push((
                memory,
                vec![ConstOp::Bits(copy_layout(bytes.len()).1.into())],
                bytes,
            ));
        }
        if let Some(twin) = self.twin {
            added.extend(
                self.initial_data()
                    .map(|(offset, bytes)| (twin.values, offset.to_vec(), bytes)),
            );
        }
        let mut reader = BinaryReader::new(section.contents, 0);
        let mut out = Vec::new();
        (reader.read_var_u32()? as usize + added.len()).encode(&mut out);
        if section.is(SectionId::DataCount) {
            return Ok(out);
        }
        out.extend(&section.contents[reader.current_position()..]);
        for (memory, offset, bytes) in added {
            out.push(ACTIVE_WITH_MEMORY);
            memory.encode(&mut out);
            offset
                .iter()
                .for_each(|&op| constant(op, ValType::I32, &self.indices, &mut out));
            Op::Public(Operator::End).encode(&mut out);
            bytes.encode(&mut out);
        }
        Ok(out)
    }

    /// The element section, with the new indices of its functions.
    pub(super) fn elements(&self, section: &Section<'_>) -> Result<Vec<u8>, ConvertError> {
        let reader = ElementSectionReader::new(BinaryReader::new(section.contents, 0));
        let mut elements = ElementSection::new();
        let copied = Renumbering(&self.indices)
            .parse_element_section(&mut elements, reader.map_err(ConvertError::reread)?);
        copied.map_err(|error| ConvertError::new(ConvertErrorKind::Invalid, error.to_string()))?;
        let mut sized = Vec::new();
        elements.encode(&mut sized);
        let mut reader = BinaryReader::new(&sized, 0);
        reader.read_var_u32().map_err(ConvertError::reread)?;
        Ok(sized[reader.current_position()..].to_vec())
    }
}

struct Renumbering<'a>(&'a Indices);

impl Reencode for Renumbering<'_> {
    type Error = Infallible;

    fn function_index(&mut self, func: u32) -> Result<u32, Error> {
        Ok(self.0.of(func))
    }
}

/// The flag of an active data segment that names its memory.
const ACTIVE_WITH_MEMORY: u8 = 2;

/// Appends an operator of a constant expression of type `ty`, which all its operands share.
pub(super) fn constant(op: ConstOp, ty: ValType, indices: &Indices, out: &mut Vec<u8>) {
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
        (ConstOp::RefFunc(func), _) => Operator::RefFunc {
            function_index: indices.of(func),
        },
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
