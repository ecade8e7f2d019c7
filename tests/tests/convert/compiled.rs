//! What clang made of the programs in `c-samples/`.

use crate::run::assert_vectors;
use crate::{info, stripped, try_infer, type_of};
use ctwasm_tools::InferOptions;
use ctwasm_validate::{Label, Trust};

const LEVELS: [&str; 2] = ["O2", "Os"];

fn read(path: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/../c-samples/{path}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub(crate) fn binary(name: &str, level: &str) -> Vec<u8> {
    read(&format!("wasm/{name}.{level}.wasm"))
}

fn assert_converts(name: &str, level: &str, options: &InferOptions) {
    let labelled = try_infer(&binary(name, level), options);
    let labelled = labelled.unwrap_or_else(|error| panic!("{name} -{level}: {error}"));
    let info = info(&labelled);
    assert_eq!(info.memories[0].label(), Label::Secret);
    assert!(info.types.iter().all(|ty| ty.trust() == Trust::Untrusted));
    assert_vectors(name, &labelled);
    assert_vectors(name, &stripped(&labelled));
}

#[test]
fn constant_time_c_is_labelled_with_no_option() {
    for name in [
        "chacha20", "blake2b", "keccak", "poly1305", "x25519", "siphash", "sha256",
    ] {
        for level in LEVELS {
            assert_converts(name, level, &InferOptions::new());
        }
    }
}

#[test]
fn only_pointers_and_lengths_come_out_public() {
    let labelled = try_infer(&binary("chacha20", "O2"), &InferOptions::new()).unwrap();
    let expected = "(func untrusted (param i32 i32 i32 i32 i32 s32))";
    assert_eq!(type_of(&labelled, "chacha20_xor"), expected);
}

/// Checks that a program comes in with checks at run time, and that without them each leak advises
/// `flag`.
fn assert_advises(name: &str, level: &str, flag: &str) {
    assert_converts(name, level, &InferOptions::new());
    let error = try_infer(&binary(name, level), &crate::unchecked()).unwrap_err();
    assert!(!error.leaks().is_empty());
    assert!(
        error.leaks().iter().all(|leak| leak.help().contains(flag)),
        "{error}"
    );
}

#[test]
fn a_table_of_indices_needs_checks_or_the_assumption_of_constant_data() {
    for level in LEVELS {
        assert_advises("blake2s", level, "--assume-constant-data");
        assert_converts(
            "blake2s",
            level,
            &InferOptions::new().assume_constant_data(true),
        );
    }
}

#[test]
fn unoptimised_code_needs_checks_or_the_assumption_of_a_private_stack() {
    assert_advises("chacha20", "O0", "--assume-private-stack");
    assert_converts(
        "chacha20",
        "O0",
        &InferOptions::new().assume_private_stack(true),
    );
}

#[test]
fn leaky_c_is_refused_at_the_marked_line_whatever_is_assumed() {
    let assuming = InferOptions::new()
        .assume_constant_data(true)
        .assume_private_stack(true);
    for (name, function, reached) in [
        ("aes_table", "aes_sub_bytes", "an address"),
        ("early_exit", "tags_equal", "a branch"),
        ("square_multiply", "power", "a branch"),
        ("divide", "decode_message", "a division"),
    ] {
        let file = format!("leaky/{name}.c");
        let source = String::from_utf8(read(&file)).unwrap();
        let line = 1 + source
            .lines()
            .position(|l| l.contains("/* LEAK */"))
            .unwrap();
        let expected = format!("a secret reaches {reached} in `{function}` at {file}:{line}");
        for level in LEVELS {
            for options in [&InferOptions::new(), &assuming] {
                let error = try_infer(&binary(name, level), options).unwrap_err();
                assert!(!error.leaks().is_empty());
                for leak in error.leaks() {
                    assert_eq!(leak.to_string(), expected);
                    let source = &leak.steps()[0];
                    assert_eq!(source.to_string(), "the value is loaded from secret memory");
                    assert_eq!(source.file(), Some(&*file));
                }
            }
        }
    }
}

#[test]
fn a_damaged_binary_gives_a_module_or_an_error() {
    let options = InferOptions::new()
        .assume_constant_data(true)
        .assume_private_stack(true);
    let binaries = [
        binary("chacha20", "O0"),
        binary("blake2s", "Os"),
        binary("divide", "O2"),
    ];
    let (mut labelled, mut leaky) = (0, 0);
    for seed in crate::seeds(3000) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut module = binaries[rng.usize(..binaries.len())].clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(8..module.len());
            module[at] = if rng.bool() {
                rng.u8(..)
            } else {
                module[at] ^ 1
            };
        }
        match try_infer(&module, &options) {
            Ok(_) => labelled += 1,
            Err(error) => {
                assert!(
                    !error.to_string().contains("converted module"),
                    "seed {seed}: {error}"
                );
                leaky += usize::from(!error.leaks().is_empty());
            }
        }
    }
    assert!(labelled > 0 && leaky > 0);
}

#[test]
fn text_carries_no_line_table_in_either_direction() {
    let text = crate::print(&binary("divide", "O2"));
    assert!(!text.contains(".debug_"));
    let error = try_infer(&crate::assemble(&text), &InferOptions::new()).unwrap_err();
    assert_eq!(error.leaks()[0].steps()[0].line(), None);

    let module = crate::assemble(r#"(func) (@custom ".debug_line" "1") (@custom "note" "2")"#);
    assert_eq!(module, crate::assemble(r#"(func) (@custom "note" "2")"#));
}
