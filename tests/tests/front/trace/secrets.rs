//! Secrets in a plain module are followed through values and memory, and no further.

use super::tracer;
use ctwasm_tools::trace::TraceOptions;

/// Bytes 0 to 3 are secret and bytes 4 to 7 public, `$key` is pinned, and `$sink` branches.
fn origins(body: &str) -> Vec<String> {
    let text = format!(
        r#"(import "ctwasm:marks/v1" "declassify" (func $reveal (param i32 i32)))
        (import "ctwasm:marks/v1" "classify" (func $conceal (param i32 i32)))
        (import "ctwasm:marks/v1" "declassify_i32" (func $revealed (param i32) (result i32)))
        (import "ctwasm:crypto/v1" "aes_enc" (func $round (param v128 v128) (result v128)))
        (memory 1) (global $g (mut i32) (i32.const 0)) (table 2 funcref) (elem declare func $f)
        (func $sink (param i32) (br_if 0 (local.get 0)))
        (func $byte (param i32) (call $sink (i32.load8_u (local.get 0))))
        (func $f (export "f") (param $key i32) (param $open i32) {body})"#
    );
    let mut tracer = tracer(&text, &TraceOptions::new().secret_param("f", 0));
    tracer.write(0, &[1; 8]).unwrap();
    tracer.write_public(4, &[0; 4]).unwrap();
    _ = tracer.call("f", &[1, 1]);
    tracer
        .leaks()
        .iter()
        .map(|leak| leak.origin().to_owned())
        .collect()
}

const WRITE: &str = "the write of bytes 0..8";
const KEY: &str = "parameter 0 of `f`";

#[test]
fn a_secret_is_found_wherever_it_has_moved() {
    for (body, origin) in [
        ("(call $byte (i32.const 3))", WRITE),
        ("(call $sink (i32.load (i32.const 3)))", WRITE),
        (
            "(global.set $g (local.get $key)) (call $sink (global.get $g))",
            KEY,
        ),
        (
            "(i32.store (i32.const 9) (local.get $key)) (call $byte (i32.const 12))",
            KEY,
        ),
        (
            "(memory.copy (i32.const 2) (i32.const 0) (i32.const 8)) (call $byte (i32.const 5))",
            WRITE,
        ),
        (
            "(f64.store (i32.const 9) (f64.load (i32.const 0))) (call $byte (i32.const 9))",
            WRITE,
        ),
        (
            "(call $sink (select (i32.const 0) (i32.const 4) (local.get $key)))",
            KEY,
        ),
        (
            "(call $sink (i32x4.extract_lane 3 (v128.load8_splat (i32.const 0))))",
            WRITE,
        ),
        (
            "(call $sink (i32x4.extract_lane 0 (call $round (v128.load (i32.const 0)) (v128.const i64x2 0 0))))",
            WRITE,
        ),
        ("(drop (f32.convert_i32_u (local.get $key)))", KEY),
        (
            "(memory.fill (i32.const 9) (i32.const 0) (local.get $key))",
            KEY,
        ),
        ("(call_indirect (local.get $key))", KEY),
        (
            "(drop (select (result funcref) (ref.null func) (ref.func $f) (local.get $key)))",
            KEY,
        ),
        (
            "(drop (select (f64.const 1) (f64.const 2) (local.get $key)))",
            KEY,
        ),
        (
            "(call $reveal (i32.const 0) (i32.const 3)) (call $byte (i32.const 3))",
            WRITE,
        ),
        (
            "(call $conceal (i32.const 9) (i32.const -1)) (call $byte (i32.const 65535))",
            "a mark in the program",
        ),
    ] {
        assert_eq!(origins(body), [origin], "{body}");
    }
}

#[test]
fn what_only_lies_beside_a_secret_or_replaces_it_is_public() {
    for body in [
        "(call $sink (local.get $open))",
        "(call $byte (i32.const 4))",
        "(call $sink (i32.wrap_i64 (i64.shr_u (i64.load (i32.const 0)) (i64.const 32))))",
        "(i64.store (i32.const 9) (i64.load (i32.const 0))) (call $byte (i32.const 13))",
        "(i32.store8 (i32.const 1) (local.get $open)) (call $byte (i32.const 1))",
        "(memory.fill (i32.const 0) (i32.const 0) (i32.const 4)) (call $byte (i32.const 1))",
        "(call $sink (i32x4.extract_lane 1 (i32x4.neg (v128.load (i32.const 0)))))",
        "(call $sink (select (local.get $open) (local.get $key) (local.get $open)))",
        "(drop (select (i32.const 0) (i32.const 4) (local.get $key)))",
        "(drop (call $round (v128.load (i32.const 0)) (v128.load (i32.const 0))))",
        "(call $sink (call $revealed (local.get $key)))",
        "(call $reveal (i32.const 0) (i32.const 3)) (call $byte (i32.const 2))",
    ] {
        assert_eq!(origins(body), [""; 0], "{body}");
    }
}

#[test]
fn what_a_secret_address_reads_is_secret() {
    assert_eq!(
        origins("(call $sink (i32.load offset=99 (local.get $key)))"),
        [KEY; 2]
    );
}

#[test]
fn a_leak_is_reported_once_with_its_calls_and_its_count() {
    let text = r#"(func $inner (param i32) (br_if 0 (local.get 0)))
        (func $middle (param i32) (call $inner (local.get 0)) (call $inner (local.get 0)))
        (func (export "outer") (call $middle (i32.const 0)))"#;
    let mut tracer = tracer(text, &TraceOptions::new().secret_param("middle", 0));
    tracer.call("outer", &[]).unwrap();
    let [leak] = &tracer.leaks()[..] else {
        panic!("{:?}", tracer.leaks());
    };
    let calls: Vec<_> = leak.calls().iter().map(|call| call.function()).collect();
    assert_eq!((calls, leak.count()), (vec!["inner", "middle", "outer"], 2));
}
