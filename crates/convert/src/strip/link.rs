//! Writes the definitions of a module's builtins into it, where the validator has numbered them.
//! All else is copied, but for the indices of functions.

use crate::ConvertError;
use crate::sections::{self, Section};
use ctwasm_validate::{Builtin, Label, ModuleInfo, Op, OpReader, ValidModule, points_into_code};
use wasm_encoder::{Encode, Module, NameMap, SectionId};
use wasmparser::{BinaryReader, CodeSectionReader, ElementItems, ElementSectionReader};
use wasmparser::{GlobalSectionReader, Operator, TypeRef};

type Result<T> = std::result::Result<T, ctwasm_validate::Error>;

/// `erased`, which is `module` without its labels, with a function in place of each builtin.
pub(super) fn definitions(
    module: &ValidModule,
    erased: Vec<u8>,
) -> std::result::Result<Vec<u8>, ConvertError> {
    use SectionId::{Code, Custom, Data, Function, Import};
    if module.info().builtins.is_empty() {
        return Ok(erased);
    }
    let mut sections = sections::split(&erased)?;
    if !sections.iter().any(|section| section.is(Code)) {
        let last = sections.iter().rposition(|s| !s.is(Custom) && !s.is(Data));
        let empty = Section {
            id: Code as u8,
            offset: 0,
            contents: &[0],
        };
        sections.insert(last.map_or(0, |last| last + 1), empty);
    }

    let (info, mut linked) = (module.info(), Module::HEADER.to_vec());
    for section in sections.iter().filter(|section| !section.is(Function)) {
        if let Some(contents) = link(module, section).map_err(ConvertError::output)? {
            sections::append(section.id, &contents, &mut linked);
        }
        if section.is(Import) {
            let defined = &info.funcs[info.imported.funcs as usize..];
            let contents = sections::vector(defined, |ty, out| ty.encode(out));
            sections::append(Function as u8, &contents, &mut linked);
        }
    }
    Ok(linked)
}

/// The new contents of a section, unless it is left out.
fn link(module: &ValidModule, section: &Section) -> Result<Option<Vec<u8>>> {
    let (info, reader) = (module.info(), BinaryReader::new(section.contents, 0));
    // Where the section names a function.
    let mut places = Vec::new();
    if let Some((name, data)) = section.custom() {
        let header = &section.contents[..section.contents.len() - data.len()];
        let data = match name {
            "name" => names(info, data).ok(),
            _ => (!points_into_code(name)).then(|| data.to_vec()),
        };
        return Ok(data.map(|data| [header, &data].concat()));
    } else if section.is(SectionId::Import) {
        return other_imports(section.contents).map(Some);
    } else if section.is(SectionId::Code) {
        return code(module, reader).map(Some);
    } else if section.is(SectionId::Export) {
        let exports = sections::vector(&info.exports, |e, out| {
            sections::export(&e.name, e.item, out)
        });
        return Ok(Some(exports));
    } else if section.is(SectionId::Start) {
        places.push(0);
    } else if section.is(SectionId::Global) {
        for global in GlobalSectionReader::new(reader)? {
            find_in_code(global?.init_expr.get_binary_reader(), &mut places)?;
        }
    } else if section.is(SectionId::Element) {
        for segment in ElementSectionReader::new(reader)? {
            find_in_items(segment?.items, &mut places)?;
        }
    }
    renumber(module, section.contents, &places).map(Some)
}

fn other_imports(section: &[u8]) -> Result<Vec<u8>> {
    let (mut reader, mut kept) = (BinaryReader::new(section, 0), Vec::new());
    for _ in 0..reader.read_var_u32()? {
        let (start, module) = (reader.current_position(), reader.read_string()?);
        reader.skip_string()?;
        reader.read::<TypeRef>()?;
        if module != Builtin::MODULE {
            kept.push(&section[start..reader.current_position()]);
        }
    }
    Ok(sections::vector(kept, |import, out| out.extend(import)))
}

fn code(module: &ValidModule, section: BinaryReader) -> Result<Vec<u8>> {
    let builtins = module.info().builtins.iter();
    let mut bodies: Vec<_> = builtins
        .map(|b| b.definition(Label::Public).to_vec())
        .collect();
    for body in CodeSectionReader::new(section)? {
        let (body, mut places) = (body?.as_bytes(), Vec::new());
        let alone = wasmparser::FunctionBody::new(BinaryReader::new(body, 0));
        find_in_code(alone.get_binary_reader_for_operators()?, &mut places)?;
        bodies.push(renumber(module, body, &places)?);
    }
    Ok(sections::vector(bodies, |body, out| body.encode(out)))
}

fn find_in_items(items: ElementItems, places: &mut Vec<usize>) -> Result<()> {
    match items {
        ElementItems::Functions(funcs) => {
            for func in funcs.into_iter_with_offsets() {
                places.push(func?.0 as usize);
            }
        }
        ElementItems::Expressions(_, expressions) => {
            for expression in expressions {
                find_in_code(expression?.get_binary_reader(), places)?;
            }
        }
    }
    Ok(())
}

fn find_in_code(mut code: BinaryReader, places: &mut Vec<usize>) -> Result<()> {
    use Operator::{Call, RefFunc, ReturnCall};
    let start = code.original_position() as usize;
    let mut ops = OpReader::new(code.read_bytes(code.bytes_remaining())?, start);
    while !ops.is_empty() {
        let after_opcode = ops.offset() + 1;
        if let Op::Public(Call { .. } | ReturnCall { .. } | RefFunc { .. }) = ops.read()? {
            places.push(after_opcode);
        }
    }
    Ok(())
}

/// `bytes`, with the index of a function at each of `places` replaced by its linked one.
fn renumber(module: &ValidModule, bytes: &[u8], places: &[usize]) -> Result<Vec<u8>> {
    let (mut out, mut copied) = (Vec::new(), 0);
    for &place in places {
        out.extend(&bytes[copied..place]);
        let mut reader = BinaryReader::new(&bytes[place..], 0);
        module.linked_index(reader.read_var_u32()?).encode(&mut out);
        copied = place + reader.current_position();
    }
    out.extend(&bytes[copied..]);
    Ok(out)
}

/// The name section with its functions renumbered. One that is damaged is left out.
fn names(info: &ModuleInfo, section: &[u8]) -> wasmparser::Result<Vec<u8>> {
    const FUNCTIONS: u8 = 1;
    const BY_FUNCTION: [u8; 2] = [2, 3];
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
