//! A write to a module with a public twin keeps that in step, as the runtime's does.

use super::tracer;
use ctwasm_tools::trace::{TraceErrorKind, TraceOptions};

/// `get` is a load that must be public, as `infer` writes one.
const TWINNED: &str = r#"(memory secret 1)
    (memory $values (export "ctwasm:twin/v1.values") 1)
    (memory $marks (export "ctwasm:twin/v1.marks") 1)
    (global $fault (export "ctwasm:twin/v1.fault") (mut i64) (i64.const 0))
    (func (export "stop") untrusted unreachable)
    (func (export "get") untrusted (param $at i32) (result i32)
      (if (i32.load8_u $marks (local.get $at)) (then
        (global.set $fault (i64.or (i64.const 0x1_0000_0000) (i64.extend_i32_u (local.get $at))))
        unreachable))
      (i32.load8_u $values (local.get $at)))"#;

#[test]
fn a_public_load_gives_what_was_written_as_public_and_else_traps_with_its_address() {
    let mut tracer = tracer(TWINNED, &TraceOptions::new());
    tracer.write(70000, &[1, 2]).unwrap();
    tracer.write_public(70001, &[3]).unwrap();
    assert_eq!(tracer.read(70000, 2).unwrap(), [1, 3]);
    assert_eq!(tracer.call("get", &[70001]).unwrap(), [3]);

    let error = tracer.call("get", &[70000]).unwrap_err();
    assert_eq!(error.kind(), TraceErrorKind::Trap);
    assert!(error.to_string().contains("70000"), "{error}");
    assert_eq!(
        tracer.call("stop", &[]).unwrap_err().to_string(),
        "unreachable"
    );
}
