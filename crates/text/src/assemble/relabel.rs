//! Puts the labels back into the plain binary that `wast` has encoded.
//!
//! The syntax tree and the binary have their declarations and instructions in the same order. So
//! a list of [`Mark`]s from the one is read in step with the sites of the other.

use super::Assembled;
use super::plain::Plain;
use crate::error::token_span;
use crate::{Error, stand_in};
use ctwasm_validate::encoding::{SECRET_MEMORY, UNTRUSTED_FUNC, val_type_byte};
use ctwasm_validate::{ErrorKind, Mnemonic, Opcode, Site, SiteKind, Trust, rewrite, scan};
use wasm_encoder::SectionId;
use wast::core::{DataKind, ElemKind, ElemPayload, Expression, FuncKind, GlobalKind};
use wast::core::{ImportItems, ModuleField};
use wast::token::Span;

/// A declaration or an instruction of the source.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    offset: usize,
    is_instruction: bool,
    labelled: Option<Mnemonic>,
}

/// The marks of a module whose names are resolved, in the order of the binary format.
pub(super) fn marks(fields: &[ModuleField<'_>], plain: &Plain<'_>) -> Result<Vec<Mark>, Error> {
    use SectionId::*;
    let mut starts = fields.iter().filter_map(|field| match field {
        ModuleField::Start(func) => Some(plain.locate(func.span()).0),
        _ => None,
    });
    if let Some(second) = starts.nth(1) {
        return Err(Error::malformed("multiple start sections").at(plain.source(), second));
    }

    let mut marks = Marks {
        plain,
        list: Vec::new(),
    };
    let sections = [
        Type, Import, Function, Table, Memory, Global, Export, Start, Element, Code, Data,
    ];
    for section in sections {
        fields.iter().for_each(|field| marks.field(section, field));
    }
    Ok(marks.list)
}

struct Marks<'p> {
    plain: &'p Plain<'p>,
    list: Vec<Mark>,
}

impl Marks<'_> {
    fn field(&mut self, section: SectionId, field: &ModuleField<'_>) {
        match (section, field) {
            (SectionId::Type, ModuleField::Type(ty)) => self.entry(ty.span),
            (SectionId::Import, ModuleField::Import(import)) => self.entry(match &import.items {
                ImportItems::Single { sig, .. } => sig.span,
                _ => import.span,
            }),
            (SectionId::Function, ModuleField::Func(func)) => self.entry(func.span),
            (SectionId::Table, ModuleField::Table(table)) => self.entry(table.span),
            (SectionId::Memory, ModuleField::Memory(memory)) => self.entry(memory.span),
            (SectionId::Global, ModuleField::Global(global)) => {
                self.entry(global.span);
                if let GlobalKind::Inline(init) = &global.kind {
                    self.expression(init, global.span);
                }
            }
            (SectionId::Export, ModuleField::Export(export)) => self.entry(export.span),
            (SectionId::Start, ModuleField::Start(func)) => self.entry(func.span()),
            (SectionId::Element, ModuleField::Elem(segment)) => {
                self.entry(segment.span);
                if let ElemKind::Active { offset, .. } = &segment.kind {
                    self.expression(offset, segment.span);
                }
                if let ElemPayload::Exprs { exprs, .. } = &segment.payload {
                    exprs
                        .iter()
                        .for_each(|item| self.expression(item, segment.span));
                }
            }
            (SectionId::Code, ModuleField::Func(func)) => {
                self.entry(func.span);
                if let FuncKind::Inline { expression, .. } = &func.kind {
                    self.expression(expression, func.span);
                }
            }
            (SectionId::Data, ModuleField::Data(segment)) => {
                self.entry(segment.span);
                if let DataKind::Active { offset, .. } = &segment.kind {
                    self.expression(offset, segment.span);
                }
            }
            _ => {}
        }
    }

    fn entry(&mut self, span: Span) {
        self.push(span, false);
    }

    /// An instruction that the source only implies, such as the last `end`, is marked at `owner`.
    fn expression(&mut self, expression: &Expression<'_>, owner: Span) {
        let spans = expression.instr_spans.as_deref().unwrap_or(&[]);
        for i in 0..=expression.instrs.len() {
            self.push(spans.get(i).copied().unwrap_or(owner), true);
        }
    }

    fn push(&mut self, span: Span, is_instruction: bool) {
        let (offset, labelled) = self.plain.locate(span);
        self.list.push(Mark {
            offset,
            is_instruction,
            labelled,
        });
    }
}

/// Why relabelling stopped.
enum Stop {
    /// The plain binary is not one that we can read.
    Binary(ctwasm_validate::Error),
    /// The last mark does not fit its site.
    Mismatch(&'static str),
}

impl From<ctwasm_validate::Error> for Stop {
    fn from(error: ctwasm_validate::Error) -> Self {
        Self::Binary(error)
    }
}

struct Relabeller<'a> {
    plain: &'a Plain<'a>,
    marks: std::slice::Iter<'a, Mark>,
    current: Option<&'a Mark>,
    trusts: std::slice::Iter<'a, Trust>,
}

pub(super) fn relabel(
    binary: &[u8],
    marks: &[Mark],
    trusts: &[Trust],
    plain: &Plain<'_>,
) -> Result<Assembled, Error> {
    let mut relabeller = Relabeller {
        plain,
        marks: marks.iter(),
        current: None,
        trusts: trusts.iter(),
    };
    let relabelled = rewrite(binary, |site, out| relabeller.site(site, out));
    let bytes = relabelled.map_err(|stop| relabeller.explain(stop))?;
    // Text that another tool printed may carry the DWARF of code that was laid out differently.
    let bytes = ctwasm_validate::without_debug_info(&bytes)?;

    let mut spans = Vec::with_capacity(marks.len());
    let mut marks = marks.iter();
    scan(&bytes, |site| {
        if has_mark(site) {
            let span = marks
                .next()
                .map(|mark| token_span(plain.source(), mark.offset));
            spans.extend(span.map(|span| (site.offset, span)));
        }
        Ok::<_, Error>(())
    })?;
    Ok(Assembled { bytes, spans })
}

fn has_mark(site: Site<'_>) -> bool {
    matches!(site.kind, SiteKind::Entry(_) | SiteKind::Instruction(_))
}

impl Relabeller<'_> {
    fn site(&mut self, site: Site<'_>, out: &mut Vec<u8>) -> Result<(), Stop> {
        if has_mark(site) {
            self.current = self.marks.next().or(self.current);
        }
        let is_instruction = matches!(site.kind, SiteKind::Instruction(_));
        let mark = self
            .current
            .filter(|mark| !has_mark(site) || mark.is_instruction == is_instruction);
        let mark = mark.ok_or(Stop::Mismatch(
            "unexpected token: a block is not closed where it ends",
        ))?;
        match (site.kind, site.bytes) {
            (SiteKind::FuncForm, _) if self.trusts.next() == Some(&Trust::Untrusted) => {
                out.push(UNTRUSTED_FUNC);
            }
            (SiteKind::MemoryFlags, [flags]) if self.plain.is_secret_memory(mark.offset) => {
                out.push(flags | SECRET_MEMORY);
            }
            (SiteKind::ValType, &[byte]) => {
                let stand_in = stand_in::find(|stand_in| stand_in.byte == byte);
                out.push(stand_in.map_or(byte, |stand_in| val_type_byte(stand_in.secret)));
            }
            (SiteKind::Instruction(Mnemonic::Public(opcode)), bytes) => match mark.labelled {
                Some(_) if opcode == Opcode::TypedSelect => {
                    return Err(Stop::Mismatch(
                        "unexpected token: `secret_select` takes no type",
                    ));
                }
                Some(labelled) => labelled.encode(bytes, out),
                None => out.extend(bytes),
            },
            // What `wast` encodes with our prefix is not ours, and must not pass for it.
            (SiteKind::Instruction(_), _) => return Err(Stop::Mismatch("unknown operator")),
            (_, bytes) => out.extend(bytes),
        }
        Ok(())
    }

    fn explain(&mut self, stop: Stop) -> Error {
        let (error, mark) = match stop {
            Stop::Mismatch(message) => (Error::new(ErrorKind::Malformed, message), self.current),
            // An instruction that cannot be read has not been reached, but a declaration has.
            Stop::Binary(error) => {
                let unread = self.marks.next().filter(|mark| mark.is_instruction);
                // The text allows 64 bits in these, for memory64.
                let error = match (error.message().starts_with("invalid var_u32"), unread) {
                    (true, Some(_)) => {
                        Error::malformed("offset out of range: it must fit in 32 bits")
                    }
                    (true, None) => Error::malformed("size out of range: it must fit in 32 bits"),
                    (false, _) => Error::without_offset(&error),
                };
                (error, unread.or(self.current))
            }
        };
        error.at(self.plain.source(), mark.map_or(0, |mark| mark.offset))
    }
}
