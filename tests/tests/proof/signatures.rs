//! Writes `proof/Signatures.v` from the operator table, and holds it against the interpreter.

use crate::term::{definition, header, identifier, list, signature, value_type};
use crate::trace::Run;
use ctwasm_interpret::ObservationKind;
use ctwasm_tests::generate::{Operator, operators};
use ctwasm_validate::ValType::{self, *};
use ctwasm_validate::{Builtin, FuncType, Label, Trust};
use expect_test::expect_file;

/// The model has an instruction of its own for constants.
fn accesses_and_numeric() -> (Vec<&'static Operator>, Vec<&'static Operator>) {
    let listed = operators().iter().filter(|op| op.verb() != "const");
    listed.partition(|op| op.opcode.accesses_memory())
}

/// How many operands, from the top, the operator's time may depend on. This goes by its name and
/// not by whether it has a twin, so that a twin for a division breaks the proof.
fn reveals(op: &Operator) -> usize {
    let has_floats = op.name.contains("f32") || op.name.contains("f64");
    let only_moves = ["reinterpret", "splat", "_lane"]
        .iter()
        .any(|verb| op.name.contains(verb));
    let shifts_vector = op.opcode.proposal() == "simd" && op.verb().starts_with("sh");
    match op.divides() || (has_floats && !only_moves) {
        true => op.params.len(),
        false => usize::from(shifts_vector && op.verb() != "shuffle"),
    }
}

/// The type of the value that a load or a store moves. The model's rules fix the rest.
fn moved(op: &Operator) -> ValType {
    match (&op.params[..], &op.results[..]) {
        (&[I32], &[ty]) | (&[I32, ty], &[]) => ty,
        (&[I32, vector], &[ty]) if vector == ty => ty,
        _ => panic!("the model has no rule for the type of `{}`", op.name),
    }
}

/// How many bytes it moves: `load8_u` one, and `load16x4_s` eight.
fn width(op: &Operator) -> u32 {
    let numbers = op.verb().split(|c: char| !c.is_ascii_digit());
    let bits = numbers.filter_map(|digits| digits.parse::<u32>().ok());
    match (bits.reduce(|a, b| a * b), moved(op).to_public()) {
        (Some(bits), _) => bits / 8,
        (None, I32 | F32) => 4,
        (None, I64 | F64) => 8,
        (None, _) => 16,
    }
}

/// A definition for each name and term, and one of `all` as the list of them.
fn group(all: &str, rows: impl IntoIterator<Item = (String, String)>) -> String {
    let (names, terms): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    let names: Vec<_> = names.iter().map(|name| identifier(name)).collect();
    let each = names.iter().zip(terms);
    let each: String =
        (each.map(|(name, term)| format!("Definition {name} := {term}.\n"))).collect();
    format!("\n{each}\n{}", definition(all, &list(names)))
}

#[test]
fn the_signatures_are_those_of_the_operator_table() {
    let (accesses, numeric) = accesses_and_numeric();
    let numeric = numeric.into_iter().map(|op| {
        let ty = signature(&op.params, &op.results);
        let term = format!("Operator {:?} {ty} {}", op.name, reveals(op));
        (op.name.clone(), term)
    });
    let accesses = accesses.into_iter().map(|op| {
        let term = format!(
            "Access {:?} {} {}",
            op.name,
            value_type(moved(op)),
            width(op)
        );
        (op.name.clone(), term)
    });
    let builtins = Builtin::ALL.map(|builtin| {
        let (name, ty) = (builtin.name(), builtin.ty());
        let ty = signature(ty.params(), ty.results());
        (name.to_owned(), format!("Operator {name:?} {ty} 0"))
    });
    let text = header("The operators of crates/validate/src/table.rs, and the builtins.")
        + "From CtWasm Require Export Syntax.\n"
        + &group("operators", numeric)
        + &group("accesses", accesses)
        + &group("builtins", builtins);
    expect_file!["../../../proof/Signatures.v"].assert_eq(&text);
}

/// Interprets `op` alone, with a memory of one page.
fn run_alone(op: &Operator, operands: &[u128]) -> Run {
    let ty = FuncType::new(Trust::Untrusted, op.params.clone(), op.results.clone());
    let memory = match op.label {
        Label::Public => "(memory 1)",
        Label::Secret => "(memory secret 1)",
    };
    let gets: String = (0..op.params.len())
        .map(|k| format!("local.get {k} "))
        .collect();
    let lanes = match op.verb() {
        "shuffle" => 16,
        verb => usize::from(verb.contains("_lane")),
    };
    let (name, lanes) = (&op.name, " 0".repeat(lanes));
    let source =
        format!(r#"(type {ty}) {memory} (func (export "f") (type 0) {gets} {name}{lanes})"#);
    Run::of(&source, "f", &operands[..op.params.len()])
}

#[test]
fn each_operator_reveals_what_the_interpreter_observes() {
    const OPERANDS: [u128; 4] = [1, 2, 3, 4];
    for op in accesses_and_numeric().1 {
        let revealed = &OPERANDS[op.params.len() - reveals(op)..op.params.len()];
        let revealed = revealed.iter().map(|&v| (ObservationKind::Operand, v));
        let seen = run_alone(op, &OPERANDS).trace;
        assert_eq!(seen, Vec::from_iter(revealed), "{}", op.name);
    }
}

#[test]
fn each_access_is_as_wide_as_in_the_interpreter() {
    for op in accesses_and_numeric().0 {
        let last = 0x10000 - u128::from(width(op));
        let fits = |address| run_alone(op, &[address, 0]).results.is_some();
        assert!(fits(last) && !fits(last + 1), "{}", op.name);
    }
}
