//! Copies a binary module with edits at its [`Site`]s. Erasing the labels is one such edit.

use crate::encoding::{SECRET_MEMORY, TRUSTED_FUNC, secret_type, val_type_byte};
use crate::mnemonic::{RESERVED_CODES, SIGN_EXTENSION_SHIFT};
use crate::scan::{Part, PartKind, parts};
use crate::{Error, Mnemonic, Site, SiteKind};
use wasm_encoder::{Encode, Module, SectionId};
use wasmparser::BinaryReader;

/// Copies `module`, letting `edit` append what is to stand at each site in place of its bytes.
/// The sizes of sections and bodies follow. If the code changes, the sections that
/// [point into it](points_into_code) are left out.
pub fn rewrite<'a, E: From<Error>>(
    module: &'a [u8],
    mut edit: impl FnMut(Site<'a>, &mut Vec<u8>) -> Result<(), E>,
) -> Result<Vec<u8>, E> {
    let (mut sections, mut moved) = (Vec::new(), false);
    let parts = parts(module)?;
    for group in parts.chunk_by(|_, next| next.kind == PartKind::Body) {
        let [section, bodies @ ..] = group else {
            continue;
        };
        let PartKind::Section(id) = section.kind else {
            continue;
        };
        let mut contents = Vec::new();
        if id == SectionId::Code {
            bodies.len().encode(&mut contents);
            for body in bodies {
                rewrite_part(module, body, &mut edit)?.encode(&mut contents);
            }
            moved = contents != module[section.range.clone()];
        } else {
            contents = rewrite_part(module, section, &mut edit)?;
        }
        sections.push((id, contents));
    }
    let sections = sections.iter().map(|(id, contents)| (*id, &contents[..]));
    Ok(join(sections, |name| moved && points_into_code(name)))
}

/// Whether the custom section `name` refers to offsets in the code, as DWARF does.
pub fn points_into_code(name: &str) -> bool {
    [".debug_", "reloc.", CODE_METADATA]
        .iter()
        .any(|prefix| name.starts_with(prefix))
        || ["linking", "sourceMappingURL", "external_debug_info"].contains(&name)
}

/// The prefix of the sections that the text format writes beside their instructions.
const CODE_METADATA: &str = "metadata.code.";

/// `module` without the sections that [point into its code](points_into_code) by offsets that the
/// text format cannot keep true.
pub fn without_debug_info(module: &[u8]) -> Result<Vec<u8>, Error> {
    let sections = parts(module)?
        .into_iter()
        .filter_map(|part| match part.kind {
            PartKind::Section(id) => Some((id, &module[part.range])),
            PartKind::Body => None,
        });
    Ok(join(sections, |name| {
        points_into_code(name) && !name.starts_with(CODE_METADATA)
    }))
}

/// A module of `sections`, but for the custom ones whose names `omit` accepts.
fn join<'a>(
    sections: impl Iterator<Item = (SectionId, &'a [u8])>,
    omit: impl Fn(&str) -> bool,
) -> Vec<u8> {
    let mut out = Module::HEADER.to_vec();
    for (id, contents) in sections {
        if id != SectionId::Custom
            || !BinaryReader::new(contents, 0)
                .read_string()
                .is_ok_and(&omit)
        {
            out.push(id as u8);
            contents.encode(&mut out);
        }
    }
    out
}

fn rewrite_part<'a, E: From<Error>>(
    module: &'a [u8],
    part: &Part,
    edit: &mut impl FnMut(Site<'a>, &mut Vec<u8>) -> Result<(), E>,
) -> Result<Vec<u8>, E> {
    let mut out = Vec::with_capacity(part.range.len());
    let mut copied = part.range.start;
    part.scan(module, &mut |site: Site<'a>| {
        out.extend_from_slice(&module[copied..site.offset]);
        copied = site.offset + site.bytes.len();
        edit(site, &mut out)
    })?;
    out.extend_from_slice(&module[copied..part.range.end]);
    Ok(out)
}

/// The plain WebAssembly module that is left of `module` without its labels and conversions.
///
/// It computes the same, but `secret_select` becomes a `select`, on which an engine may branch.
pub fn erase(module: &[u8]) -> Result<Vec<u8>, Error> {
    rewrite(module, |site, out| {
        erase_site(site, out);
        Ok(())
    })
}

/// Appends what is left of `site` without its label.
pub fn erase_site(site: Site<'_>, out: &mut Vec<u8>) {
    match (site.kind, site.bytes) {
        (SiteKind::FuncForm, _) => out.push(TRUSTED_FUNC),
        (SiteKind::MemoryFlags, [flags]) => out.push(flags & !SECRET_MEMORY),
        (SiteKind::ValType, &[byte]) => {
            out.push(secret_type(byte).map_or(byte, |ty| val_type_byte(ty.to_public())));
        }
        (SiteKind::Instruction(Mnemonic::Secret(_)), [_, code])
            if RESERVED_CODES.contains(code) =>
        {
            out.push(code - SIGN_EXTENSION_SHIFT);
        }
        (SiteKind::Instruction(Mnemonic::Secret(_)), [_, public @ ..]) => out.extend(public),
        (SiteKind::Instruction(Mnemonic::Classify(_) | Mnemonic::Declassify(_)), _) => {}
        (_, bytes) => out.extend(bytes),
    }
}

/// Whether `site` carries a label that plain WebAssembly lacks.
#[inline]
pub(crate) fn is_labelled(site: Site<'_>) -> bool {
    match (site.kind, site.bytes) {
        (SiteKind::FuncForm, [form]) => *form != TRUSTED_FUNC,
        (SiteKind::MemoryFlags, [flags]) => flags & SECRET_MEMORY != 0,
        (SiteKind::ValType, &[byte]) => secret_type(byte).is_some(),
        (SiteKind::Instruction(mnemonic), _) => !matches!(mnemonic, Mnemonic::Public(_)),
        _ => false,
    }
}
