//! The instructions that reach the code by way of placeholders. If a new Cranelift emits one of those
//! differently, compiling fails here and names it, or the golden file differs.

use super::{TARGETS, check_golden, compile_with, mnemonics, options, path};
use ctwasm_abi::Arch;
use ctwasm_compile::{CpuFeature, Options};

const SHA256: &str = r#"(module
  (import "ctwasm:crypto/v1" "sha256_block"
    (func $block untrusted (param s128 s128 s128 s128 s128 s128) (result s128 s128)))
  (func (export "f") untrusted (param s128 s128 s128) (result s128 s128)
    (call $block (local.get 0) (local.get 1) (local.get 2) (local.get 0) (local.get 1) (local.get 2))))"#;

fn golden(name: &str) -> String {
    std::fs::read_to_string(path(name, "wat")).unwrap()
}

fn without(arch: Arch, feature: CpuFeature, text: &str) -> String {
    let disabled = vec![feature];
    compile_with(
        text,
        &Options {
            disabled,
            ..options(arch)
        },
    )
}

fn count(listing: &str, mnemonic: &str) -> usize {
    let all = mnemonics(listing).into_iter();
    all.filter(|&name| name == mnemonic).count()
}

#[test]
fn each_builtin_is_the_cpus_instruction_and_its_definition_is_left_out() {
    for (arch, extension) in TARGETS {
        let listing = check_golden("builtins", arch, extension);
        assert_eq!(listing.matches("Wasm(").count(), 1, "{listing}");
    }
    let legacy = without(Arch::X86_64, CpuFeature::Avx, &golden("builtins"));
    let counts =
        ["aesenc", "aesenclast", "aesdec", "aesdeclast", "aesimc"].map(|name| count(&legacy, name));
    assert_eq!(counts, [1; 5], "{legacy}");
    assert_eq!(legacy.matches("pclmul").count(), 2, "{legacy}");
}

#[test]
fn a_block_of_sha256_is_the_cpus_rounds_and_schedule() {
    let expected: [&[(&str, usize)]; 2] = [
        &[("sha256rnds2", 32), ("sha256msg1", 12), ("sha256msg2", 12)],
        &[
            ("sha256h", 16),
            ("sha256h2", 16),
            ("sha256su0", 12),
            ("sha256su1", 12),
        ],
    ];
    for ((arch, _), expected) in TARGETS.into_iter().zip(expected) {
        let listing = compile_with(SHA256, &options(arch));
        for &(mnemonic, times) in expected {
            assert_eq!(count(&listing, mnemonic), times, "{mnemonic} in\n{listing}");
        }
    }
}

#[test]
fn an_instruction_that_the_cpu_lacks_is_not_used() {
    for (arch, _) in TARGETS {
        assert!(!without(arch, CpuFeature::Sha, SHA256).contains("sha256"));
        assert!(!without(arch, CpuFeature::Aes, &golden("builtins")).contains("aes"));
        let listing = without(arch, CpuFeature::Clmul, &golden("builtins"));
        assert!(!listing.contains("pclmul") && !listing.contains("pmull "));
    }
    assert!(!without(Arch::X86_64, CpuFeature::Avx2, &golden("pair")).contains("ymm"));
    let narrow = without(Arch::X86_64, CpuFeature::Vaes, &golden("pair_crypto"));
    assert_eq!(narrow.matches("vaesenc xmm").count(), 4, "{narrow}");
}

#[test]
fn builtins_pair_too() {
    let listing = check_golden("pair_crypto", Arch::X86_64, "x86_64");
    assert_eq!(listing.matches("vaesenc ymm").count(), 2, "{listing}");
}

#[test]
fn halves_that_differ_are_not_paired() {
    let other_step = "(local.set $high (s32x4.sub (local.get $high) (local.get $k)))";
    let text = golden("pair").replace(
        "(local.set $high (call $step (local.get $high) (local.get $k)))",
        other_step,
    );
    assert!(!compile_with(&text, &options(Arch::X86_64)).contains("ymm"));
}

#[test]
fn a_low_half_is_stored_alone_before_a_high_half_that_may_trap() {
    let stores = |order: [u32; 2]| {
        let text = golden("pair");
        let (start, rest) = text.split_once("(s128.store offset=16").unwrap();
        let (_, end) = rest.split_once("(func $step").unwrap();
        let store = |at| {
            let half = if at == 0 { "low" } else { "high" };
            format!("(s128.store offset={at} (local.get $key) (local.get ${half}))")
        };
        let text = format!("{start}{})(func $step{end}", order.map(store).concat());
        let listing = compile_with(&text, &options(Arch::X86_64));
        ["],ymm", "],xmm"].map(|store| listing.replace(", ", ",").matches(store).count())
    };
    assert_eq!(stores([16, 0]), [1, 0]);
    assert_eq!(stores([0, 16]), [0, 2]);
}
