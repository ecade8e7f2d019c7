//! Stage 5, if a secret seems to leak: gives the low half of an `i64` a label of its own.
//!
//! A counter and a nonce may share one `i64`, of which only the counter steers anything. So in the
//! functions through which the leaks run, the low half of each `i64` is computed a second time, as
//! an `i32` that depends on low halves alone. The result is plain WebAssembly that computes the
//! same, and is labelled from the start.

mod body;

use super::collect::Input;
use super::flow::Flows;
use super::flow::access::AccessKind;
use super::flow::graph::Node;
use super::flow::plan::Action;
use crate::sections::{self, vector};
use body::Selection;
use ctwasm_validate::{
    Features, FuncType, Item, Opcode, Trust, ValType, encoding, points_into_code,
};
use rustc_hash::FxHashSet;
use wasm_encoder::{Encode, Function, Module, SectionId};
use wasmparser::{Parser, ValidPayload, Validator};

/// The part of the name section that names locals, whose indices change.
const LOCAL_NAMES: u8 = 2;

/// A module with its low halves split off.
pub(crate) struct Unpacked {
    pub bytes: Vec<u8>,
    /// The offset of each instruction, and the one that it had.
    pub moved: Vec<(usize, usize)>,
}

/// Splits the values among the `blamed` nodes, if any is packed.
pub(crate) fn unpack(
    input: &Input<'_>,
    flows: &Flows<'_>,
    blamed: &FxHashSet<Node>,
) -> Option<Unpacked> {
    let info = input.module.info();
    let is_labelled =
        info.has_secrets || info.types.iter().any(|ty| ty.trust() == Trust::Untrusted);
    let selection = select(input, flows, blamed).filter(|_| !is_labelled)?;

    let mut bodies = Vec::new();
    let mut validator = Validator::new_with_features(Features::ALL.to_wasmparser());
    for payload in Parser::new(0).parse_all(input.module.bytes()) {
        if let ValidPayload::Func(func, body) = validator.payload(&payload.ok()?).ok()? {
            bodies.push(body::rewrite(input.module, &selection, func, &body).ok()?);
        }
    }

    // A function that takes low halves keeps its index. The host calls a new one, which finds them.
    let (mut types, mut funcs, mut exports) =
        (info.types.clone(), info.funcs.clone(), info.exports.clone());
    for (&func, params) in &selection.params {
        let old = info.func_type(func);
        let all = old
            .params()
            .iter()
            .copied()
            .chain(params.iter().map(|_| ValType::I32));
        funcs[func as usize] = types.len() as u32;
        types.push(FuncType::new(
            Trust::Trusted,
            all,
            old.results().iter().copied(),
        ));
        if exports.iter().any(|export| export.item == Item::Func(func)) {
            let mut wrapper = Function::new([]);
            let mut code = wrapper.instructions();
            (0..old.params().len() as u32).for_each(|index| _ = code.local_get(index));
            params
                .iter()
                .for_each(|&index| _ = code.local_get(index).i32_wrap_i64());
            code.call(func).end();
            bodies.push((wrapper.into_raw_body(), Vec::new()));
            for export in exports
                .iter_mut()
                .filter(|export| export.item == Item::Func(func))
            {
                export.item = Item::Func(funcs.len() as u32);
            }
            funcs.push(info.funcs[func as usize]);
        }
    }

    let (mut bytes, mut moved) = (Module::HEADER.to_vec(), Vec::new());
    for section in input.sections {
        let contents = match section.custom() {
            Some((name, _)) if points_into_code(name) => continue,
            Some((name @ "name", parts)) => {
                let mut out = Vec::new();
                name.encode(&mut out);
                for part in sections::entries(parts, 0)
                    .ok()?
                    .iter()
                    .filter(|part| part.id != LOCAL_NAMES)
                {
                    sections::append(part.id, part.contents, &mut out);
                }
                out
            }
            _ if section.is(SectionId::Type) => vector(&types, encoding::encode_func_type),
            _ if section.is(SectionId::Function) => {
                vector(&funcs[info.imported.funcs as usize..], |ty, out| {
                    ty.encode(out)
                })
            }
            _ if section.is(SectionId::Export) => vector(&exports, |export, out| {
                sections::export(&export.name, export.item, out)
            }),
            _ if section.is(SectionId::Code) => vector(&bodies, |(body, _), out| body.encode(out)),
            _ => section.contents.to_vec(),
        };
        sections::append(section.id, &contents, &mut bytes);
        if section.is(SectionId::Code) {
            let mut end = bytes.len();
            for (body, offsets) in bodies.iter().rev() {
                let start = end - body.len();
                moved.extend(offsets.iter().rev().map(|&(new, old)| (start + new, old)));
                let mut size = Vec::new();
                body.len().encode(&mut size);
                end = start - size.len();
            }
            moved.reverse();
        }
    }
    Some(Unpacked { bytes, moved })
}

/// What to split. Nothing is packed unless something is shifted up.
fn select(input: &Input<'_>, flows: &Flows<'_>, blamed: &FxHashSet<Node>) -> Option<Selection> {
    if blamed.is_empty() {
        return None;
    }
    let (info, mut selection, mut shifts) = (input.info, Selection::default(), false);
    let mut all_shifts = FxHashSet::default();
    let taken: FxHashSet<_> = input.references.taken().collect();
    for (func, plan) in (info.imported.funcs..).zip(&flows.plans) {
        let mut values = plan.values.iter();
        if values.any(|value| value.ty == ValType::I64 && blamed.contains(&value.made)) {
            selection.funcs.insert(func);
        }
        for instr in &plan.instrs {
            if let Action::Twin(Opcode::I64Shl, node) = instr.action {
                all_shifts.insert(node);
                shifts |= blamed.contains(&node);
            }
        }
        let params = (0..)
            .zip(info.func_type(func).params())
            .zip(flows.graph.funcs[func as usize].params.clone());
        let params =
            params.filter(|&((_, &ty), node)| ty == ValType::I64 && blamed.contains(&node));
        let params: Vec<_> = params.map(|((index, _), _)| index).collect();
        if !params.is_empty() && !taken.contains(&func) {
            selection.funcs.insert(func);
            selection.params.insert(func, params);
        }
    }
    for &(caller, callee) in &input.references.direct_calls {
        if selection.params.contains_key(&callee) {
            selection.funcs.insert(caller);
        }
    }
    let spans = flows
        .accesses
        .iter()
        .filter_map(|access| match access.kind {
            AccessKind::Load(span) | AccessKind::Store(span) => Some((access.site, span)),
            _ => None,
        });
    let mut fields = FxHashSet::default();
    for (site, span) in spans
        .clone()
        .filter(|(_, span)| blamed.contains(&span.value))
    {
        selection.accesses.insert(site.offset);
        fields.extend((span.width == 8).then_some(span.offset));
    }
    // Another export may have packed the field that a leak is loaded from.
    let preds = flows.graph.preds();
    let is_shift = |node: &Node| all_shifts.contains(&flows.graph.base(&preds, *node).0);
    for (site, span) in spans.filter(|(_, span)| span.width == 8 && fields.contains(&span.offset)) {
        let value = flows.graph.base(&preds, span.value).0;
        if value != span.value && (is_shift(&value) || preds.of(value).iter().any(is_shift)) {
            selection.accesses.insert(site.offset);
            selection.funcs.insert(site.func);
            shifts = true;
        }
    }
    shifts.then_some(selection)
}
