//! Public values in constant data, with no check at run time.

use crate::run::Machine;
use crate::{assemble, labelled, labelled_with, refused, try_infer, unchecked};
use ctwasm::Trap;
use ctwasm_tools::InferOptions;

/// A function that loads from where a table of offsets at 1024 says.
fn look_up(index: &str) -> String {
    format!(
        r#"(data (i32.const 1024) "\00\08\10\18\03\02\01\00") (data (i32.const 0) "0123456789abcdefghijklmnopqrstuv")
           (func (export "f") (param i32) (result i64) (i64.load (i32.load8_u {index})))"#
    )
}

const MASKED: &str = "offset=1024 (i32.and (local.get 0) (i32.const 7))";
const EXPORTED: &str = r#"(memory (export "memory") 1)"#;

fn assuming() -> InferOptions {
    unchecked().assume_constant_data(true)
}

#[test]
fn data_that_provably_stays_as_it_is_needs_no_assumption() {
    labelled(&format!(
        "(memory 1) {} (func (i64.store (i32.const 1016) (i64.const 1)))",
        look_up(MASKED)
    ));
}

#[test]
fn data_that_may_be_written_or_left_needs_the_assumption() {
    let pointer = "(memory 1) (func (param i32) (i32.store (local.get 0) (i32.const 1)))";
    for text in [
        format!("{EXPORTED} {}", look_up(MASKED)),
        format!("{pointer} {}", look_up(MASKED)),
        format!(
            "(memory 1) {}",
            look_up("(i32.add (i32.rem_u (local.get 0) (i32.const 8)) (i32.const 1024))")
        ),
    ] {
        let error = refused(&text, &unchecked());
        assert!(error.leaks()[0].help().contains("--assume-constant-data"));
        labelled_with(&text, &assuming());
    }
}

#[test]
fn data_that_the_code_plainly_writes_is_never_constant() {
    for write in [
        "(i64.store (i32.const 1017) (i64.const 1))",
        "(i32.store8 offset=1024 (local.get 0) (i32.const 1))",
        "(memory.fill (i32.const 1000) (i32.const 1) (i32.const 25))",
    ] {
        let text = format!("(memory 1) {} (func (param i32) {write})", look_up(MASKED));
        assert_eq!(refused(&text, &assuming()).leaks().len(), 1, "{write}");
    }
    let variable = look_up(MASKED).replacen("(data", "(data $.data", 1);
    assert_eq!(
        refused(&format!("(memory 1) {variable}"), &assuming())
            .leaks()
            .len(),
        1
    );
}

#[test]
fn a_load_that_leaves_its_segment_traps() {
    for index in [
        "offset=1024 (local.get 0)",
        "(i32.add (local.get 0) (i32.const 1024))",
    ] {
        let module = assemble(&format!("{EXPORTED} {}", look_up(index)));
        let mut machine = Machine::new(&try_infer(&module, &assuming()).unwrap()).unwrap();
        assert_eq!(
            machine.call("f", &[7]),
            Ok(vec![u64::from_le_bytes(*b"01234567").into()])
        );
        for outside in [8, u32::MAX.into()] {
            assert_eq!(machine.call("f", &[outside]), Err(Trap::MemoryOutOfBounds));
        }
    }
}

#[test]
fn a_copy_finds_room_in_a_module_that_imports_its_memory() {
    let text = format!(
        r#"(import "env" "memory" (memory 1)) {} (func (data.drop 0))"#,
        look_up(MASKED)
    );
    let inferred = ctwasm_tools::infer(&assemble(&text), &assuming()).unwrap();
    assert_eq!(
        inferred.notes(),
        ["public values are loaded from a copy of data segment 0, in memory 1"]
    );
}
