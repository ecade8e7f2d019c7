//! Writes the main module, from the declarations of the labelled one and the code of the stripped.
//!
//! | index space | holds, in this order |
//! | --- | --- |
//! | functions | the imported, accessors, the defined, the initialiser, thunks |
//! | globals | the imported, constants, the defined, one for scratch |

use super::code::{Body, Code, Edit};
use super::constants::{self, Constant};
use super::encode::{self, Signature, Types};
use super::memories::{self, Memories};
use super::{Lowered, PARTS, tags};
use ctwasm_validate::{ConstOp, GlobalType, Item, ModuleInfo, Mutability, SegmentMode};
use ctwasm_validate::{ValType, ValidModule, points_into_code};
use wasm_encoder::{CodeSection, ConstExpr, CustomSection, DataCountSection, DataSection};
use wasm_encoder::{ElementSection, Elements, EntityType, ExportKind, ExportSection};
use wasm_encoder::{FunctionSection, GlobalSection, ImportSection, InstructionSink, MemorySection};
use wasm_encoder::{Module, NameMap, NameSection, StartSection, TableSection};

struct Writer<'a> {
    module: &'a ValidModule,
    info: &'a ModuleInfo,
    /// Absent if the memories stay in the module.
    memories: Option<&'a Memories>,
    /// Whether extended constants become imports.
    computes: bool,
    constants: Vec<Constant<'a>>,
    types: Types,
    /// The function of each thunk, and the other way round.
    thunks: Vec<u32>,
    thunk_of: Vec<Option<u32>>,
}

pub(super) fn write(
    module: &ValidModule,
    code: &Code,
    memories: Option<&Memories>,
    computes: bool,
) -> Lowered {
    let info = module.info();
    let mut writer = Writer {
        module,
        info,
        memories,
        computes,
        constants: Vec::new(),
        types: Types::of(info),
        thunks: Vec::new(),
        thunk_of: vec![None; info.funcs.len()],
    };
    let main = writer.main(code);
    let mut parts = Vec::new();
    if let Some(memories) = memories {
        parts.extend((0..info.memories.len() as u32).map(|memory| memories.part(module, memory)));
    }
    if computes {
        parts.push(constants::part(info, &writer.constants));
    }
    Lowered {
        main,
        parts,
        constants: writer.constants.len(),
        copies: memories.map(Memories::copies).unwrap_or_default(),
    }
}

impl<'a> Writer<'a> {
    fn main(&mut self, code: &Code) -> Vec<u8> {
        let info = self.info;
        // These find the constants, whose number decides the indices of globals in all the rest.
        let (globals, mut elements, data) = (self.globals(), self.elements(), self.data());
        let (funcs, bodies) = self.functions(code);
        let thunks: Vec<u32> = self.thunk_of.iter().flatten().copied().collect();
        elements.declared(Elements::Functions(thunks.into()));
        let imports = self.imports();

        let (mut tables, mut memories) = (TableSection::new(), MemorySection::new());
        for table in &info.tables[info.imported.tables as usize..] {
            tables.table(encode::table(table));
        }
        if self.memories.is_none() {
            for memory in &info.memories[info.imported.memories as usize..] {
                memories.memory(encode::memory(memory));
            }
        }
        let initialiser = self.memories.map(|_| info.funcs.len() as u32);

        let mut main = Module::new();
        main.section(&self.types.section).section(&imports);
        main.section(&funcs).section(&tables).section(&memories);
        main.section(&globals).section(&self.exports());
        if let Some(start) = initialiser.or(info.start) {
            let function_index = self.func(start);
            main.section(&StartSection { function_index });
        }
        main.section(&elements);
        main.section(&DataCountSection { count: data.len() });
        main.section(&bodies).section(&data).section(&self.names());
        for &(name, data) in &code.customs {
            if name != "name" && !points_into_code(name) {
                let (name, data) = (name.into(), data.into());
                main.section(&CustomSection { name, data });
            }
        }
        main.finish()
    }

    fn func(&self, func: u32) -> u32 {
        match self.memories {
            Some(memories) if func >= self.info.imported.funcs => func + memories.len(),
            _ => func,
        }
    }

    fn global(&self, global: u32) -> u32 {
        match global >= self.info.imported.globals {
            true => global + self.constants.len() as u32,
            false => global,
        }
    }

    /// What a reference to `func` refers to: its thunk, if its type has a tag.
    fn reference(&mut self, func: u32) -> u32 {
        if !tags::is_tagged(self.info.func_type(func)) {
            return self.func(func);
        }
        let first = self.func(self.info.funcs.len() as u32) + u32::from(self.memories.is_some());
        *self.thunk_of[func as usize].get_or_insert_with(|| {
            self.thunks.push(func);
            first + self.thunks.len() as u32 - 1
        })
    }

    fn constant(&mut self, ops: &'a [ConstOp], ty: ValType) -> ConstExpr {
        match *ops {
            [ConstOp::RefFunc(func)] => ConstExpr::ref_func(self.reference(func)),
            [_, _, ..] if self.computes => {
                self.constants.push((ops, ty));
                ConstExpr::global_get(self.info.imported.globals + self.constants.len() as u32 - 1)
            }
            _ => {
                let mut bytes = Vec::new();
                encode::expression(ops, ty, &mut InstructionSink::new(&mut bytes));
                ConstExpr::raw(bytes)
            }
        }
    }

    fn imports(&mut self) -> ImportSection {
        let mut section = ImportSection::new();
        for import in &self.info.imports {
            if self.memories.is_none() || !matches!(import.item, Item::Memory(_)) {
                let ty = encode::entity(self.info, import.item);
                section.import(&import.module, &import.name, ty);
            }
        }
        if let Some(memories) = self.memories {
            let first = encode::entity(self.info, Item::Memory(0));
            section.import(PARTS, &memories::name(0), first);
            for (name, signature) in memories.imports() {
                let ty = EntityType::Function(self.types.index(signature));
                section.import(PARTS, &name, ty);
            }
        }
        for (index, &(_, ty)) in self.constants.iter().enumerate() {
            let ty = encode::global(GlobalType::new(ty, Mutability::Const));
            section.import(PARTS, &constants::name(index), ty);
        }
        section
    }

    fn globals(&mut self) -> GlobalSection {
        let (info, mut section) = (self.info, GlobalSection::new());
        let defined = &info.globals[info.imported.globals as usize..];
        for (&ty, init) in defined.iter().zip(&info.global_inits) {
            section.global(encode::global(ty), &self.constant(init, ty.content()));
        }
        let scratch = encode::global(GlobalType::new(ValType::I32, Mutability::Var));
        section.global(scratch, &ConstExpr::i32_const(0));
        section
    }

    /// JavaScript takes the exports of split memories from their parts.
    fn exports(&self) -> ExportSection {
        let mut section = ExportSection::new();
        for export in &self.info.exports {
            let (kind, index) = match export.item {
                Item::Func(func) => (ExportKind::Func, self.func(func)),
                Item::Table(table) => (ExportKind::Table, table),
                Item::Memory(1..) if self.memories.is_some() => continue,
                Item::Memory(memory) => (ExportKind::Memory, memory),
                Item::Global(global) => (ExportKind::Global, self.global(global)),
            };
            section.export(&export.name, kind, index);
        }
        section
    }

    fn elements(&mut self) -> ElementSection {
        let mut section = ElementSection::new();
        for segment in &self.info.elements {
            let funcs = segment.items.iter().map(|item| match *item {
                ConstOp::RefFunc(func) => Some(self.reference(func)),
                _ => None,
            });
            let items = match funcs.collect::<Option<Vec<_>>>() {
                Some(funcs) if segment.ty == ValType::FuncRef => Elements::Functions(funcs.into()),
                _ => {
                    let items = segment.items.chunks(1);
                    let items = items.map(|item| self.constant(item, segment.ty)).collect();
                    Elements::Expressions(encode::reference(segment.ty), items)
                }
            };
            match &segment.mode {
                SegmentMode::Active { target, offset } => {
                    section.active(Some(*target), &self.constant(offset, ValType::I32), items)
                }
                SegmentMode::Passive => section.passive(items),
                SegmentMode::Declared => section.declared(items),
            };
        }
        section
    }

    fn data(&mut self) -> DataSection {
        let mut section = DataSection::new();
        for segment in &self.info.data {
            let bytes = self.module.bytes()[segment.bytes.clone()].iter().copied();
            match &segment.mode {
                SegmentMode::Active { target, offset } if self.memories.is_none() => {
                    section.active(*target, &self.constant(offset, ValType::I32), bytes)
                }
                _ => section.passive(bytes),
            };
        }
        section
    }

    fn functions(&mut self, code: &Code) -> (FunctionSection, CodeSection) {
        let (info, mut funcs, mut bodies) = (self.info, FunctionSection::new(), CodeSection::new());
        for &ty in &info.funcs[info.imported.funcs as usize..] {
            funcs.function(ty);
        }
        if self.memories.is_some() {
            funcs.function(self.types.index(Signature::default()));
        }
        for body in &code.bodies {
            bodies.raw(&self.body(body));
        }
        let has_tail_calls = code.has_tail_calls();
        for &func in &self.thunks {
            let ty = info.func_type(func);
            funcs.function(self.types.index(tags::signature(ty)));
            bodies.function(&tags::thunk(ty, self.func(func), has_tail_calls));
        }
        (funcs, bodies)
    }

    fn body(&mut self, body: &Body) -> Vec<u8> {
        let (mut out, mut copied) = (Vec::new(), 0);
        for (range, edit) in &body.edits {
            out.extend(&body.bytes[copied..range.start]);
            self.edit(edit, &mut out);
            copied = range.end;
        }
        out.extend(&body.bytes[copied..]);
        out
    }

    fn edit(&mut self, edit: &Edit, out: &mut Vec<u8>) {
        let first_accessor = self.info.imported.funcs;
        let sink = &mut InstructionSink::new(out);
        match *edit {
            Edit::Call { func, is_tail } if is_tail => sink.return_call(self.func(func)),
            Edit::Call { func, .. } => sink.call(self.func(func)),
            Edit::CallIndirect { ty, table, is_tail } => match (self.tag(ty, sink), is_tail) {
                (ty, true) => sink.return_call_indirect(table, ty),
                (ty, false) => sink.call_indirect(table, ty),
            },
            Edit::RefFunc(func) => sink.ref_func(self.reference(func)),
            Edit::GlobalGet(global) => sink.global_get(self.global(global)),
            Edit::GlobalSet(global) => sink.global_set(self.global(global)),
            Edit::Accessor(number) => sink.call(first_accessor + number),
            Edit::DataDrop(segment) => {
                let all = 0..self.info.memories.len() as u32;
                for number in all.filter_map(|memory| self.memories?.dropper(memory, segment)) {
                    sink.call(first_accessor + number);
                }
                sink.data_drop(segment)
            }
            #[expect(clippy::needless_return, reason = "the other arms give the sink")]
            Edit::Replace(ref bytes) => return out.extend(bytes),
        };
    }

    /// Puts the tag of type `index` under the index of an indirect call, and gives the type to call.
    fn tag(&mut self, index: u32, sink: &mut InstructionSink) -> u32 {
        let ty = &self.info.types[index as usize];
        if !tags::is_tagged(ty) {
            return index;
        }
        let scratch = self.global(self.info.globals.len() as u32);
        tags::push(ty, sink.global_set(scratch));
        sink.global_get(scratch);
        self.types.index(tags::signature(ty))
    }

    /// The names of the functions, for the engine's stack traces.
    fn names(&self) -> NameSection {
        let mut names = NameMap::new();
        for (&func, name) in self.info.func_names.iter() {
            if (func as usize) < self.info.funcs.len() {
                names.append(self.func(func), name);
            }
        }
        let mut section = NameSection::new();
        section.functions(&names);
        section
    }
}
