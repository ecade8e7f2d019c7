//! No miss: leaks planted in machine code are each caught, at the right instruction.
//!
//! The cases are in a file for each target, with blank lines between them. A case has its name, then
//! the violation and perhaps the function's parameters and results, then its instructions: bytes, as
//! an assembler's listing gives them, and text. `!` marks the one that must be refused.

use crate::{assemble, valid};
use ctwasm_abi::{Arch, Bounds, Function, Image, Role};
use ctwasm_validate::{Features, ModuleInfo, ValType, erase, validate};
use ctwasm_verify::{Error, Origin, Unit, Violation, disassemble, verify};

/// The offset of a case's code. Before it lie its callees, four bytes apart.
const START: u32 = 32;

const CALLEES: [Role; 5] = [
    Role::Wasm(1),
    Role::Wasm(2),
    Role::Wasm(3),
    Role::Declassify(ValType::S32),
    Role::Wasm(4),
];
const PLANTED: Role = Role::Wasm(5);

/// The module that a case claims to implement, with the offsets of its context.
fn module(signature: &str) -> String {
    format!(
        r#"(module
            (type (func untrusted (param i32)))                ;; 120: signature
            (type (func untrusted (param s32)))                ;; 128: signature
            (import "" "" (func (type 0)))                     ;; 88: code, 96: context
            (memory secret 1)                                  ;; 16: base, 24: region
            (memory 1)                                         ;; 32: base, 40: region
            (global (mut s64) (s64.const 0))                   ;; 48
            (global (mut i64) (i64.const 0))                   ;; 64
            (table 2 funcref)                                  ;; 80: region
            (func $sink (type 0))
            (func $source untrusted (result s32) unreachable)
            (func $trusted)
            (func $wide untrusted (param i64 i64 i64 i64 i64 i64 i64))
            (func $planted untrusted {signature} unreachable))"#
    )
}

struct Case {
    name: &'static str,
    violation: &'static str,
    module: String,
    image: Image,
    refused_at: u32,
}

fn cases(arch: Arch) -> Vec<Case> {
    let (file, trap): (_, &[u8]) = match arch {
        Arch::X86_64 => (include_str!("x86_64.txt"), &[0x0f, 0x0b]),
        _ => (include_str!("aarch64.txt"), &[0]),
    };
    let case = |text: &'static str| {
        let mut lines = text.lines();
        let (name, verdict) = (lines.next().unwrap(), lines.next().unwrap());
        let (violation, signature) = verdict
            .split_once(' ')
            .unwrap_or((verdict, "(param s64 i64 i32 s128)"));
        let mut code = trap.repeat(START as usize / trap.len());
        let mut refused_at = 0;
        for line in lines {
            if line.starts_with('!') {
                refused_at = code.len() as u32;
            }
            code.extend(hex::decode(line[2..].split(' ').next().unwrap()).unwrap());
        }
        let callees = CALLEES
            .into_iter()
            .zip((0..).step_by(4))
            .map(|(role, at)| Function {
                role,
                range: at..at + 4,
            });
        let planted = Function {
            role: PLANTED,
            range: START..code.len() as u32,
        };
        let functions = callees.chain([planted]).collect();
        let image = Image {
            arch,
            bounds: Bounds::Guard,
            code,
            functions,
            entries: Vec::new(),
            traps: Vec::new(),
            positions: Default::default(),
        };
        Case {
            name,
            violation,
            module: module(signature),
            image,
            refused_at,
        }
    };
    file.split("\n\n").skip(1).map(case).collect()
}

fn named(arch: Arch, name: &str) -> Case {
    cases(arch)
        .into_iter()
        .find(|case| case.name == name)
        .unwrap()
}

impl Case {
    fn error(&self) -> Error {
        verify(valid(&self.module).info(), &self.image).expect_err(self.name)
    }
}

fn each_is_caught(arch: Arch) {
    let mut controls = 0;
    for case in cases(arch) {
        let error = case.error();
        let found = (
            error.unit,
            format!("{:?}", error.violation),
            error.instruction.offset,
        );
        let expected = (
            Unit::Function(PLANTED),
            case.violation.to_owned(),
            case.refused_at,
        );
        assert_eq!(found, expected, "{}: {error}", case.name);

        // The control: with nothing declared secret, the same code must pass. So it is the label
        // that was refused, and not some slip in the case. A jump to a number never passes.
        let computes_an_address = [
            "a jump to a secret address",
            "a secret return address",
            "a secret size of the frame",
        ];
        if error.origin.is_some_and(|origin| origin != Origin::Stale)
            && !computes_an_address.contains(&case.name)
        {
            let plain = validate(&erase(&assemble(&case.module)).unwrap(), Features::ALL).unwrap();
            let info = ModuleInfo {
                has_secrets: true,
                ..plain.info().clone()
            };
            verify(&info, &case.image)
                .unwrap_or_else(|error| panic!("the control of {}: {error}", case.name));
            controls += 1;
        }
    }
    println!(
        "{arch:?}: {} cases, {controls} with a control",
        cases(arch).len()
    );
    assert!(controls >= 25);
}

#[test]
fn each_leak_planted_on_x86_64_is_caught() {
    each_is_caught(Arch::X86_64);
}

#[test]
fn each_leak_planted_on_aarch64_is_caught() {
    each_is_caught(Arch::Aarch64);
}

#[test]
fn a_marker_that_releases_another_secret_is_refused() {
    // `mov eax, [rdi+48]; ret` and `ldr w2, [x2, #48]; ret`
    for (arch, code) in [
        (Arch::X86_64, "8b4730c3"),
        (Arch::Aarch64, "423040b9c0035fd6"),
    ] {
        let Case {
            module, mut image, ..
        } = named(arch, "a system call");
        image.code = hex::decode(code).unwrap();
        image.functions = vec![Function {
            role: Role::Declassify(ValType::S32),
            range: 0..image.code.len() as u32,
        }];
        let error = verify(valid(&module).info(), &image).unwrap_err();
        assert_eq!(
            (error.violation, error.origin),
            (Violation::SecretResult, Some(Origin::Global(0)))
        );
    }
}

#[test]
fn a_trampoline_that_mixes_up_the_arguments_is_refused() {
    // Loads the first slot as the second argument too, and calls the code.
    let x86_64 = "4889f0488b324889f2ffd00f0b";
    let aarch64 = "430040f9e40303aae20300aa20003fd600000000";
    for (arch, code) in [(Arch::X86_64, x86_64), (Arch::Aarch64, aarch64)] {
        let Case { mut image, .. } = named(arch, "a system call");
        (image.code, image.functions, image.entries) =
            (hex::decode(code).unwrap(), Vec::new(), vec![Some(0)]);
        let error = verify(
            valid("(module (type (func (param s64 i64))))").info(),
            &image,
        )
        .unwrap_err();
        assert_eq!(
            (error.unit, error.violation),
            (Unit::Entry(0), Violation::SecretArgument)
        );
    }
}

#[test]
fn code_that_runs_off_its_end_is_refused() {
    for arch in crate::TARGETS {
        let mut case = named(arch, "a secret returned as public");
        case.image.functions.last_mut().unwrap().range.end = case.refused_at;
        assert_eq!(case.error().violation, Violation::UnknownTarget);
    }
}

#[test]
fn a_module_without_secrets_is_not_read() {
    let report = verify(
        valid("(module (func))").info(),
        &named(Arch::X86_64, "a system call").image,
    );
    assert!(report.unwrap().functions.is_empty());
}

#[test]
fn a_listing_marks_the_secret_operands() {
    let listing = |arch| {
        let case = named(arch, "a secret through a spill slot");
        let lines = disassemble(
            valid(&case.module).info(),
            &case.image,
            case.image.functions.last().unwrap(),
        );
        lines
            .into_iter()
            .map(|line| line.secrets.join(" "))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        listing(Arch::X86_64),
        ["", "rsi memory", "rax memory", "rax flags", "flags", ""]
    );
    assert_eq!(
        listing(Arch::Aarch64),
        ["", "x3 memory", "x0 memory", "x0", ""]
    );
}
