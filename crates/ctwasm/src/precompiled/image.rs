//! An image as bytes: its code, and then each of its tables as a list of words.

use super::settings::Settings;
use super::wire::{Reader, Writer, number, value};
use ctwasm_abi::{Function, Image, Inlined, Origin, Positions, Role, TrapKind};
use ctwasm_validate::{ValType, limits};

const TRAPS: [TrapKind; 11] = [
    TrapKind::Unreachable,
    TrapKind::MemoryOutOfBounds,
    TrapKind::TableOutOfBounds,
    TrapKind::UndefinedElement,
    TrapKind::UninitializedElement,
    TrapKind::BadSignature,
    TrapKind::IntegerOverflow,
    TrapKind::DivisionByZero,
    TrapKind::BadConversion,
    TrapKind::StackOverflow,
    TrapKind::Interrupt,
];

/// A role is the number of one of these, or else a function's index that counts on from them.
const MARKERS: [ValType; 3] = [ValType::S32, ValType::S64, ValType::S128];

const NO_ENTRY: u32 = u32::MAX;

pub(super) fn write(out: &mut Writer, image: &Image, code: &[u8]) {
    out.string(code);
    out.list(&image.functions, |Function { role, range }| {
        let role = match role {
            Role::Declassify(ty) => number(&MARKERS, ty),
            Role::Wasm(func) => MARKERS.len() as u32 + func,
        };
        [role, range.start, range.end]
    });
    out.list(&image.entries, |entry| [entry.unwrap_or(NO_ENTRY)]);
    out.list(&image.traps, |(at, kind)| [*at, number(&TRAPS, kind)]);
    let Positions { sites, inlined } = &image.positions;
    out.list(sites, |(at, origin)| [*at, origin.to_bits()]);
    out.list(inlined, |i| [i.call, i.callee, i.within.to_bits()]);
}

pub(super) fn read(from: &mut Reader, settings: &Settings) -> Option<Image> {
    let function = |[role, start, end]: [u32; 3]| {
        let role = match value(&MARKERS, role) {
            Some(ty) => Role::Declassify(ty),
            None => Role::Wasm(role - MARKERS.len() as u32),
        };
        let range = start..end;
        Some(Function { role, range })
    };
    let inlined = |[call, callee, within]: [u32; 3]| {
        let within = Origin::from_bits(within);
        Some(Inlined {
            call,
            callee,
            within,
        })
    };
    Some(Image {
        arch: settings.arch,
        bounds: settings.bounds,
        code: (from.string().filter(|code| code.len() <= limits::CODE_SIZE))?.to_vec(),
        functions: from.list(function)?,
        entries: from.list(|[at]| Some((at != NO_ENTRY).then_some(at)))?,
        traps: from.list(|[at, kind]| Some((at, value(&TRAPS, kind)?)))?,
        positions: Positions {
            sites: from.list(|[at, origin]| Some((at, Origin::from_bits(origin))))?,
            inlined: from.list(inlined)?,
        },
    })
}
