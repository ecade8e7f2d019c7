//! No false alarm: what is well typed verifies, however it is compiled.

use crate::{compile, configurations, for_each_seed, profile, valid};
use ctwasm_samples::Sample;
use ctwasm_tests::generate::{Profile, operators, program};
use ctwasm_validate::{Features, Label, ValidModule, validate};
use std::collections::BTreeSet;

/// Verifies a module for each target and several CPUs.
pub(crate) fn verifies(module: &ValidModule, variant: u64) -> Result<(), String> {
    for options in configurations(variant) {
        let image = compile(module, &options);
        let report = ctwasm_verify::verify(module.info(), &image)
            .map_err(|error| format!("{options:?}: {error}"))?;
        assert_eq!(report.functions.len(), image.functions.len());
        assert_eq!(report.entries, image.entries.iter().flatten().count());
    }
    Ok(())
}

fn verifies_in_all_variants(text: &str) {
    let module = valid(text);
    for variant in [0, 10, 6] {
        verifies(&module, variant).unwrap_or_else(|error| panic!("{error}"));
    }
}

#[test]
fn generated_programs_verify() {
    for_each_seed(300, |seed| {
        verifies(&valid(&program(seed, profile(seed))), seed)
    });
}

#[test]
fn generated_programs_use_every_operator_and_every_kind_of_call() {
    let programs: Vec<_> = (0..1000).map(|seed| program(seed, profile(seed))).collect();
    let words: BTreeSet<_> = programs
        .iter()
        .flat_map(|text| text.split(['(', ')', ' ', '\n']))
        .collect();
    let others = "secret_select loop br_table call call_indirect return_call return_call_indirect s32.classify s64.classify s128.classify i32.declassify i64.declassify v128.declassify";
    let all = operators()
        .iter()
        .map(|operator| operator.name.as_str())
        .chain(others.split(' '));
    assert_eq!(
        all.filter(|name| !words.contains(name)).collect::<Vec<_>>(),
        [""; 0]
    );

    let twins = operators()
        .iter()
        .filter(|operator| operator.label == Label::Secret);
    let in_table = ctwasm_validate::Opcode::ALL
        .iter()
        .filter(|opcode| opcode.twin().is_some());
    assert_eq!(twins.count(), in_table.count());
}

#[test]
fn untrusted_profiles_pass_the_policy() {
    for (seed, profile) in (0..20).zip(
        [Profile::Untrusted, Profile::SecretMemory]
            .into_iter()
            .cycle(),
    ) {
        let mut validator = ctwasm_validate::Validator::new(Features::ALL).require_untrusted(true);
        validator
            .push(&crate::assemble(&program(seed, profile)))
            .unwrap();
        assert!(validator.finish().unwrap().info().imports.is_empty());
    }
}

#[test]
fn the_samples_verify() {
    for sample in Sample::ALL {
        verifies_in_all_variants(sample.source());
    }
}

/// These reach corners of the public language that our own generator does not, such as references
/// and dead code.
#[test]
fn modules_from_wasm_smith_verify() {
    for_each_seed(100, |seed| {
        let config = wasm_smith::Config {
            min_funcs: 2,
            min_types: 2,
            max_funcs: 6,
            max_imports: 6,
            max_instructions: 300,
            max_memories: 3,
            max_tables: 3,
            export_everything: true,
            ..ctwasm_tests::smith::in_scope()
        };
        let mut entropy = vec![0; 8 << 10];
        fastrand::Rng::with_seed(seed).fill(&mut entropy);
        let module =
            wasm_smith::Module::new(config, &mut arbitrary::Unstructured::new(&entropy)).unwrap();
        verifies(&validate(&module.to_bytes(), Features::ALL).unwrap(), seed)
    });
}

/// Each operator on parameters, on loads and on constants, which select different instructions. A
/// parameter's register has stale bytes above it.
#[test]
fn each_operator_verifies_alone() {
    let mut text = String::from("(memory $Public 1) (memory $Secret secret 1)");
    for operator in operators()
        .iter()
        .filter(|operator| operator.verb() != "const")
    {
        let memory = if operator.opcode.accesses_memory() {
            format!("${:?}", operator.label)
        } else {
            String::new()
        };
        let lanes = if operator.verb() == "shuffle" {
            "0 17 2 3 9 5 6 7 8 9 10 31 12 13 14 15"
        } else if operator.verb().contains("_lane") {
            "1"
        } else {
            ""
        };
        let list = |types: &[ctwasm_validate::ValType]| {
            types.iter().map(|ty| format!("{ty} ")).collect::<String>()
        };
        for last in ["local", "load", "const"] {
            let operand = |(index, ty): (usize, &ctwasm_validate::ValType)| match last {
                "load" => format!(
                    "({ty}.load ${:?} (local.get {}))",
                    ty.label(),
                    operator.params.len()
                ),
                "const"
                    if index + 1 == operator.params.len() && ty.to_string().ends_with("128") =>
                {
                    format!("({ty}.const i32x4 1 2 3 4)")
                }
                "const" if index + 1 == operator.params.len() => format!("({ty}.const 3)"),
                _ => format!("(local.get {index})"),
            };
            let operands: String = operator.params.iter().enumerate().map(operand).collect();
            let (params, results) = (list(&operator.params), list(&operator.results));
            text += &format!(
                "(func untrusted (param {params} i32) (result {results}) ({} {memory} {lanes} {operands}))\n",
                operator.name
            );
        }
    }
    let exports: String = (0..text.lines().count())
        .map(|func| format!("(export \"{func}\" (func {func}))"))
        .collect();
    verifies_in_all_variants(&format!("(module {text} {exports})"));
}

/// A function with `count` secret vectors live across a call.
fn large_frame(count: usize) -> ValidModule {
    let locals = "s128 ".repeat(count);
    let each =
        |code: fn(usize, usize) -> String| (1..=count).map(|i| code(i, 16 * i)).collect::<String>();
    let loads = each(|local, offset| {
        format!("(local.set {local} (s128.load offset={offset} (local.get 0)))")
    });
    let stores = each(|local, offset| {
        format!("(s128.store offset={offset} (local.get 0) (local.get {local}))")
    });
    valid(&format!(
        r#"(module (import "" "f" (func $f)) (memory secret 2)
            (func (export "f") (param i32) (local {locals}) {loads} (call $f) {stores}))"#
    ))
}

/// Its slots are out of the reach of an aarch64 offset, and the stack limit is checked before it is
/// allocated.
#[test]
fn a_large_frame_verifies() {
    verifies(&large_frame(4500), 0).unwrap_or_else(|error| panic!("{error}"));
}

/// Fields beyond the reach of an aarch64 offset, and as many arguments and results as there may be.
#[test]
fn a_large_context_and_a_long_signature_verify() {
    let globals = "(global (mut s64) (s64.const 0))".repeat(9000);
    let types = "s32 i64 s128 f32 ".repeat(250);
    let arguments: String = (0..1000)
        .map(|index| format!("(local.get {index})"))
        .collect();
    let module = valid(&format!(
        r#"(module (type $t (func (param {types}) (result {types})))
            (import "" "" (func $import (type $t))) {globals} (table 1 funcref)
            (func (export "f") (type $t)
              (global.set 8999 (global.get 8190))
              (call $import {arguments})
              (return_call_indirect (type $t) (i32.const 0))))"#
    ));
    verifies(&module, 0).unwrap_or_else(|error| panic!("{error}"));
}

/// A trampoline's frame must fit what the runtime sets aside for it, however many values there are.
#[test]
fn signatures_of_each_length_verify() {
    for ty in ["i64", "f32", "v128", "i32 v128"] {
        let lengths = (0..24).chain([100, 500]);
        let function = |length| {
            let types = format!("{ty} ").repeat(length);
            format!(
                r#"(func (export "both {length}") (param {types}) (result {types}) unreachable)
                   (func (export "params {length}") (param {types}))
                   (func (export "results {length}") (result {types}) unreachable)"#
            )
        };
        let module = valid(&format!(
            "(module {})",
            lengths.map(function).collect::<String>()
        ));
        verifies(&module, 0).unwrap_or_else(|error| panic!("{error}"));
    }
}

/// In the first round the index is a constant: below the table's length, at it, or past it.
#[test]
fn a_jump_table_that_drives_a_loop_verifies() {
    for first in [0, 1, 2, 3, 99] {
        verifies_in_all_variants(&format!(
            r#"(module (func (export "f") (param i32) (local i32)
                (local.set 1 (i32.const {first}))
                (block (loop
                  (block (block (br_table 0 1 0 3 (local.get 1)))
                    (local.set 1 (local.get 0)) (br 1))
                  (local.set 1 (i32.const 2)) (br 0)))))"#
        ));
    }
}

/// The tables are so long that aarch64 has no one `movz` for their lengths, and its branches and
/// constants need islands.
#[test]
fn huge_jump_tables_verify() {
    huge_jump_table(280_001);
    huge_jump_table(0x1_ffff);
}

fn huge_jump_table(length: usize) {
    let targets: String = ["0 ", "1 "].into_iter().cycle().take(length).collect();
    verifies(
        &valid(&format!(
            r#"(module (func (export "f") (param i32 s128) (result s128)
                (block (br_if 0 (i32.and (local.get 0) (i32.const 4)))
                  (local.set 1 (s128.xor (local.get 1) (s128.const i32x4 1 2 3 4)))
                  (block (br_table {targets} 0 (i32.div_u (i32.const 999999) (local.get 0))))
                  (return (s128.const i32x4 5 6 7 8)))
                (local.get 1)))"#
        )),
        0,
    )
    .unwrap_or_else(|error| panic!("{error}"));
}

#[test]
fn a_call_through_a_slot_that_was_just_set_verifies() {
    verifies_in_all_variants(
        r#"(module (table 2 funcref) (elem declare func $f) (func $f (param s32))
            (func (export "a") (param funcref i32 s32)
              (table.set (local.get 1) (local.get 0))
              (call_indirect (param s32) (local.get 2) (local.get 1)))
            (func (export "b") (param s32)
              (table.set (i32.const 1) (ref.func $f))
              (call_indirect (param s32) (local.get 0) (i32.const 1)))
            (func (export "c") (param s32)
              (table.set (i32.const 1) (ref.null func))
              (call_indirect (param s32) (local.get 0) (i32.const 1))))"#,
    );
}

#[test]
fn an_access_that_is_always_out_of_bounds_verifies() {
    verifies_in_all_variants(
        r#"(module (memory secret 0)
            (func (export "a") (result s32) (s32.load offset=0xffffffff (i32.const -1)))
            (func (export "b") (param i32 s64) (s64.store offset=0xfffffff0 (local.get 0) (local.get 1))))"#,
    );
}

/// A loop that hands a secret down a chain of variables, one link in each round.
fn shift_register(length: usize) -> ValidModule {
    let locals = "s32 ".repeat(length);
    let moves: String = (1..length)
        .map(|i| format!("(local.set {} (local.get {}))", i + 1, i + 2))
        .collect();
    valid(&format!(
        r#"(module (func (export "f") (param i32 s32) (result s32) (local {locals})
            (loop {moves} (local.set {} (local.get 1)) (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
            (local.get 2)))"#,
        length + 1
    ))
}

#[test]
fn a_long_chain_of_variables_verifies() {
    verifies(&shift_register(10_000), 0).unwrap_or_else(|error| panic!("{error}"));
}

/// Each way to make an index, at offsets and constants around the edges of the guards.
#[test]
fn each_form_of_address_verifies() {
    let edges =
        "0 1 2 0x7ff0 0x8000 0xffff 0x10000 0xfffff0 0x1000000 0x2000000 0x80000000 0xffffffff";
    let computed = [
        "(local.get 0)",
        "(i32.wrap_i64 (local.get 1))",
        "(i32.wrap_i64 (i64.shr_u (local.get 1) (i64.const 32)))",
        "(i32.lt_u (local.get 0) (i32.const 7))",
        "(i32.shl (local.get 0) (i32.const 3))",
        "(i32.load8_s (local.get 0))",
        "(i8x16.extract_lane_u 3 (local.get 2))",
        "(i32x4.extract_lane 1 (local.get 2))",
        "(i8x16.bitmask (local.get 2))",
        "(i32.clz (local.get 0))",
        "(select (i32.const 1) (i32.const -1) (local.get 0))",
        "(table.size)",
        "(memory.size)",
    ];
    // The sum is a constant that only Cranelift sees.
    let constants = (edges.split(' '))
        .map(|at| format!("(i32.xor (i32.const {at}) (i32.sub (local.get 0) (local.get 0)))"));
    let indexes = computed.map(String::from).into_iter().chain(constants);
    let functions: String = (indexes.enumerate())
        .map(|(name, index)| {
            let accesses: String = (edges.split(' '))
                .map(|at| {
                    format!(
                        "(v128.store offset={at} {index} (v128.load32_splat offset={at} {index}))"
                    )
                })
                .collect();
            format!(
                r#"(func (export "{name}") (param i32 i64 v128)
                  (loop {accesses} (table.set {index} (table.get {index})) (call_indirect {index})
                    (br_if 0 (local.get 0))))"#
            )
        })
        .collect();
    verifies_in_all_variants(&format!(
        "(module (memory 0) (table 0 funcref) {functions})"
    ));
}

/// The call leaves the registers stale, and the first mask is made in another one than its condition.
#[test]
fn a_mask_of_a_narrow_condition_verifies() {
    let below = "(i64.lt_u (local.get 0) (i64.const 9))";
    verifies_in_all_variants(&format!(
        r#"(module (import "host" "f" (func)) (memory 1)
          (func (export "masks") (param i64)
            (call 0)
            (i64.store (i32.const 8) (select (i64.const -1) (i64.const 0) {below}))
            (i32.store (i32.const 16) (select (i32.const -1) (i32.const 0) {below}))))"#
    ));
}
