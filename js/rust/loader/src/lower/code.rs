//! Reads the stripped module's code, and finds each instruction that lowering may change.

use super::encode::Signature;
use super::memories::{Access, Memories};
use ctwasm_validate::{Op, OpReader};
use std::ops::Range;
use wasm_encoder::ValType::{F32, F64, I32, I64, V128};
use wasm_encoder::{Encode, InstructionSink};
use wasmparser::{BinaryReader, FunctionBody, Operator, Parser, Payload};

type Result<T> = std::result::Result<T, ctwasm_validate::Error>;

const VECTOR_PREFIX: u8 = 0xfd;
/// The bit of an alignment which says that the index of a memory follows.
const NAMES_MEMORY: u32 = 1 << 6;

pub(super) enum Edit {
    Call {
        func: u32,
        is_tail: bool,
    },
    CallIndirect {
        ty: u32,
        table: u32,
        is_tail: bool,
    },
    RefFunc(u32),
    GlobalGet(u32),
    GlobalSet(u32),
    DataDrop(u32),
    /// A call of the accessor with this number.
    Accessor(u32),
    /// Other bytes.
    Replace(Vec<u8>),
}

pub(super) struct Body<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) edits: Vec<(Range<usize>, Edit)>,
}

#[derive(Default)]
pub(super) struct Code<'a> {
    pub(super) bodies: Vec<Body<'a>>,
    /// The name and the data of each custom section.
    pub(super) customs: Vec<(&'a str, &'a [u8])>,
}

impl<'a> Code<'a> {
    /// The bodies of `plain`, and then `extra`. Adds to `memories` the accessors that they need.
    pub(super) fn read(
        plain: &'a [u8],
        extra: Option<&'a [u8]>,
        mut memories: Option<&mut Memories>,
    ) -> Result<Self> {
        let (mut code, mut bodies) = (Self::default(), Vec::new());
        for payload in Parser::new(0).parse_all(plain) {
            match payload? {
                Payload::CodeSectionEntry(body) => bodies.push(body.as_bytes()),
                Payload::CustomSection(custom) => code.customs.push((custom.name(), custom.data())),
                _ => {}
            }
        }
        for bytes in bodies.into_iter().chain(extra) {
            let edits = find_edits(bytes, memories.as_deref_mut())?;
            code.bodies.push(Body { bytes, edits });
        }
        Ok(code)
    }

    pub(super) fn has_tail_calls(&self) -> bool {
        let mut edits = self.bodies.iter().flat_map(|body| &body.edits);
        edits.any(|(_, edit)| match *edit {
            Edit::Call { is_tail, .. } | Edit::CallIndirect { is_tail, .. } => is_tail,
            _ => false,
        })
    }
}

fn find_edits(
    body: &[u8],
    mut memories: Option<&mut Memories>,
) -> Result<Vec<(Range<usize>, Edit)>> {
    let locals = FunctionBody::new(BinaryReader::new(body, 0)).get_binary_reader_for_operators()?;
    let start = locals.original_position() as usize;
    let (mut ops, mut edits) = (OpReader::new(&body[start..], start), Vec::new());
    while !ops.is_empty() {
        let start = ops.offset();
        let Op::Public(operator) = ops.read()? else {
            continue;
        };
        let range = start..ops.offset();
        let is_tail = matches!(
            operator,
            Operator::ReturnCall { .. } | Operator::ReturnCallIndirect { .. }
        );
        let edit = match (operator, memories.as_deref_mut()) {
            (
                Operator::Call {
                    function_index: func,
                }
                | Operator::ReturnCall {
                    function_index: func,
                },
                _,
            ) => Some(Edit::Call { func, is_tail }),
            (
                Operator::CallIndirect {
                    type_index: ty,
                    table_index: table,
                }
                | Operator::ReturnCallIndirect {
                    type_index: ty,
                    table_index: table,
                },
                _,
            ) => Some(Edit::CallIndirect { ty, table, is_tail }),
            (Operator::RefFunc { function_index }, _) => Some(Edit::RefFunc(function_index)),
            (Operator::GlobalGet { global_index }, _) => Some(Edit::GlobalGet(global_index)),
            (Operator::GlobalSet { global_index }, _) => Some(Edit::GlobalSet(global_index)),
            (Operator::DataDrop { data_index }, _) => Some(Edit::DataDrop(data_index)),
            (operator, Some(memories)) => {
                access(&operator, &body[range.clone()])?.and_then(|access| match access {
                    (0, Access::Plain(bytes, _)) => Some(Edit::Replace(bytes)),
                    (0, Access::Init(_)) => None,
                    (memory, access) => Some(Edit::Accessor(memories.accessor(memory, access))),
                })
            }
            _ => None,
        };
        edits.extend(edit.map(|edit| (range, edit)));
    }
    Ok(edits)
}

/// The memory that an instruction uses, if any, and how.
fn access(operator: &Operator, bytes: &[u8]) -> Result<Option<(u32, Access)>> {
    let mut plain = Vec::new();
    let mut sink = InstructionSink::new(&mut plain);
    let (memory, params, results, _) = match *operator {
        Operator::MemorySize { mem } => (mem, 0, 1, sink.memory_size(0)),
        Operator::MemoryGrow { mem } => (mem, 1, 1, sink.memory_grow(0)),
        Operator::MemoryFill { mem } => (mem, 3, 0, sink.memory_fill(0)),
        Operator::MemoryCopy { dst_mem, src_mem } if dst_mem != src_mem => {
            return Ok(Some((dst_mem, Access::CopyFrom(src_mem))));
        }
        Operator::MemoryCopy { dst_mem, .. } => (dst_mem, 3, 0, sink.memory_copy(0, 0)),
        Operator::MemoryInit { mem, data_index } => {
            return Ok(Some((mem, Access::Init(data_index))));
        }
        _ => return load_or_store(bytes),
    };
    let signature = [vec![I32; params], vec![I32; results]];
    Ok(Some((memory, Access::Plain(plain, signature))))
}

fn load_or_store(bytes: &[u8]) -> Result<Option<(u32, Access)>> {
    let mut reader = BinaryReader::new(bytes, 0);
    let signature = match reader.read_u8()? {
        VECTOR_PREFIX => vector_signature(reader.read_var_u32()?),
        opcode => scalar_signature(opcode),
    };
    let Some(signature) = signature else {
        return Ok(None);
    };
    let mut plain = bytes[..reader.current_position()].to_vec();
    let alignment = reader.read_var_u32()?;
    let memory = match alignment & NAMES_MEMORY {
        0 => 0,
        _ => reader.read_var_u32()?,
    };
    (alignment & !NAMES_MEMORY).encode(&mut plain);
    plain.extend(&bytes[reader.current_position()..]);
    Ok(Some((memory, Access::Plain(plain, signature))))
}

/// By the specification's index of instructions.
fn scalar_signature(opcode: u8) -> Option<Signature> {
    let value = match opcode {
        0x28 | 0x2c..=0x2f | 0x36 | 0x3a | 0x3b => I32,
        0x29 | 0x30..=0x35 | 0x37 | 0x3c..=0x3e => I64,
        0x2a | 0x38 => F32,
        0x2b | 0x39 => F64,
        _ => return None,
    };
    Some(match opcode {
        ..=0x35 => [vec![I32], vec![value]],
        _ => [vec![I32, value], vec![]],
    })
}

fn vector_signature(opcode: u32) -> Option<Signature> {
    Some(match opcode {
        // Loads that fill a whole vector.
        0..=10 | 92 | 93 => [vec![I32], vec![V128]],
        // Loads of a lane.
        84..=87 => [vec![I32, V128], vec![V128]],
        // Stores.
        11 | 88..=91 => [vec![I32, V128], vec![]],
        _ => return None,
    })
}
