//! The commands whose output depends on the machine or the compiler, and so has no golden file.

use crate::sandbox::{Sandbox, repository};
use serde_json::Value;

/// Loops as often as its secret says, in its low ten bits.
const LEAK: &str = r#"(module
  (memory secret 1)
  (func $count (export "count") (param $key s32) (local $n i32)
    (local.set $n (i32.and (i32.declassify (local.get $key)) (i32.const 1023)))
    (loop $again
      (s32.store offset=64 (local.get $n) (local.get $key))
      (br_if $again (i32.ge_s (local.tee $n (i32.sub (local.get $n) (i32.const 1))) (i32.const 0)))))
  (func (export "from_memory") (call $count (s32.load (i32.const 0)))))"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&repository().join("docs/examples"), ".");
    sandbox.write("leak.wat", LEAK);
    sandbox
}

/// The exit code of a command that prints JSON and nothing else, and that JSON.
fn json(command: &str) -> (i32, Value) {
    let ran = sandbox().sh(&format!("ctwasm-jit {command} --json"));
    (
        ran.code,
        serde_json::from_str(&ran.output).expect(&ran.output),
    )
}

#[test]
fn version_is_that_of_the_package() {
    let version = format!("ctwasm-jit {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(Sandbox::new().ok("ctwasm-jit --version"), version);
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Sandbox::new().ok(&format!("ctwasm-jit completions {shell}"));
        assert!(script.contains("require-untrusted"), "{shell}");
    }
}

#[test]
fn disasm_marks_the_secrets_of_a_conditional_move_for_either_target() {
    for (target, instruction) in [("x86_64", "cmov"), ("aarch64", "csel")] {
        let listing = sandbox().ok(&format!(
            "ctwasm-jit disasm max.wat --func max --target {target}"
        ));
        let line = listing.lines().find(|line| line.contains(instruction));
        assert!(
            line.is_some_and(|line| line.contains("; secret: ")),
            "{listing}"
        );
    }
}

#[test]
fn verify_reports_each_function_for_either_target() {
    for target in ["x86_64", "aarch64"] {
        let (code, report) = json(&format!("verify leak.wat --target {target}"));
        assert_eq!((code, report["verified"].as_bool()), (0, Some(true)));
        assert_eq!(report["target"], target);
        assert_eq!(report["functions"][0]["name"], "count");
        assert_eq!(report["functions"][0]["declassifications"], 1);
    }
}

#[test]
fn bench_reports_each_phase_and_the_last_call() {
    let (code, report) = json("bench max.wat --invoke 'max(1, 2)' --invoke max 3 4");
    assert_eq!(code, 0);
    let time = |pointer| report.pointer(pointer).unwrap().as_f64().unwrap();
    for phase in ["/validate_ns", "/compile_ns", "/verify_ns", "/call_ns/min"] {
        assert!(time(phase) > 0.0, "{report}");
    }
    assert!(time("/call_ns/min") <= time("/call_ns/median"));
}

#[test]
fn timing_finds_a_leak_through_an_argument_and_through_memory() {
    for steps in [
        "--invoke 'count(0)' --vary arg:0",
        "--invoke from_memory --vary 0:4",
    ] {
        let (code, report) = json(&format!("timing leak.wat {steps}"));
        assert!(
            code == 1 && report["max_t"].as_f64().unwrap() > 10.0,
            "{report}"
        );
    }
}

#[test]
fn timing_passes_an_input_that_is_not_used_and_plots_it() {
    let sandbox = sandbox();
    let report = sandbox.ok(
        "ctwasm-jit timing leak.wat --invoke from_memory --vary 8:4 --samples 5000 --plot t.svg --json",
    );
    assert_eq!(
        serde_json::from_str::<Value>(&report).unwrap()["samples"],
        5000
    );
    assert!(sandbox.ok("cat t.svg").contains("</svg>"));
}

/// Only the one input that the steps give is slow, so zeros against random bytes would show nothing.
#[test]
fn timing_takes_the_fixed_input_from_the_steps_and_the_call() {
    let sandbox = sandbox();
    sandbox.write(
        "magic.wat",
        r#"(module (memory 1)
          (func $check (export "check") (param $x i64) (local $n i32)
            (if (i64.eq (local.get $x) (i64.const 0x0807060504030201))
              (then (loop $again
                (i32.store offset=64 (local.get $n) (local.get $n))
                (br_if $again (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 5000)))))))
          (func (export "from_memory") (call $check (i64.load (i32.const 8)))))"#,
    );
    for steps in [
        "--invoke 'check(0x0807060504030201)' --vary arg:0",
        "--write 8=hex:0102030405060708 --invoke from_memory --vary 12:4 --vary 8:4",
    ] {
        let ran = sandbox.sh(&format!(
            "ctwasm-jit timing magic.wat {steps} --samples 20000"
        ));
        assert!(
            ran.code == 1 && ran.output.contains(": leak found"),
            "{}",
            ran.output
        );
    }
}

#[test]
fn timing_concludes_nothing_from_few_samples() {
    let command = "timing leak.wat --invoke from_memory --vary 8:4 --samples 1000";
    let output = sandbox().ok(&format!("ctwasm-jit {command}"));
    assert!(output.contains("too few samples to conclude"), "{output}");
    assert_eq!(json(command).1["conclusive"], false);
}
