//! WebAssembly's arithmetic does not depend on the host's floating-point environment, nor change it.

use crate::instantiate;
use ctwasm::{Config, Engine, Linker};
use std::arch::asm;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

#[cfg(target_arch = "x86_64")]
mod register {
    use super::asm;

    /// Flush to zero, subnormals as zero, rounding up, down and to zero, and every exception.
    pub(super) const ODD: [u64; 6] = [0x9f80, 0x1fc0, 0x5f80, 0x3f80, 0x7f80, 0];
    pub(super) const DEFAULT: u64 = 0x1f80;

    pub(super) fn get() -> u64 {
        let mut state = 0u32;
        // SAFETY: this writes only the variable.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state) };
        state.into()
    }

    pub(super) fn set(state: u64) {
        // SAFETY: the tests compute with no float of their own meanwhile.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &state) };
    }
}

/// `FPCR`, with `FPSR` above it.
#[cfg(target_arch = "aarch64")]
mod register {
    use super::asm;

    /// Flush to zero, the default NaN, and rounding up, down and to zero.
    pub(super) const ODD: [u64; 5] = [1 << 24, 1 << 25, 1 << 22, 2 << 22, 3 << 22];
    pub(super) const DEFAULT: u64 = 0;

    pub(super) fn get() -> u64 {
        let (control, status): (u64, u64);
        // SAFETY: this only reads two registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status) };
        status << 32 | control
    }

    pub(super) fn set(state: u64) {
        let (control, status) = (state & 0xffff_ffff, state >> 32);
        // SAFETY: the tests compute with no float of their own meanwhile.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status) };
    }
}

const ONE: u64 = 0x3ff0 << 48;

/// An operator, and the bits of its operands and of IEEE 754's result.
const CASES: [(&str, u64, u64, u64); 4] = [
    ("add", 1, 1, 2),
    // A third is rounded down, and a tenth up.
    ("div", ONE, 0x4008 << 48, 0x3fd5_5555_5555_5555),
    ("div", ONE, 0x4024 << 48, 0x3fb9_9999_9999_999a),
    ("div", ONE, 0, 0x7ff0 << 48),
];

/// Runs `work` in each odd environment, and checks that it leaves that as it was.
fn in_each_environment(work: impl Fn(u64) + Sync) {
    for state in register::ODD.into_iter().chain([register::DEFAULT]) {
        let on_thread = || {
            register::set(state);
            work(state);
            let after = register::get();
            register::set(register::DEFAULT);
            assert_eq!(after, state);
        };
        thread::scope(|scope| scope.spawn(on_thread).join().unwrap());
    }
}

#[test]
fn results_are_the_same_in_any_environment() {
    for parallel in [false, true] {
        let engine = Engine::new(Config::new().parallel_compilation(parallel)).unwrap();
        for (op, a, b, expected) in CASES {
            let [a_text, b_text] = [a, b].map(|bits| format!("{:e}", f64::from_bits(bits)));
            let source = format!(
                r#"(module (func {padding})
                     (func (export "run") (param i64 i64) (result i64)
                       (i64.reinterpret_f64 (f64.{op}
                         (f64.reinterpret_i64 (local.get 0)) (f64.reinterpret_i64 (local.get 1)))))
                     (func (export "folded") (result i64)
                       (i64.reinterpret_f64 (f64.{op} (f64.const {a_text}) (f64.const {b_text}))))
                     (func (export "parsed") (result i64) (i64.reinterpret_f64 (f64.const 0.1))))"#,
                padding = "nop ".repeat(500),
            );
            in_each_environment(|_| {
                let (mut store, instance) = instantiate(&Linker::new(&engine), &source);
                let run = instance.get_typed_func::<(u64, u64), u64>(&store, "run");
                assert_eq!(run.unwrap().call(&mut store, (a, b)).unwrap(), expected);
                for (name, expected) in [("folded", expected), ("parsed", CASES[2].3)] {
                    let func = instance.get_typed_func::<(), u64>(&store, name).unwrap();
                    assert_eq!(func.call(&mut store, ()).unwrap(), expected, "{name}");
                }
            });
        }
    }
}

#[test]
fn host_functions_and_traps_get_the_hosts_environment() {
    let engine = Engine::default();
    in_each_environment(|state| {
        let seen = Arc::new(AtomicU64::new(u64::MAX));
        let mut linker = Linker::new(&engine);
        let note = seen.clone();
        (linker.func_wrap("", "look", move || note.store(register::get(), Relaxed))).unwrap();
        let (mut store, instance) = instantiate(
            &linker,
            r#"(module (import "" "look" (func $look))
                 (global $x (export "x") (mut f64) (f64.const 1))
                 (func $divide (global.set $x (f64.div (global.get $x) (f64.const 10))))
                 (func (export "run")
                   (call $divide) (call $look)
                   (global.set $x (f64.div (f64.ceil (global.get $x)) (f64.const 10)))
                   unreachable))"#,
        );
        crate::call(&mut store, instance, "run").unwrap_err();
        assert_eq!(seen.load(Relaxed), state);
        let x = instance.get_global(&store, "x").unwrap().get(&store);
        assert!(matches!(x, ctwasm::Val::F64(bits) if bits == CASES[2].3));
    });
}

#[test]
fn a_host_function_may_change_the_hosts_environment() {
    let mut linker = Linker::new(&Engine::default());
    (linker.func_wrap("", "change", || register::set(register::ODD[0]))).unwrap();
    let (mut store, instance) = instantiate(
        &linker,
        r#"(module (import "" "change" (func $change (result)))
             (global $x (export "x") (mut f64) (f64.const 0x1p-1074))
             (func (export "run") (result i64)
               (call $change) (i64.reinterpret_f64 (f64.add (global.get $x) (global.get $x)))))"#,
    );
    let run = instance.get_typed_func::<(), u64>(&store, "run").unwrap();
    let (result, after) = (run.call(&mut store, ()), register::get());
    register::set(register::DEFAULT);
    assert_eq!((result.unwrap(), after), (2, register::ODD[0]));
}

/// On aarch64 this instruction raises a flag when it saturates.
#[test]
fn no_flag_tells_of_a_secret() {
    let (mut store, instance) = instantiate(
        &Linker::new(&Engine::default()),
        r#"(module (func (export "square") untrusted (param s128) (result s128)
             (s16x8.q15mulr_sat_s (local.get 0) (local.get 0))))"#,
    );
    let square = instance.get_typed_func::<_, ctwasm::Secret<u128>>(&store, "square");
    let square = square.unwrap();
    register::set(register::DEFAULT);
    let result = square.call(&mut store, ctwasm::Secret::new(0x8000u128));
    assert_eq!(register::get(), register::DEFAULT);
    assert_eq!(result.unwrap().reveal(), 0x7fff);
}
