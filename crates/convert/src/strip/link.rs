//! Writes the definitions of a module's builtins into it, where the validator has numbered them.

use crate::{ConvertError, ConvertErrorKind, sections};
use ctwasm_validate::{Builtin, Features, Label, ValidModule, points_into_code};
use std::convert::Infallible;
use wasm_encoder::reencode::{Error, Reencode, utils};
use wasm_encoder::{CodeSection, CustomSection, Encode, FunctionSection, ImportSection, Module};
use wasm_encoder::{NameMap, SectionId};
use wasmparser::{BinaryReader, CodeSectionReader, CustomSectionReader, FunctionSectionReader};
use wasmparser::{Imports, Parser};

/// `erased`, which is `module` without its labels, with a function in place of each builtin.
pub(super) fn definitions(module: &ValidModule, erased: Vec<u8>) -> Result<Vec<u8>, ConvertError> {
    if module.info().builtins.is_empty() {
        return Ok(erased);
    }
    let mut parser = Parser::new(0);
    parser.set_features(Features::ALL.to_wasmparser());
    let mut linked = Module::new();
    let copied = Linker(module).parse_core_module(&mut linked, parser, &erased);
    copied.map_err(|error| {
        let message = format!("cannot link the builtins: {error}");
        ConvertError::new(ConvertErrorKind::Invalid, message)
    })?;
    Ok(linked.finish())
}

struct Linker<'a>(&'a ValidModule);

impl Linker<'_> {
    fn declare_functions(&self, section: &mut FunctionSection) {
        let info = self.0.info();
        for &ty in &info.funcs[info.imported.funcs as usize..] {
            section.function(ty);
        }
    }

    fn define_builtins(&self, section: &mut CodeSection) {
        for builtin in &self.0.info().builtins {
            section.raw(builtin.definition(Label::Public));
        }
    }

    /// The name section with its functions renumbered. One that is damaged is left out.
    fn names(&self, section: &[u8]) -> wasmparser::Result<Vec<u8>> {
        const FUNCTIONS: u8 = 1;
        const BY_FUNCTION: [u8; 2] = [2, 3];
        let info = self.0.info();
        let first_own = info.imported.funcs + info.builtins.len() as u32;
        let mut out = Vec::new();
        for part in sections::entries(section, 0)? {
            let mut contents = Vec::new();
            if part.id == FUNCTIONS {
                let mut names = NameMap::new();
                (info.func_names.iter()).for_each(|(&func, name)| names.append(func, name));
                names.encode(&mut contents);
            } else if BY_FUNCTION.contains(&part.id) {
                contents = entries_from(first_own, part.contents)?;
            } else {
                contents.extend(part.contents);
            }
            sections::append(part.id, &contents, &mut out);
        }
        Ok(out)
    }
}

/// The names of the locals or labels of the functions from `first` on, whose indices stay.
fn entries_from(first: u32, map: &[u8]) -> wasmparser::Result<Vec<u8>> {
    let mut reader = BinaryReader::new(map, 0);
    let mut kept = Vec::new();
    for _ in 0..reader.read_var_u32()? {
        let start = reader.current_position();
        let func = reader.read_var_u32()?;
        for _ in 0..reader.read_var_u32()? {
            reader.read_var_u32()?;
            reader.skip_string()?;
        }
        if func >= first {
            kept.push(&map[start..reader.current_position()]);
        }
    }
    Ok(sections::vector(kept, |entry, out| out.extend(entry)))
}

impl Reencode for Linker<'_> {
    type Error = Infallible;

    fn function_index(&mut self, func: u32) -> Result<u32, Error> {
        Ok(self.0.linked_index(func))
    }

    fn parse_imports(
        &mut self,
        section: &mut ImportSection,
        imports: Imports<'_>,
    ) -> Result<(), Error> {
        match imports {
            Imports::Single(_, import) if import.module == Builtin::MODULE => Ok(()),
            _ => utils::parse_imports(self, section, imports),
        }
    }

    fn parse_function_section(
        &mut self,
        section: &mut FunctionSection,
        _: FunctionSectionReader<'_>,
    ) -> Result<(), Error> {
        self.declare_functions(section);
        Ok(())
    }

    fn parse_code_section(
        &mut self,
        section: &mut CodeSection,
        bodies: CodeSectionReader<'_>,
    ) -> Result<(), Error> {
        self.define_builtins(section);
        utils::parse_code_section(self, section, bodies)
    }

    /// Adds the function section and the code section to a module that had none.
    fn intersperse_section_hook(
        &mut self,
        module: &mut Module,
        after: Option<SectionId>,
        before: Option<SectionId>,
    ) -> Result<(), Error> {
        use SectionId::{Code, Data, Function, Import};
        if after == Some(Import) && before != Some(Function) {
            let mut section = FunctionSection::new();
            self.declare_functions(&mut section);
            module.section(&section);
        }
        if matches!(before, Some(Data) | None) && !matches!(after, Some(Code | Data)) {
            let mut section = CodeSection::new();
            self.define_builtins(&mut section);
            module.section(&section);
        }
        Ok(())
    }

    fn parse_custom_section(
        &mut self,
        module: &mut Module,
        section: CustomSectionReader<'_>,
    ) -> Result<(), Error> {
        let data = match section.name() {
            "name" => self.names(section.data()).ok().map(Into::into),
            name if points_into_code(name) => None,
            _ => Some(section.data().into()),
        };
        if let Some(data) = data {
            let name = section.name().into();
            module.section(&CustomSection { name, data });
        }
        Ok(())
    }
}
