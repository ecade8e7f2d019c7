//! Faults in the code around a module's functions, and in the tables of an image.

use super::cases::{Case, named};
use crate::{TARGETS, compile, options, valid};
use ctwasm_abi::{Arch, Function, Image, Role};
use ctwasm_compile::Compiler;
use ctwasm_validate::{FuncType, Trust, ValType};
use ctwasm_verify::{Origin, Unit, Violation, verify, verify_host_trampoline};

#[test]
fn a_marker_that_releases_another_secret_is_refused() {
    // After the barrier, `mov eax, [rdi+48]; ret` and `ldr w2, [x2, #48]; ret`
    for (arch, code) in [
        (Arch::X86_64, "0faee88b4730c3"),
        (Arch::Aarch64, "9f3f03d5df3f03d5423040b9c0035fd6"),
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
fn a_marker_needs_a_barrier_that_no_guess_can_skip() {
    // The barrier, a branch over it, and the copy and return.
    let x86_64 = ["0faee8", "4839ff7403", "4889f0c3"];
    let aarch64 = ["9f3f03d5df3f03d5", "620000b4", "e20303aac0035fd6"];
    for (arch, [fence, skip, rest]) in [(Arch::X86_64, x86_64), (Arch::Aarch64, aarch64)] {
        let verdict = |parts: &[&str]| {
            let Case {
                module, mut image, ..
            } = named(arch, "a system call");
            image.code = hex::decode(parts.concat()).unwrap();
            image.functions = vec![Function {
                role: Role::Declassify(ValType::S32),
                range: 0..image.code.len() as u32,
            }];
            verify(valid(&module).info(), &image)
                .err()
                .map(|error| error.violation)
        };
        assert_eq!(verdict(&[fence, rest]), None);
        assert_eq!(verdict(&[rest]), Some(Violation::Unfenced));
        assert_eq!(verdict(&[skip, fence, rest]), Some(Violation::Unfenced));
    }
}

#[test]
fn a_host_trampoline_verifies_at_its_own_type_only() {
    use ValType::{ExternRef, F64, FuncRef, I32, I64, S32, S64, S128};
    let ty = |params: &[ValType], results: &[ValType]| {
        FuncType::new(Trust::Untrusted, params.to_vec(), results.to_vec())
    };
    let long = [S32, I64, S128, F64, FuncRef, ExternRef].repeat(166);
    for arch in TARGETS {
        let compiler = Compiler::new(&options(arch)).unwrap();
        let verdict = |compiled: &FuncType, claimed: &FuncType| {
            let code = compiler.host_trampoline(compiled).unwrap();
            verify_host_trampoline(arch, claimed, &code).map_err(|error| error.violation)
        };
        for ty in [ty(&[], &[]), ty(&[S64, I32], &[FuncRef]), ty(&long, &long)] {
            assert_eq!(verdict(&ty, &ty), Ok(()), "{arch:?} {ty}");
        }
        // The first leaves half of an argument unwritten, the second an argument, and the third
        // takes a reference for its result from the wrong slot.
        for (compiled, claimed, violation) in [
            (ty(&[I32], &[]), ty(&[I64], &[]), Violation::SecretArgument),
            (ty(&[], &[I64]), ty(&[I64], &[]), Violation::SecretArgument),
            (
                ty(&[], &[F64, I64]),
                ty(&[], &[FuncRef, I64]),
                Violation::ForgedReference,
            ),
            (ty(&[I64], &[]), ty(&[I64; 4], &[]), Violation::Convention),
        ] {
            assert_eq!(
                verdict(&compiled, &claimed),
                Err(violation),
                "{arch:?} {claimed}"
            );
        }
    }
}

#[test]
fn tables_that_the_runtime_could_not_rely_on_are_refused() {
    let module = valid(
        r#"(module (import "" "" (func))
            (func (export "a") unreachable) (func (export "b") (param i32) unreachable))"#,
    );
    let faults: [fn(&mut Image); 9] = [
        |image| image.functions.reverse(),
        |image| image.functions[0].range.end = image.functions[1].range.end,
        |image| image.functions[0].role = Role::Wasm(0),
        |image| image.functions[0].role = Role::Wasm(2),
        |image| image.functions[0].role = Role::Declassify(ValType::S64),
        |image| image.entries[0] = image.entries[1],
        |image| image.entries[0] = Some(0),
        |image| image.entries.push(Some(image.code.len() as u32 - 4)),
        |image| image.traps.reverse(),
    ];
    for arch in TARGETS {
        for (number, plant) in faults.into_iter().enumerate() {
            let mut image = compile(&module, &options(arch));
            verify(module.info(), &image).unwrap();
            plant(&mut image);
            let violation = verify(module.info(), &image).unwrap_err().violation;
            assert_eq!(violation, Violation::BadImage, "fault {number}");
        }
    }
}
