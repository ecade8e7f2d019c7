//! Each instruction shows what the language says must be public in it, and no other shows anything.

use super::{observed, tracer};
use ctwasm_samples::Sample;
use ctwasm_tools::trace::TraceOptions;

/// A body, and its trace. `#N` stands for `(i32.const N)`.
const CASES: &[(&str, &str)] = &[
    ("(if #7 (then))", "condition 1"),
    ("(br_if 0 #0)", "condition 0"),
    ("(br_table 0 0 #9)", "condition 9"),
    (
        "(drop (select (s32.const 1) (s32.const 2) #3))",
        "condition 1",
    ),
    (
        "(drop (secret_select (s32.const 1) (s32.const 2) (s32.const 3)))",
        "",
    ),
    ("(call $nothing)", ""),
    ("(call_indirect #1)", "callee 1"),
    ("(return_call_indirect #8)", "callee 8"),
    ("(drop (s32.load offset=4 #1))", "address 5"),
    (
        "(s64.store offset=0xffffffff #2 (s64.const 3))",
        "address 4294967297",
    ),
    (
        "(drop (s128.load8_lane 3 #6 (s128.const i64x2 1 2)))",
        "address 6",
    ),
    ("(drop (memory.grow #2)) (drop (memory.size))", "size 2"),
    ("(memory.fill #1 #258 #3)", "address 1, operand 2, size 3"),
    ("(memory.copy #1 #2 #3)", "address 1, address 2, size 3"),
    (
        "(memory.init $bytes #1 #2 #3)",
        "address 1, address 2, size 3",
    ),
    ("(table.set #0 (table.get #1))", "address 1, address 0"),
    ("(drop (table.grow (ref.null func) #4))", "size 4"),
    ("(table.fill #1 (ref.null func) #2)", "address 1, size 2"),
    ("(table.copy #0 #1 #1)", "address 0, address 1, size 1"),
    (
        "(table.init $funcs #0 #1 #2)",
        "address 0, address 1, size 2",
    ),
    ("(drop (i32.rem_u #7 #0))", "operand 7, operand 0"),
    ("(drop (f32.sqrt (f32.reinterpret_i32 #5)))", "operand 5"),
    ("(drop (s32x4.shl (s128.const i64x2 1 2) #3))", "operand 3"),
    (
        "(drop (s32.shl (s32.mul (s32.const 1) (s32.const 2)) (s32.classify #3)))",
        "",
    ),
    ("(drop (i64.declassify (s64.const 42)))", "declassified 42"),
];

#[test]
fn each_instruction_shows_what_must_be_public_even_if_it_traps() {
    for (body, trace) in CASES {
        let words = body
            .split('#')
            .enumerate()
            .map(|(index, part)| match index {
                0 => part.to_owned(),
                _ => {
                    let (digits, rest) = part.split_at(part.find([' ', ')']).unwrap());
                    format!("(i32.const {digits}){rest}")
                }
            });
        let text = format!(
            r#"(memory secret 1) (table 2 funcref) (elem $funcs func $nothing) (data $bytes "abcde")
            (func $nothing) (func (export "f") {})"#,
            String::from_iter(words)
        );
        let seen = observed(&mut tracer(&text, &TraceOptions::new()), "f", &[]);
        assert_eq!(seen.join(", "), *trace, "{body}");
    }
}

#[test]
fn the_trace_of_a_sample_depends_on_a_length_and_on_no_secret() {
    let trace = |byte, length| {
        let mut tracer = tracer(Sample::Sha256.source(), &TraceOptions::new());
        tracer.write(65600, &[byte; 100]).unwrap();
        let trace = observed(&mut tracer, "sha256", &[65536, 65600, length]);
        assert!(tracer.leaks().is_empty());
        (trace, tracer.read(65536, 32).unwrap())
    };
    let (first, second) = (trace(1, 100), trace(2, 100));
    assert_ne!(first.1, second.1);
    assert_eq!(first.0, second.0);
    assert_ne!(first.0, trace(1, 3).0);
}
