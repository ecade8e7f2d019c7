//! No program and no wrong request can hang the interpreter or exhaust its host.

use super::{assemble, tracer};
use ctwasm_interpret::limits;
use ctwasm_tools::trace::{TraceErrorKind, TraceOptions, Tracer};
use std::time::Duration;

const RUNAWAY: &str = r#"(memory 65536)
    (func (export "spin") (loop (br 0)))
    (func $tail (export "tail") (return_call $tail))
    (func (export "wipe") (memory.fill (i32.const 0) (i32.const 0) (i32.const -1)))
    (func $deep (export "deep") (call $deep))
    (func (export "last") (result i32) (i32.store8 (i32.const -1) (i32.const 7)) (i32.load8_u (i32.const -1)))"#;

#[test]
fn endless_work_meets_the_timeout_and_the_limit() {
    let timed = TraceOptions::new().timeout(Duration::from_millis(1));
    let counted = TraceOptions::new().max_instructions(1000);
    for (options, kind) in [
        (timed, TraceErrorKind::Timeout),
        (counted, TraceErrorKind::Limit),
    ] {
        let mut tracer = tracer(RUNAWAY, &options);
        for name in ["spin", "tail", "wipe"] {
            assert_eq!(tracer.call(name, &[]).unwrap_err().kind(), kind, "{name}");
        }
        let start = assemble("(func $spin (loop (br 0))) (start $spin)");
        assert_eq!(Tracer::new(&start, &options).unwrap_err().kind(), kind);
    }
}

#[test]
fn recursion_traps_whatever_the_size_of_its_frames_and_the_tracer_goes_on() {
    let large = format!(
        r#"(func $f (export "deep") (local {}) (call $f))"#,
        "i64 ".repeat(50_000)
    );
    let error = tracer(&large, &TraceOptions::new())
        .call("deep", &[])
        .unwrap_err();
    assert_eq!(error.to_string(), "call stack exhausted");

    let mut tracer = tracer(RUNAWAY, &TraceOptions::new());
    assert_eq!(
        tracer.call("deep", &[]).unwrap_err().kind(),
        TraceErrorKind::Trap
    );
    assert_eq!(tracer.call("last", &[]).unwrap(), [7]);
}

#[test]
fn a_wrong_request_is_an_error_of_its_kind() {
    let text = r#"(import "env" "abort" (func)) (memory 1 1) (func (export "f") (param funcref) (call 0))"#;
    let refusal = |options| Tracer::new(&assemble(text), &options).unwrap_err().kind();
    assert_eq!(refusal(TraceOptions::new()), TraceErrorKind::Link);
    assert_eq!(
        refusal(TraceOptions::new().preload("env", b"\0asm")),
        TraceErrorKind::Invalid
    );
    assert_eq!(
        refusal(TraceOptions::new().secret_param("f", 1)),
        TraceErrorKind::Usage
    );
    assert_eq!(
        refusal(TraceOptions::new().secret_param("g", 0)),
        TraceErrorKind::Usage
    );

    let mut stubbed = tracer(text, &TraceOptions::new().stub_imports(true));
    assert_eq!(
        stubbed.call("f", &[0]).unwrap_err().kind(),
        TraceErrorKind::Trap
    );
    for error in [
        stubbed.call("g", &[]).unwrap_err(),
        stubbed.call("f", &[]).unwrap_err(),
        stubbed.call("f", &[1 << 32 | 99]).unwrap_err(),
        stubbed.write(65536, &[1]).unwrap_err(),
        stubbed.read(usize::MAX, 2).unwrap_err(),
    ] {
        assert_eq!(error.kind(), TraceErrorKind::Usage, "{error}");
    }

    let env = assemble(r#"(func (export "abort"))"#);
    let mut linked = tracer(text, &TraceOptions::new().preload("env", &env));
    assert!(linked.call("f", &[0]).unwrap().is_empty());
}

#[test]
fn the_manual_gives_each_limit() {
    let docs = include_str!("../../../../docs/tracing.md").replace(',', "");
    let counts = [
        limits::CALL_DEPTH,
        limits::STACK_ENTRIES,
        limits::REPORTED_CALLS,
    ];
    for limit in counts
        .map(|n| n as u64)
        .into_iter()
        .chain([limits::INSTRUCTIONS, limits::STORAGE])
    {
        assert!(docs.contains(&format!("| {limit} |")), "{limit}");
    }
}
