//! The exact text of each kind of error, and the words of the source that it points at.
//! `UPDATE_EXPECT=1` rewrites `messages.txt`.

use crate::rules::violations;
use ctwasm_validate::{Features, Rule, Validator};
use std::fmt::Write;

const OTHERS: &[&str] = &[
    // WebAssembly's rules
    "(func (param s64) (result s32) (s32.eqz (local.get 0)))",
    "(func (drop (s32.add (s32.const 1))))",
    "(func (result s32) (s32.const 1) (s32.const 2))",
    "(func (call 7))",
    "(global s32 (s32.const 0)) (global s32 (s32.eqz (s32.const 0)))",
    "(global s32 (s32.classify (i32.const 0)))",
    "(func (export \"f\")) (func (export \"f\"))",
    "(func (export \"\\1b[2J\\u{202e}\") (result i32) (s32.const 0))",
    // Proposals
    "(memory i64 1)",
    "(memory 1 1 shared)",
    "(type (struct))",
    "(func (param anyref))",
    "(func unreachable i8x16.relaxed_swizzle drop)",
    // Syntax
    "(func (drop (s32.div_u (s32.const 1) (s32.const 2))))",
    "(func unreachable s32.wrap_i64 drop)",
    "(func unreachable s32.declassify drop)",
    "(func unreachable secret_select (result s32) drop)",
    "(func unreachable s32.select drop)",
    "(func unreachable declassify drop)",
    "(func unreachable s32.xorr drop)",
    "(func unreachable i32.shr drop)",
    "(func unreachable I32.Add drop)",
    "(func (local.gte 0))",
    "(func retrun)",
    "(func (parma i32))",
    "(func frobnicate)",
    "(func untrusted (export \"f\"))",
    "(func untrusted (import \"m\" \"f\"))",
    "(func untrusted $f)",
    "(type $t (func untrusted)) (func untrusted (type $t))",
    "(func (param i32) untrusted)",
    "(func (result i32) untrusted)",
    "(func trusted)",
    "(type $t (func)) (func (type $t) untrusted)",
    "(type $t (func (param s32))) (func (type $t) (param i32))",
    "(memory 1 secret)",
    "(global secret i32 (i32.const 0))",
    "(func (get_local $missing))",
    "(func (s32.const 0x1_0000_0000))",
    "(memory 1) (func (drop (i32.load offset=0x1_0000_0000 (i32.const 0))))",
    "(memory secret 0x1_0000_0000)",
    "(module (func (nop)",
    "(data \"unterminated)",
    // Encodings
    r#"(module binary "\00asn\01\00\00\00")"#,
    r#"(module binary "\00asm\01\00\00\00" "\01\05\01\60")"#,
    r#"(module binary "\00asm\01\00\00\00" "\01\05\01\5f\01\7f\01")"#,
    r#"(module binary "\00asm\01\00\00\00" "\01\04\01\60\00\00\03\02\01\00\0a\07\01\05\00\00\fb\6e\0b")"#,
    r#"(module binary "\00asm\01\00\00\00" "\01\04\01\60\00\00\03\02\01\00\0a\07\01\05\00\00\fb\1c\0b")"#,
    r#"(module binary "\00asm\01\00\00\00" "\01\04\01\60\00\00\03\02\01\00\0a\08\01\06\01\ff\ff\03\7a\0b")"#,
];

fn report(source: &str, mut validator: Validator, out: &mut String) -> std::fmt::Result {
    writeln!(out, "{source}")?;
    let (message, spans) = match ctwasm_text::assemble(source) {
        Err(error) => (error.to_string(), [error.span(), None]),
        Ok(module) => {
            let verdict = validator
                .push(&module.bytes)
                .and_then(|()| validator.finish());
            let error = verdict.expect_err(source);
            let origin = error
                .origin()
                .and_then(|origin| module.span_of(origin.offset));
            (error.to_string(), [module.span_of(error.offset()), origin])
        }
    };
    let mut underline = vec![' '; source.len()];
    for (span, mark) in spans.into_iter().zip(['^', '-']) {
        underline[span.unwrap_or_default()].fill(mark);
    }
    writeln!(out, "{}", String::from_iter(underline).trim_end())?;
    writeln!(out, "error: {message}\n")
}

#[test]
fn errors_say_what_is_wrong_where_and_what_to_do() -> std::fmt::Result {
    let mut out = String::new();
    for source in Rule::ALL.into_iter().flat_map(violations).chain(OTHERS) {
        report(source, Validator::new(Features::ALL), &mut out)?;
    }
    for source in ["(func $main)", "(import \"env\" \"log\" (func))"] {
        report(
            source,
            Validator::new(Features::ALL).require_untrusted(true),
            &mut out,
        )?;
    }
    report(
        "(func (local s128))",
        Validator::new(Features::WASM_1_0),
        &mut out,
    )?;
    expect_test::expect_file!["messages.txt"].assert_eq(&out);
    Ok(())
}
