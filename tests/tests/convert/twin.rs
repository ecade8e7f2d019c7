//! Public values among secrets: loads that are checked at run time, and what a user may reveal.

use crate::compiled::binary;
use crate::run::Machine;
use crate::{assemble, info, refused, seeds, stripped};
use ctwasm::{Engine, Instance, Memory, MemoryType, Module, Store, Trap};
use ctwasm_tools::{ConvertErrorKind, InferOptions, StripOptions, WarningKind, infer, strip};
use ctwasm_validate::{Label, Trust};
use fastrand::Rng;

const LEVELS: [&str; 2] = ["O2", "Os"];
/// Two buffers of secrets, and fresh memory.
const A: u128 = 65536;
const B: u128 = 70000;
const FRESH: u128 = 90000;

/// Checks that `labelled` does what `plain` does in `calls`, after the host has written secrets and
/// then the bytes `public`.
fn assert_agree(plain: &[u8], labelled: &[u8], public: &[u8], calls: &[(&str, &[u128])]) {
    let [plain, labelled] = [plain, labelled].map(|module| {
        let (mut machine, mut secrets) = (Machine::new(module).unwrap(), [0; 8192]);
        Rng::with_seed(0).fill(&mut secrets);
        machine.write(A as usize, &secrets, Label::Secret);
        machine.write(A as usize, public, Label::Public);
        let results: Vec<_> = calls
            .iter()
            .map(|(name, args)| machine.call(name, args).unwrap())
            .collect();
        (results, machine.bytes()[A as usize..].to_vec())
    });
    assert!(plain == labelled, "{calls:?}");
}

#[test]
fn each_way_to_keep_public_values_in_memory_needs_no_option() {
    let patterns: [(&str, &str, &[&[u128]]); 7] = [
        ("allocator", "reverse", &[&[A, 40], &[B, 64], &[A, 3]]),
        ("constant-table", "shuffle", &[&[A, 7]]),
        ("context-in-a-global", "push", &[&[A, 5], &[B, 70]]),
        (
            "counter-in-context",
            "absorb",
            &[&[FRESH, A, 5], &[FRESH, B, 70]],
        ),
        ("packed-halves", "count", &[&[A, 9, 0xffff_fffc, B]]),
        ("pointers-in-memory", "fold", &[&[A, 3], &[A, 9]]),
        ("vtable", "mix", &[&[0, A, 5], &[1, A, 5]]),
    ];
    for (name, export, calls) in patterns {
        for level in LEVELS {
            let plain = binary(name, level);
            let inferred =
                infer(&plain, &InferOptions::new()).unwrap_or_else(|e| panic!("{name}: {e}"));
            assert!(
                info(inferred.bytes())
                    .types
                    .iter()
                    .all(|ty| ty.trust() == Trust::Untrusted)
            );
            let calls: Vec<_> = calls.iter().map(|&args| (export, args)).collect();
            assert_agree(&plain, inferred.bytes(), &[], &calls);
            assert_agree(&plain, &stripped(inferred.bytes()), &[], &calls);

            let is_checked = name != "packed-halves";
            assert_eq!(inferred.checked_loads() > 0, is_checked, "{name}");
            let error = infer(&plain, &InferOptions::new().static_only(true)).err();
            assert_eq!(
                error.is_some_and(|e| e.leaks()[0].help().contains("`--static`")),
                is_checked
            );
            let warnings = strip(inferred.bytes(), &StripOptions::new()).unwrap();
            assert_eq!(
                warnings
                    .warnings()
                    .iter()
                    .any(|w| w.kind() == WarningKind::PublicTwin),
                is_checked
            );
        }
    }
}

#[test]
fn a_context_that_the_host_puts_back_must_be_written_as_public() {
    let inferred = infer(&binary("counter-in-context", "O2"), &InferOptions::new()).unwrap();
    let mut machine = Machine::new(inferred.bytes()).unwrap();
    for (label, expected) in [
        (Label::Secret, Err(Trap::SecretLoad)),
        (Label::Public, Ok(vec![])),
    ] {
        machine.write(FRESH as usize, &[0; 24], label);
        assert_eq!(machine.call("absorb", &[FRESH, A, 3]), expected);
    }
    machine.memory();
    assert_eq!(
        machine.call("absorb", &[FRESH, A, 3]),
        Err(Trap::SecretLoad)
    );
}

#[test]
fn input_is_secret_unless_the_user_says_otherwise() {
    for level in LEVELS {
        let plain = binary("header-from-host", level);
        let error = infer(&plain, &InferOptions::new()).unwrap_err();
        assert_eq!(error.leaks_by_source().len(), 1);
        assert!(
            error.leaks()[0].help().contains("--public-data add:0"),
            "{error}"
        );
        let inferred = infer(&plain, &InferOptions::new().public_data("add", 0)).unwrap();
        assert_agree(&plain, inferred.bytes(), &[5, 0, 0, 0], &[("add", &[A, B])]);
    }
}

#[test]
fn a_place_that_the_user_names_is_declassified() {
    let release: &[(&str, &[u128])] = &[
        ("release", &[FRESH, A, 9, A, B]),
        ("release", &[FRESH, A, 9, B, B]),
    ];
    for (name, place, calls) in [
        ("verdict", "release", release),
        ("verdict", "verdict.c:11", release),
        (
            "rejection-sampling",
            "sample",
            &[("sample", &[FRESH, 50, A])],
        ),
    ] {
        for (level, is_static) in LEVELS.into_iter().zip([false, true]) {
            let plain = binary(name, level);
            assert!(
                infer(&plain, &InferOptions::new()).unwrap_err().leaks()[0]
                    .help()
                    .contains("--declassify")
            );
            let options = InferOptions::new().declassify(place).static_only(is_static);
            let inferred = infer(&plain, &options).unwrap_or_else(|e| panic!("{name}: {e}"));
            assert!(
                inferred.warnings().is_empty()
                    && !info(inferred.bytes()).declassifications.is_empty()
            );
            assert_agree(&plain, inferred.bytes(), &[], calls);
        }
    }
}

#[test]
fn a_place_that_reveals_nothing_is_warned_of_and_an_unknown_one_refused() {
    let plain = binary("counter-in-context", "O2");
    let inferred = infer(&plain, &InferOptions::new().declassify("absorb")).unwrap();
    assert_eq!(
        (
            inferred.warnings().len(),
            info(inferred.bytes()).declassifications.len()
        ),
        (1, 0)
    );
    for place in ["missing", "missing.c:3"] {
        let error = infer(&plain, &InferOptions::new().declassify(place)).unwrap_err();
        assert_eq!(error.kind(), ConvertErrorKind::Option);
    }
}

#[test]
fn the_marks_of_the_source_declassify_and_leave_no_import() {
    for level in LEVELS {
        let inferred = infer(&binary("marked", level), &InferOptions::new()).unwrap();
        assert_eq!(info(inferred.bytes()).imports, []);
        assert_agree(
            &binary("rejection-sampling", level),
            inferred.bytes(),
            &[],
            &[("sample", &[FRESH, 50, A])],
        );
        assert_eq!(
            Machine::new(inferred.bytes())
                .unwrap()
                .call("is_zero", &[FRESH]),
            Ok(vec![7])
        );
    }
}

#[test]
fn only_the_wanted_exports_and_what_they_reach_are_kept() {
    let text = r#"(import "env" "log" (func $log (param i32))) (memory 1) (table funcref (elem $seven))
        (func (export "leaky") (call $log (i32.load (i32.const 0))))
        (func $seven (result i32) (i32.const 7))
        (func (export "fine") (result i32) (call_indirect (result i32) (i32.const 0)))"#;
    assert_eq!(refused(text, &InferOptions::new()).leaks().len(), 1);
    assert_eq!(
        refused(text, &InferOptions::new().export("other")).kind(),
        ConvertErrorKind::Option
    );
    let inferred = infer(&assemble(text), &InferOptions::new().export("fine")).unwrap();
    assert_eq!(info(inferred.bytes()).funcs.len(), 2);
    assert_eq!(
        Machine::new(inferred.bytes()).unwrap().call("fine", &[]),
        Ok(vec![7])
    );
}

#[test]
fn an_imported_memory_starts_secret_grows_with_its_twin_and_is_not_shared() {
    let text = r#"(import "env" "memory" (memory 1)) (data (i32.const 0) "\06\00\00\00")
        (func (export "f") (param i32) (result i32)
          (i32.store (local.get 0) (i32.add (i32.load (local.get 0)) (i32.const 3)))
          (i32.div_u (i32.load (local.get 0)) (i32.const 3)))"#;
    let engine = Engine::default();
    let module = Module::new(
        &engine,
        infer(&assemble(text), &InferOptions::new())
            .unwrap()
            .bytes(),
    )
    .unwrap();
    let mut store = Store::new(&engine, ());
    let memory = Memory::new(&mut store, MemoryType::new(Label::Secret, 2, None)).unwrap();
    let instance = Instance::new(&mut store, &module, &[memory.into()]).unwrap();
    memory.grow(&mut store, 1).unwrap();
    let f = instance.get_func(&store, "f").unwrap();
    for (address, expected) in [
        (0, None),
        (100_000, Some(Trap::SecretLoad)),
        (150_000, None),
    ] {
        let result = f.call(
            &mut store,
            &[ctwasm::Val::I32(address)],
            &mut [ctwasm::Val::I32(0)],
        );
        assert_eq!(result.err().map(|error| error.trap().unwrap()), expected);
    }
    let error = Instance::new(&mut store, &module, &[memory.into()]).unwrap_err();
    assert!(error.to_string().contains("cannot be shared"));
}

/// A statement on the first 64 bytes, which `$p` and `$q` point into as well.
fn statement(rng: &mut Rng, depth: u32) -> String {
    let (store, load) = [
        ("store8", "load8_u"),
        ("store16", "load16_s"),
        ("store32", "load32_u"),
        ("store", "load"),
    ][rng.usize(..4)];
    let (at, other, len) = (rng.u8(..40), rng.u8(..40), rng.u8(..12));
    let pointer = [
        "(local.get $p)",
        "(local.get $q)",
        "(i32.add (local.get $p) (i32.const 3))",
    ][rng.usize(..3)];
    let near = rng.u8(..8);
    match rng.u8(..if depth == 0 { 12 } else { 15 }) {
        0 | 1 => format!(
            "(i64.{store} (i32.const {at}) (i64.add (local.get $sum) (i64.const {})))",
            rng.i64(..)
        ),
        2 => format!("(i64.{store} offset={near} {pointer} (local.get $sum))"),
        3 => format!(
            "(i64.{store} offset={near} {pointer} (i64.xor (local.get $key) (i64.const {at})))"
        ),
        4 => format!("(i64.{store} (i32.const {at}) (i64.{load} (i32.const {other})))"),
        5 => format!("(memory.copy (i32.const {at}) (i32.const {other}) (i32.const {len}))"),
        6 => format!("(memory.copy {pointer} (i32.const {other}) (i32.const {near}))"),
        7 => format!("(memory.fill (i32.const {at}) (i32.const {other}) (i32.const {len}))"),
        // This traps between a store and its mark, unless `$p` is odd.
        8 if near == 0 => format!(
            "(i64.store {pointer} (local.get $key)) (drop (i32.div_u (i32.const 1) (i32.and (local.get $p) (i32.const 1))))"
        ),
        8..12 => format!(
            "(local.set $sum (i64.add (local.get $sum) (i64.div_u (i64.{load} (i32.const {at})) (i64.const 3))))"
        ),
        12 => format!(
            "(if (i32.and (local.get $q) (i32.const 1)) (then {}) (else {}))",
            statement(rng, depth - 1),
            statement(rng, depth - 1)
        ),
        13 => format!(
            "(block {} (br_if 0 (i32.and (local.get $p) (i32.const 2))) {})",
            statement(rng, depth - 1),
            statement(rng, depth - 1)
        ),
        _ => format!(
            "(loop {} {} (br_if 0 (i32.and (local.tee $q (i32.add (local.get $q) (i32.const 1))) (i32.const 3))))",
            statement(rng, 0),
            statement(rng, 0)
        ),
    }
}

#[test]
fn a_module_with_a_twin_gives_the_plain_result_or_says_why_not() {
    let (mut agreed, mut trapped) = (0, 0);
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let funcs = ["f", "g"].map(|name| {
            let body: String = (0..rng.usize(2..7)).map(|_| statement(rng, 2)).collect();
            format!(r#"(func (export "{name}") (param $p i32) (param $q i32) (param $key i64) (result i64) (local $sum i64) {body} (local.get $sum))"#)
        });
        let plain = assemble(&format!(
            r#"(memory (export "memory") 1) (data (i32.const 0) "{}") {}"#,
            "public".repeat(10),
            funcs.concat()
        ));
        let inferred = match infer(
            &plain,
            &InferOptions::new()
                .secret_param("f", 2)
                .secret_param("g", 2),
        ) {
            Ok(inferred) if inferred.checked_loads() > 0 => inferred,
            Err(error) if error.kind() != ConvertErrorKind::Leaks => panic!("seed {seed}: {error}"),
            _ => continue,
        };
        let [mut plain, mut labelled] =
            [&plain, inferred.bytes()].map(|module| Machine::new(module).unwrap());
        for _ in 0..16 {
            let (at, bytes) = (rng.usize(..80), rng.u32(..).to_le_bytes());
            let label = if rng.u8(..4) == 0 {
                Label::Secret
            } else {
                Label::Public
            };
            plain.write(at, &bytes, label);
            labelled.write(at, &bytes, label);
            let (name, args) = (
                ["f", "g"][rng.usize(..2)],
                [rng.u128(..80), rng.u128(..80), rng.u64(..).into()],
            );
            let result = labelled.call(name, &args);
            if result == Err(Trap::SecretLoad) {
                trapped += 1;
                break;
            }
            assert_eq!(result, plain.call(name, &args), "seed {seed}");
            assert_eq!(labelled.bytes()[..128], plain.bytes()[..128], "seed {seed}");
            agreed += 1;
        }
    }
    assert!(
        agreed > 200 && trapped > 20,
        "{agreed} agreed, {trapped} trapped"
    );
}
