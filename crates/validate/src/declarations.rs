//! Validates the sections other than the code, and records what they declare.
//!
//! wasmparser checks each section with its labels erased. Its readers then lead to each entry, and
//! the labels are read from the same place in the module's own bytes.

use crate::encoding::{self, SECRET_MEMORY, peek, position, read_func_type, read_global_type};
use crate::enforcer::Enforcer;
use crate::erased::Erased;
use crate::explain::{self, Initialized};
use crate::{Builtin, Import, Item, Label, MemoryType, ModuleInfo};
use crate::{ConstExpr, ConstOp, DataSegment, ElementSegment, Error, ErrorKind, Export, Features};
use crate::{SegmentMode, TableType, Trust, constant};
use wasm_encoder::SectionId;
use wasmparser::{BinaryReader, DataKind, ElementItems, ElementKind, ExternalKind};
use wasmparser::{FromReader, SectionLimited, TypeRef, Validator};

/// The validation of one section.
pub(crate) struct Declarations<'a> {
    pub(crate) module: &'a [u8],
    pub(crate) section: &'a Erased<'a>,
    pub(crate) features: Features,
    pub(crate) enforcer: &'a Enforcer,
    pub(crate) require_untrusted: bool,
    pub(crate) wasm: &'a mut Validator,
    pub(crate) info: &'a mut ModuleInfo,
}

type Check<'a, T> = fn(&mut Validator, &SectionLimited<'a, T>) -> wasmparser::Result<()>;

impl<'a> Declarations<'a> {
    pub(crate) fn validate(mut self, id: SectionId) -> Result<(), Error> {
        self.info.has_secrets |= self.section.has_secrets;
        match id {
            SectionId::Type => self.types(),
            SectionId::Import => self.each(Validator::import_section, Self::imports),
            SectionId::Function => self.each(Validator::function_section, |this, _, ty| {
                this.info.funcs.push(ty);
                Ok(())
            }),
            SectionId::Table => self.each(Validator::table_section, |this, offset, table| {
                this.table(offset, table.ty).map(drop)
            }),
            SectionId::Memory => self.each(Validator::memory_section, |this, offset, ty| {
                this.memory(offset, ty).map(drop)
            }),
            SectionId::Global => self.globals(),
            SectionId::Export => self.each(Validator::export_section, Self::export),
            SectionId::Element => self.each(Validator::element_section, Self::element_segment),
            SectionId::Data => self.each(Validator::data_section, Self::data_segment),
            _ => {
                let offset = self.section.start();
                Err(Error::new(ErrorKind::Malformed, offset, "unknown section"))
            }
        }
    }

    /// Has wasmparser `check` the section.
    fn check<T: FromReader<'a>>(
        &mut self,
        check: Check<'a, T>,
    ) -> Result<SectionLimited<'a, T>, Error> {
        let section = self.section;
        let features = self.features.to_wasmparser();
        let reader = BinaryReader::new_features(&section.bytes, section.start() as u64, features);
        let entries = SectionLimited::new(reader)?;
        match check(self.wasm, &entries) {
            Ok(()) => Ok(entries),
            Err(error) => {
                // Our own walk knows more about a malformed section, such as its proposal.
                section.scan(self.module)?;
                let kind = match entries.into_iter().all(|entry| entry.is_ok()) {
                    true => ErrorKind::Invalid,
                    false => ErrorKind::Malformed,
                };
                Err(explain::wasm(&error, kind).at(section.original(error.offset())))
            }
        }
    }

    /// Has wasmparser `check` the section, then calls `record` with each entry and its offset.
    fn each<T: FromReader<'a>>(
        &mut self,
        check: Check<'a, T>,
        record: impl Fn(&mut Self, usize, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for entry in self.check(check)?.into_iter_with_offsets() {
            let (offset, entry) = entry?;
            record(self, self.section.original(offset), entry)?;
        }
        Ok(())
    }

    fn types(&mut self) -> Result<(), Error> {
        self.check(Validator::type_section)?;
        let mut reader = self.reader_at(self.section.start());
        let count = reader.read_var_u32()?;
        self.info.types.reserve_exact(count as usize);
        for _ in 0..count {
            self.info.types.push(read_func_type(&mut reader)?);
        }
        Ok(())
    }

    fn reader_at(&self, offset: usize) -> BinaryReader<'a> {
        encoding::reader(self.module, offset..self.module.len(), self.features)
    }

    fn imports(&mut self, offset: usize, imports: wasmparser::Imports<'a>) -> Result<(), Error> {
        let wasmparser::Imports::Single(_, import) = imports else {
            return Err(Error::new(ErrorKind::Malformed, offset, "malformed import"));
        };
        if import.module.starts_with(Builtin::RESERVED) {
            self.builtin(offset, &import)?;
        }
        let mut reader = self.reader_at(offset);
        reader.skip_string()?;
        reader.skip_string()?;
        reader.read_u8()?;
        let type_offset = position(&reader);
        let item = match import.ty {
            TypeRef::Func(ty) => {
                if self.require_untrusted && self.info.types[ty as usize].trust() == Trust::Trusted
                {
                    return Err(explain::trusted_import(import.module, import.name, offset));
                }
                self.info.imported.funcs += 1;
                Item::Func(push(&mut self.info.funcs, ty))
            }
            TypeRef::Table(ty) => {
                self.info.imported.tables += 1;
                Item::Table(self.table(type_offset, ty)?)
            }
            TypeRef::Memory(ty) => {
                self.info.imported.memories += 1;
                Item::Memory(self.memory(type_offset, ty)?)
            }
            TypeRef::Global(_) => {
                self.info.imported.globals += 1;
                Item::Global(push(&mut self.info.globals, read_global_type(&mut reader)?))
            }
            _ => return Err(Error::new(ErrorKind::Malformed, offset, "malformed import")),
        };
        self.info.imports.push(Import {
            module: import.module.to_owned(),
            name: import.name.to_owned(),
            item,
        });
        Ok(())
    }

    /// Checks an import from a reserved name.
    fn builtin(&self, offset: usize, import: &wasmparser::Import<'_>) -> Result<(), Error> {
        let (module, name) = (import.module, import.name);
        let builtin = Builtin::imported_as(module, name)
            .ok_or_else(|| explain::unknown_builtin(module, name, offset))?;
        // Each import brings a definition to compile, so a few bytes could ask for much work.
        let mut earlier = self.info.imports.iter();
        if earlier.any(|other| other.module == module && other.name == name) {
            return Err(explain::repeated_builtin(builtin, offset));
        }
        let ty = match import.ty {
            TypeRef::Func(ty) => Some(&self.info.types[ty as usize]),
            _ => None,
        };
        let wrong_type = || explain::builtin_type(builtin, ty, offset);
        match ty {
            Some(ty) if builtin.accepts(ty) => Ok(()),
            Some(ty) if builtin.has_shape(ty) => self.enforcer.enforce(wrong_type),
            _ => Err(wrong_type()),
        }
    }

    fn table(&mut self, offset: usize, ty: wasmparser::TableType) -> Result<u32, Error> {
        let element = encoding::from_wasmparser(ty.element_type.into(), offset)?;
        let ty = TableType::new(element, ty.initial, ty.maximum);
        Ok(push(&mut self.info.tables, ty))
    }

    fn memory(&mut self, offset: usize, ty: wasmparser::MemoryType) -> Result<u32, Error> {
        let label = match peek(&self.reader_at(offset))? & SECRET_MEMORY {
            0 => Label::Public,
            _ => Label::Secret,
        };
        let ty = MemoryType::new(label, ty.initial, ty.maximum);
        Ok(push(&mut self.info.memories, ty))
    }

    fn globals(&mut self) -> Result<(), Error> {
        self.check(Validator::global_section)?;
        let mut reader = self.reader_at(self.section.start());
        let count = reader.read_var_u32()?;
        self.info.global_inits.reserve_exact(count as usize);
        for _ in 0..count {
            let ty = read_global_type(&mut reader)?;
            let init = self.expression(&mut reader, Initialized::Global(ty.content()))?;
            self.info.globals.push(ty);
            self.info.global_inits.push(init);
        }
        Ok(())
    }

    fn export(&mut self, offset: usize, export: wasmparser::Export<'a>) -> Result<(), Error> {
        let item = match export.kind {
            ExternalKind::Func => Item::Func(export.index),
            ExternalKind::Table => Item::Table(export.index),
            ExternalKind::Memory => Item::Memory(export.index),
            ExternalKind::Global => Item::Global(export.index),
            _ => return Err(Error::new(ErrorKind::Malformed, offset, "malformed export")),
        };
        let name = export.name.to_owned();
        self.info.exports.push(Export { name, item });
        Ok(())
    }

    fn element_segment(&mut self, _: usize, segment: wasmparser::Element<'a>) -> Result<(), Error> {
        let mode = match segment.kind {
            ElementKind::Passive => SegmentMode::Passive,
            ElementKind::Declared => SegmentMode::Declared,
            ElementKind::Active {
                table_index,
                offset_expr,
            } => self.active(table_index.unwrap_or(0), &offset_expr)?,
        };
        let ty = match segment.items {
            ElementItems::Expressions(ty, _) if ty.is_extern_ref() => crate::ValType::ExternRef,
            _ => crate::ValType::FuncRef,
        };
        let mut items = Vec::new();
        match segment.items {
            ElementItems::Functions(funcs) => {
                items.reserve_exact(funcs.count() as usize);
                for func in funcs {
                    items.push(ConstOp::RefFunc(func?));
                }
            }
            ElementItems::Expressions(_, expressions) => {
                for expression in expressions {
                    let reader = &mut self.reader_of(&expression?);
                    self.constant(reader, Initialized::Element, |op| items.push(op))?;
                }
            }
        }
        self.info.elements.push(ElementSegment { mode, ty, items });
        Ok(())
    }

    fn data_segment(&mut self, _: usize, segment: wasmparser::Data<'a>) -> Result<(), Error> {
        let mode = match segment.kind {
            DataKind::Passive => SegmentMode::Passive,
            DataKind::Active {
                memory_index,
                offset_expr,
            } => self.active(memory_index, &offset_expr)?,
        };
        let end = self.section.original(segment.range.end);
        let bytes = end - segment.data.len()..end;
        self.info.data.push(DataSegment { mode, bytes });
        Ok(())
    }

    fn active(
        &self,
        target: u32,
        offset: &wasmparser::ConstExpr<'_>,
    ) -> Result<SegmentMode, Error> {
        let offset = self.expression(&mut self.reader_of(offset), Initialized::SegmentOffset)?;
        Ok(SegmentMode::Active { target, offset })
    }

    /// A reader of the labelled form of the expression `erased`.
    fn reader_of(&self, erased: &wasmparser::ConstExpr<'_>) -> BinaryReader<'a> {
        let start = erased.get_binary_reader().original_position();
        self.reader_at(self.section.original(start))
    }

    fn expression(
        &self,
        reader: &mut BinaryReader<'_>,
        target: Initialized,
    ) -> Result<ConstExpr, Error> {
        let mut ops = Vec::with_capacity(1);
        self.constant(reader, target, |op| ops.push(op))?;
        Ok(ops.into())
    }

    fn constant(
        &self,
        reader: &mut BinaryReader<'_>,
        target: Initialized,
        emit: impl FnMut(ConstOp),
    ) -> Result<(), Error> {
        constant::read(reader, target, &self.info.globals, self.enforcer, emit)
    }
}

/// Adds `item` to an index space, and returns its index.
fn push<T>(space: &mut Vec<T>, item: T) -> u32 {
    space.push(item);
    space.len() as u32 - 1
}
