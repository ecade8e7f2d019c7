//! Multiple memories, for an engine that allows a module one. A module from `infer` often has three.
//!
//! Each memory moves to a part of its own, and the main module imports the first. An instruction
//! on any other becomes a call of an *accessor*: a function of that memory's part, whose body is the
//! instruction itself. So each result and each trap stays as it was.

use super::encode::{self, Signature, Types};
use ctwasm_validate::{Item, ModuleInfo, SegmentMode, ValType, ValidModule};
use std::collections::BTreeMap;
use wasm_encoder::ValType::I32;
use wasm_encoder::{CodeSection, DataCountSection, DataSection, ExportKind, ExportSection};
use wasm_encoder::{FunctionSection, ImportSection, MemorySection, Module};

pub(super) enum Access {
    /// An instruction as it is encoded for memory 0, and its type.
    Plain(Vec<u8>, Signature),
    /// `memory.init` from a segment, of which the part has a copy.
    Init(u32),
    /// `data.drop` of that copy.
    Drop(u32),
    /// `memory.copy` from another memory. No part sees both, so JavaScript does it.
    CopyFrom(u32),
}

impl Access {
    /// Bytes that only the same access to the same memory has.
    fn key(&self, memory: u32) -> Vec<u8> {
        let (kind, operand) = match self {
            Self::Plain(instruction, _) => (0, &instruction[..]),
            Self::Init(segment) => (1, &segment.to_le_bytes()[..]),
            Self::Drop(segment) => (2, &segment.to_le_bytes()[..]),
            Self::CopyFrom(other) => (3, &other.to_le_bytes()[..]),
        };
        [&memory.to_le_bytes()[..], &[kind], operand].concat()
    }

    fn signature(&self) -> Signature {
        match self {
            Self::Plain(_, signature) => signature.clone(),
            Self::Init(_) | Self::CopyFrom(_) => [vec![I32; 3], vec![]],
            Self::Drop(_) => Signature::default(),
        }
    }
}

#[derive(Default)]
pub(super) struct Memories {
    /// In the order of their imports, each with its memory.
    accessors: Vec<(u32, Access)>,
    numbers: BTreeMap<Vec<u8>, u32>,
}

pub(super) fn name(memory: u32) -> String {
    format!("memory.{memory}")
}

impl Memories {
    /// The number of an accessor, which is added if it is new.
    pub(super) fn accessor(&mut self, memory: u32, access: Access) -> u32 {
        let key = access.key(memory);
        if let Some(&number) = self.numbers.get(&key) {
            return number;
        }
        if let Access::Init(segment) = access {
            self.accessor(memory, Access::Drop(segment));
        }
        let number = self.len();
        self.accessors.push((memory, access));
        self.numbers.insert(key, number);
        number
    }

    pub(super) fn len(&self) -> u32 {
        self.accessors.len() as u32
    }

    /// The accessor that drops the copy of a segment in the part of `memory`, if that has one.
    pub(super) fn dropper(&self, memory: u32, segment: u32) -> Option<u32> {
        self.numbers
            .get(&Access::Drop(segment).key(memory))
            .copied()
    }

    /// The name and the type of each accessor.
    pub(super) fn imports(&self) -> impl Iterator<Item = (String, Signature)> {
        let accessors = self.accessors.iter().enumerate();
        accessors.map(|(number, (memory, access))| match access {
            Access::CopyFrom(from) => (format!("copy.{memory}.{from}"), access.signature()),
            _ => (number.to_string(), access.signature()),
        })
    }

    pub(super) fn copies(&self) -> Vec<[u32; 2]> {
        let copies = self.accessors.iter().filter_map(|accessor| match accessor {
            &(to, Access::CopyFrom(from)) => Some([to, from]),
            _ => None,
        });
        copies.collect()
    }

    /// The part that defines or imports `memory`, and exports it with its accessors.
    pub(super) fn part(&self, module: &ValidModule, memory: u32) -> Vec<u8> {
        let info = module.info();
        let ty = encode::memory(&info.memories[memory as usize]);
        let (mut imports, mut memories) = (ImportSection::new(), MemorySection::new());
        match info.imports.iter().find(|i| i.item == Item::Memory(memory)) {
            Some(import) => _ = imports.import(&import.module, &import.name, ty),
            None => _ = memories.memory(ty),
        }
        let (mut types, mut funcs) = (Types::default(), FunctionSection::new());
        let (mut code, mut data) = (CodeSection::new(), DataSection::new());
        let mut exports = ExportSection::new();
        exports.export(&name(memory), ExportKind::Memory, 0);

        let mut copies = vec![None; info.data.len()];
        let mut copy_of = |segment: u32| {
            *copies[segment as usize].get_or_insert_with(|| {
                let bytes = &module.bytes()[info.data[segment as usize].bytes.clone()];
                data.passive(bytes.iter().copied()).len() - 1
            })
        };
        let accessors = self.accessors.iter().enumerate();
        for (number, (_, access)) in accessors.filter(|(_, (of, _))| *of == memory) {
            let mut body = encode::forwarder(access.signature()[0].len());
            match *access {
                Access::Plain(ref instruction, _) => _ = body.raw(instruction.iter().copied()),
                Access::Init(segment) => _ = body.instructions().memory_init(0, copy_of(segment)),
                Access::Drop(segment) => _ = body.instructions().data_drop(copy_of(segment)),
                Access::CopyFrom(_) => continue,
            }
            body.instructions().end();
            exports.export(&number.to_string(), ExportKind::Func, funcs.len());
            funcs.function(types.index(access.signature()));
            code.function(&body);
        }
        let mut part = Module::new();
        part.section(&types.section).section(&imports);
        part.section(&funcs).section(&memories).section(&exports);
        part.section(&DataCountSection { count: data.len() });
        part.section(&code).section(&data);
        part.finish()
    }
}

/// The body of a new start function. It copies the active segments in their order, as instantiation
/// does, and then calls the old one.
pub(super) fn initialiser(info: &ModuleInfo) -> Vec<u8> {
    let mut body = encode::forwarder(0);
    let sink = &mut body.instructions();
    for (index, segment) in (0..).zip(&info.data) {
        if let SegmentMode::Active { target, offset } = &segment.mode {
            encode::expression(offset, ValType::I32, sink);
            sink.i32_const(0).i32_const(segment.bytes.len() as i32);
            sink.memory_init(*target, index).data_drop(index);
        }
    }
    if let Some(start) = info.start {
        sink.call(start);
    }
    sink.end();
    body.into_raw_body()
}
