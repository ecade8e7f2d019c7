//! Writes the sections around the code. Those in which no label stands are copied.

use super::memory::copy_layout;
use super::segments::constant;
use super::twin::catch_up;
use super::{Emitter, Version, labelled};
use crate::ConvertError;
use crate::infer::label::ALWAYS;
use crate::sections::{self, Section, kind_and_index, vector};
use ctwasm_validate::encoding::{self, val_type_byte};
use ctwasm_validate::{ConstOp, Escaped, GlobalType, Import, Item, Label, MemoryType, Op, ValType};
use ctwasm_validate::{FuncType, Mutability, PublicTwin, Trust, points_into_code};
use wasm_encoder::{Encode, InstructionSink, Module, SectionId};
use wasmparser::Operator;

impl Emitter<'_> {
    /// The module, and what its author should know about it.
    pub(super) fn write_module(
        &mut self,
        exports: &[Item],
        mut bodies: Vec<Vec<u8>>,
    ) -> Result<(Vec<u8>, Vec<String>), ConvertError> {
        let start = self.start(&mut bodies);
        let mut bytes = Module::HEADER.to_vec();
        let mut notes = self.notes();
        let mut dropped = false;
        let mut needed = Vec::new();
        needed
            .extend((self.twin.is_some() || !self.copies.is_empty()).then_some(SectionId::Memory));
        needed.extend(
            self.twin
                .into_iter()
                .flat_map(|_| [SectionId::Global, SectionId::Export]),
        );
        needed.extend(start.map(|_| SectionId::Start));
        needed.retain(|&id| !self.input.sections.iter().any(|section| section.is(id)));
        for section in self.input.sections {
            // Each of these comes before the code, and the ids up to there are in order.
            let due = needed
                .iter()
                .take_while(|&&id| (id as u8) < section.id)
                .count();
            for id in needed.drain(..due) {
                let empty = Section {
                    id: id as u8,
                    offset: 0,
                    contents: &[],
                };
                sections::append(
                    empty.id,
                    &self.contents(&empty, exports, &bodies, start)?,
                    &mut bytes,
                );
            }
            if section
                .custom()
                .is_some_and(|(name, _)| points_into_code(name))
            {
                dropped = true;
            } else {
                sections::append(
                    section.id,
                    &self.contents(section, exports, &bodies, start)?,
                    &mut bytes,
                );
            }
        }
        if dropped {
            notes.push("the debug information is left out, since the code has moved".to_owned());
        }
        Ok((bytes, notes))
    }

    fn contents(
        &self,
        section: &Section<'_>,
        exports: &[Item],
        bodies: &[Vec<u8>],
        start: Option<u32>,
    ) -> Result<Vec<u8>, ConvertError> {
        let info = self.input.info;
        Ok(match section.custom() {
            Some(("name", names)) => self.name_section(names),
            _ if section.is(SectionId::Type) => vector(&self.types, encoding::encode_func_type),
            _ if section.is(SectionId::Import) => {
                let imports = info.imports.iter();
                let kept = imports
                    .filter(|i| !matches!(i.item, Item::Func(f) if self.indices.is_dropped(f)));
                vector(kept, |import, out| self.import(import, out))
            }
            _ if section.is(SectionId::Function) => {
                let defined = self.versions[info.imported.funcs as usize..].iter();
                vector(defined.flatten(), |version, out| version.ty.encode(out))
            }
            _ if section.is(SectionId::Memory) => self.memories(),
            _ if section.is(SectionId::Global) => self.globals(),
            _ if section.is(SectionId::Export) => self.exports(exports),
            _ if section.is(SectionId::Start) => {
                let mut out = Vec::new();
                start.iter().for_each(|func| func.encode(&mut out));
                out
            }
            _ if section.is(SectionId::Element) && self.indices.have_moved() => {
                self.elements(section)?
            }
            _ if section.is(SectionId::Code) => vector(bodies, |body, out| body.encode(out)),
            _ if section.is(SectionId::Data) || section.is(SectionId::DataCount) => {
                self.data(section).map_err(ConvertError::reread)?
            }
            _ => section.contents.to_vec(),
        })
    }

    /// The start function. An imported memory holds the host's secrets, so a module that gives one
    /// a twin starts by marking all of it but the data segments.
    fn start(&mut self, bodies: &mut Vec<Vec<u8>>) -> Option<u32> {
        let info = self.input.info;
        let own = info.start.map(|func| self.indices.of(func));
        let Some(twin) = self.twin.filter(|_| info.imported.memories > 0) else {
            return own;
        };
        let mut body = vec![0];
        let mut code = InstructionSink::new(&mut body);
        catch_up(twin, &mut code);
        // The size of 4 GiB is no `i32`, so the two halves are filled apart.
        for half in [0, 1] {
            code.memory_size(0)
                .i32_const(half << 15)
                .i32_mul()
                .i32_const(PublicTwin::SECRET.into());
            code.memory_size(0)
                .i32_const(15)
                .i32_shl()
                .memory_fill(twin.marks);
        }
        for (offset, bytes) in self.initial_data() {
            offset
                .iter()
                .for_each(|&op| constant(op, ValType::I32, &self.indices, &mut body));
            InstructionSink::new(&mut body)
                .i32_const(0)
                .i32_const(bytes.len() as i32)
                .memory_fill(twin.marks);
        }
        let mut code = InstructionSink::new(&mut body);
        own.into_iter().for_each(|own| _ = code.call(own));
        code.end();
        bodies.push(body);
        let trust = info
            .start
            .map_or(Trust::Untrusted, |func| self.trusts.of_func(func));
        let ty = self.type_index(FuncType::new(trust, [], []));
        self.versions.push(Some(Version { func: u32::MAX, ty }));
        Some(self.indices.of(self.versions.len() as u32 - 1))
    }

    fn notes(&self) -> Vec<String> {
        let copies = (self.input.info.memories.len()..).zip(&self.copies);
        let note = |(memory, data)| {
            format!(
                "public values are loaded from a copy of data segment {data}, in memory {memory}"
            )
        };
        let checked = match self.checked.len() {
            0 => None,
            1 => Some("1 load is".to_owned()),
            count => Some(format!("{count} loads are")),
        };
        let checked = checked
            .map(|loads| format!("{loads} checked at run time, against a public twin of memory 0"));
        let dormant = (0..).zip(&self.input.dormant);
        let dormant =
            dormant.filter(|&(func, &dormant)| dormant && !self.input.unwanted[func as usize]);
        let dormant = dormant.map(|(func, _)| {
            let name = Escaped(&self.input.names.func(func)).to_string();
            format!("`{name}` can never be called, so its body is left out")
        });
        copies.map(note).chain(checked).chain(dormant).collect()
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
        let twin = self.twin.into_iter().flat_map(|twin| {
            [
                (PublicTwin::VALUES, Item::Memory(twin.values)),
                (PublicTwin::MARKS, Item::Memory(twin.marks)),
                (PublicTwin::FAULT, Item::Global(twin.fault)),
            ]
        });
        let exports = exports.map(|(export, &item)| (export.name.as_str(), item));
        vector(exports.chain(twin), |(name, item), out| {
            sections::export(name, item, out)
        })
    }

    fn memories(&self) -> Vec<u8> {
        let info = self.input.info;
        let own = (info.imported.memories..info.memories.len() as u32).map(|i| self.memory_type(i));
        let copies = self.copies.iter().map(|&data| {
            let (pages, _) = copy_layout(info.data[data as usize].bytes.len());
            MemoryType::new(Label::Public, pages, Some(pages))
        });
        let twin = self.twin.into_iter().flat_map(|_| {
            [MemoryType::new(
                Label::Public,
                info.memories[0].minimum(),
                info.memories[0].maximum(),
            ); 2]
        });
        vector(own.chain(copies).chain(twin), |ty, out| {
            encoding::encode_memory_type(&ty, out)
        })
    }

    fn globals(&self) -> Vec<u8> {
        let info = self.input.info;
        let globals = (info.imported.globals..).zip(&info.global_inits);
        let globals = globals.map(|(index, init)| (self.global_type(index), &init[..]));
        let fault = self.twin.map(|_| {
            (
                GlobalType::new(ValType::I64, Mutability::Var),
                &[ConstOp::Bits(0)][..],
            )
        });
        vector(globals.chain(fault), |(ty, init), out| {
            encoding::encode_global_type(&ty, out);
            init.iter()
                .for_each(|&op| constant(op, ty.content(), &self.indices, out));
            Op::Public(Operator::End).encode(out);
        })
    }
}
