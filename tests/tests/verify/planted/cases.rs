//! Reads the planted cases.
//!
//! They are in files for each target, with blank lines between them. A case has its name; then the
//! violation or `Accepted`, perhaps `explicit` for that mode of bounds, and perhaps the function's
//! parameters and results; then its instructions: bytes, as an assembler's listing gives them, and
//! text. `@` names a sequence of `parts.txt`. `!` marks the instruction that must be refused, and
//! `?` one that is also left out of the table of traps.

use crate::{assemble, valid};
use ctwasm_abi::{Arch, Bounds, Function, Image, Role, TrapKind};
use ctwasm_validate::{Features, ValType, erase, validate};
use ctwasm_verify::{Error, Report, verify};

/// The offset of a case's code. Before it lie its callees, four bytes apart.
const START: u32 = 32;

const CALLEES: [Role; 5] = [
    Role::Wasm(1),
    Role::Wasm(2),
    Role::Wasm(3),
    Role::Declassify(ValType::S32),
    Role::Wasm(4),
];
pub(super) const PLANTED: Role = Role::Wasm(5);

/// The module that a case claims to implement, with the offsets of its context.
fn module(signature: &str) -> String {
    format!(
        r#"(module
            (type (func untrusted (param i32)))                ;; 160: signature
            (type (func untrusted (param s32)))                ;; 168: signature
            (import "" "" (func (type 0)))                     ;; 128: code, 136: context
            (memory secret 1)                                  ;; 16: base, 24: region
            (memory 1)                                         ;; 32: base, 40: region
            (global (mut s64) (s64.const 0))                   ;; 48
            (global (mut i64) (i64.const 0))                   ;; 64
            (global i64 (i64.const 0))                         ;; 80
            (global (mut funcref) (ref.null func))             ;; 96
            (table 2 funcref)                                  ;; 112: region
            (table 2 externref)                                ;; 120: region
            (elem func 0)
            (func $sink (type 0))
            (func $source untrusted (result s32) unreachable)
            (func $trusted (drop (i32.declassify (s32.const 0))))
            (func $wide untrusted (param i64 i64 i64 i64 i64 i64 i64))
            (func $planted untrusted {signature} unreachable))"#
    )
}

pub(super) struct Case {
    pub(super) name: &'static str,
    pub(super) verdict: &'static str,
    pub(super) module: String,
    pub(super) image: Image,
    pub(super) refused_at: u32,
}

impl Case {
    /// Verifies the same code for the module with its labels erased, which has no marker.
    pub(super) fn without_labels(&self) -> Result<Report, Error> {
        let plain = validate(&erase(&assemble(&self.module)).unwrap(), Features::ALL).unwrap();
        assert!(!plain.info().has_secrets);
        let mut image = self.image.clone();
        image
            .functions
            .retain(|function| matches!(function.role, Role::Wasm(_)));
        verify(plain.info(), &image)
    }

    pub(super) fn error(&self) -> Error {
        verify(valid(&self.module).info(), &self.image).expect_err(self.name)
    }
}

/// The files of one target.
struct Files {
    parts: &'static str,
    leaks: &'static str,
    escapes: &'static str,
}

fn files(arch: Arch) -> Files {
    match arch {
        Arch::X86_64 => Files {
            parts: include_str!("x86_64/parts.txt"),
            leaks: include_str!("x86_64/leaks.txt"),
            escapes: include_str!("x86_64/escapes.txt"),
        },
        _ => Files {
            parts: include_str!("aarch64/parts.txt"),
            leaks: include_str!("aarch64/leaks.txt"),
            escapes: include_str!("aarch64/escapes.txt"),
        },
    }
}

pub(super) fn leaks(arch: Arch) -> Vec<Case> {
    read(arch, files(arch).leaks)
}

pub(super) fn escapes(arch: Arch) -> Vec<Case> {
    read(arch, files(arch).escapes)
}

pub(super) fn named(arch: Arch, name: &str) -> Case {
    let mut cases = leaks(arch).into_iter();
    cases.find(|case| case.name == name).unwrap()
}

/// The lines of a part, or else the line itself.
fn expand(arch: Arch, line: &'static str) -> Vec<&'static str> {
    if !line[2..].starts_with('@') {
        return vec![line];
    }
    let mut parts = files(arch).parts.split("\n\n").map(str::lines);
    let part = parts.find(|part| part.clone().next() == Some(&line[2..]));
    part.unwrap().skip(1).collect()
}

/// Whether a compiler would have to list an instruction among the traps.
fn may_trap(text: &str) -> bool {
    let traps = ["ud2", "udf", "div"].iter().any(|name| text.contains(name));
    traps || text.contains('[') && !text.contains("sp")
}

fn read(arch: Arch, file: &'static str) -> Vec<Case> {
    let trap: &[u8] = if arch == Arch::X86_64 {
        &[0x0f, 0x0b]
    } else {
        &[0]
    };
    let case = |text: &'static str| {
        let mut lines = text.lines();
        let (name, verdict) = (lines.next().unwrap(), lines.next().unwrap());
        let (verdict, rest) = verdict.split_once(' ').unwrap_or((verdict, ""));
        let (bounds, signature) = match rest.strip_prefix("explicit") {
            Some(signature) => (Bounds::Explicit, signature),
            None => (Bounds::Guard, rest),
        };
        let signature = if signature.is_empty() {
            "(param s64 i64 i32 s128)"
        } else {
            signature
        };

        let mut code = trap.repeat(START as usize / trap.len());
        let mut traps: Vec<u32> = (0..START).step_by(4).collect();
        let mut refused_at = 0;
        for line in lines.flat_map(|line| expand(arch, line)) {
            let (bytes, text) = line[2..].split_once(' ').unwrap();
            if !line.starts_with(' ') {
                refused_at = code.len() as u32;
            }
            if may_trap(text) && !line.starts_with('?') {
                traps.push(code.len() as u32);
            }
            code.extend(hex::decode(bytes).unwrap());
        }
        let callees = CALLEES.into_iter().zip((0..).step_by(4));
        let functions = (callees.map(|(role, at)| (role, at..at + 4)))
            .chain([(PLANTED, START..code.len() as u32)])
            .map(|(role, range)| Function { role, range });
        let image = Image {
            arch,
            bounds,
            functions: functions.collect(),
            code,
            entries: Vec::new(),
            traps: (traps.into_iter().map(|at| (at, TrapKind::Unreachable))).collect(),
            positions: Default::default(),
        };
        Case {
            name,
            verdict,
            module: module(signature),
            image,
            refused_at,
        }
    };
    file.split("\n\n").skip(1).map(case).collect()
}
