//! The machine code that small modules compile to.
//!
//! Each `golden/NAME.wat` stands beside its expected code for both targets. After a change to the
//! compiler, `UPDATE_EXPECT=1` rewrites those files, and the diff shows what the change did.

mod crowded;
mod limits;
mod native;

use ctwasm_abi::Arch;
use ctwasm_compile::{Compiler, Options, Pass};
use ctwasm_validate::Features;
use std::path::PathBuf;

const TARGETS: [(Arch, &str); 2] = [(Arch::X86_64, "x86_64"), (Arch::Aarch64, "aarch64")];

fn path(name: &str, extension: &str) -> PathBuf {
    format!(
        "{}/tests/codegen/golden/{name}.{extension}",
        env!("CARGO_MANIFEST_DIR")
    )
    .into()
}

fn listing(name: &str, arch: Arch, skipped: &[Pass]) -> String {
    compile(
        &std::fs::read_to_string(path(name, "wat")).unwrap(),
        arch,
        skipped,
    )
}

fn options(arch: Arch) -> Options {
    Options {
        cross: Some(arch),
        check_ir: true,
        ..Options::default()
    }
}

fn compile(text: &str, arch: Arch, skipped: &[Pass]) -> String {
    let skipped = skipped.to_vec();
    compile_with(
        text,
        &Options {
            skipped,
            ..options(arch)
        },
    )
}

/// The instructions of each function, after verification.
fn compile_with(text: &str, options: &Options) -> String {
    let bytes = ctwasm_text::assemble(text).unwrap().bytes;
    let module = ctwasm_validate::validate(&bytes, Features::ALL).unwrap();
    let image = Compiler::new(options).unwrap().compile(&module).unwrap();
    ctwasm_verify::verify(module.info(), &image).unwrap();
    let mut listing = String::new();
    for function in &image.functions {
        listing += &format!("{:?}:\n", function.role);
        for line in ctwasm_verify::disassemble(module.info(), &image, function) {
            listing += &format!("{:5x}  {}\n", line.offset, line.text);
        }
    }
    listing
}

fn check_golden(name: &str, arch: Arch, extension: &str) -> String {
    let listing = listing(name, arch, &[]);
    expect_test::expect_file![path(name, extension)].assert_eq(&listing);
    listing
}

fn mnemonics(listing: &str) -> Vec<&str> {
    listing
        .lines()
        .filter_map(|line| line.split_whitespace().nth(1))
        .collect()
}

#[test]
fn each_pass_changes_the_code_of_its_example_to_the_golden_one() {
    for pass in Pass::ALL {
        let name = format!("{pass:?}").to_lowercase();
        let with = check_golden(&name, Arch::X86_64, "x86_64");
        assert_ne!(
            with,
            listing(&name, Arch::X86_64, &[pass]),
            "{pass:?} does nothing"
        );
    }
}

#[test]
fn marks_in_another_memory_do_not_keep_a_loop_from_vectors() {
    let listing = check_golden("vectorize_marks", Arch::X86_64, "x86_64");
    assert!(mnemonics(&listing).contains(&"vpxor"), "{listing}");
}

#[test]
fn a_helper_that_may_panic_is_inlined() {
    let listing = check_golden("inline_check", Arch::X86_64, "x86_64");
    assert!(!mnemonics(&listing).contains(&"call"), "{listing}");
}

#[test]
fn secret_select_is_a_conditional_move_and_adds_no_branch() {
    let moves: [&[&str]; 2] = [&["cmove", "cmovne"], &["csel"]];
    for ((arch, extension), moves) in TARGETS.into_iter().zip(moves) {
        let count = |listing: &str, kind: &dyn Fn(&str) -> bool| {
            mnemonics(listing)
                .into_iter()
                .filter(|name| kind(name))
                .count()
        };
        let is_branch = |name: &str| ["j", "b.", "cb", "tb"].iter().any(|p| name.starts_with(p));
        let selects = check_golden("secret_select", arch, extension);
        assert_eq!(
            count(&selects, &|name| moves.contains(&name)),
            2,
            "{selects}"
        );
        // The check of the stack is all that an empty function has.
        let empty = check_golden("empty", arch, extension);
        assert_eq!(
            count(&selects, &is_branch),
            count(&empty, &is_branch),
            "{selects}"
        );
    }
}

#[test]
fn wide_arithmetic_is_a_carry_chain() {
    let expected = [["mulx", "adc"], ["umulh", "adc"]];
    for ((arch, extension), expected) in TARGETS.into_iter().zip(expected) {
        let listing = check_golden("wide", arch, extension);
        assert!(
            expected
                .iter()
                .all(|name| mnemonics(&listing).contains(name)),
            "{listing}"
        );
    }
}
