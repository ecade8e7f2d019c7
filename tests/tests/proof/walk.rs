//! Small programs at the edge of what is valid, many of them with dead code.
//!
//! A walk adds one random instruction at a time to a function, and keeps it if the function can
//! still be completed. Each attempt is a program, so one that is invalid has a single fault.

use crate::assemble;
use ctwasm_tests::generate::operators;
use ctwasm_validate::{Features, validate};
use fastrand::Rng;

const ATTEMPTS: usize = 50;

const DECLARATIONS: &str = r#"
    (memory 1) (memory secret 1) (table 1 funcref) (table 1 externref)
    (elem funcref) (elem externref) (data "") (elem declare func 0 1 2)
    (global (mut i32) (i32.const 0)) (global (mut s32) (s32.const 0)) (global s64 (s64.const 0))
    (func untrusted (param s32) (result s32) unreachable)
    (func (param i32) (result s32 i32) unreachable)"#;

/// Each `T` stands for a type, each `N` for an index and each `S` for a signature.
const INSTRUCTIONS: &str = "
    unreachable, unreachable, nop, drop, select, select, secret_select, secret_select,
    select (result T), block S, block S, loop S, if S, else, end, end, end, br N, br_if N,
    br_table N N, br_table N N, br_table N N, br_table N N N,
    return, call N, return_call N, call_indirect N S,
    call_indirect N untrusted S, return_call_indirect N S, return_call_indirect N untrusted S,
    s32.classify, s64.classify, s128.classify, i32.declassify, i64.declassify, v128.declassify,
    i32.const 0, i32.const 0, s32.const 0, s32.const 0, ref.null func, ref.null extern, ref.func N,
    ref.is_null, local.get N, local.get 4, local.get 5, local.get 6, local.get 7, local.set N,
    local.tee N, global.get N, global.set N, i32.load N, s32.load N, f32.load N, i32.store N,
    s32.store N, s128.load8_lane N 0, v128.store8_lane N 0, memory.size N, memory.grow N,
    memory.fill N, memory.copy N N, memory.init N N, data.drop N, table.get N, table.set N,
    table.size N, table.grow N, table.fill N, table.copy N N, table.init N N, elem.drop N";

/// What completes a block that is open, whatever its type.
const BLOCK: &str = "unreachable end ";
const IF: &str = "unreachable else unreachable end ";

const TYPES: &str = "i32 i32 i32 s32 s32 s32 s64 s64 i64 f32 f64 v128 s128 funcref externref";

fn any<'a>(rng: &mut Rng, words: impl Iterator<Item = &'a str>) -> &'a str {
    rng.choice(Vec::from_iter(words)).unwrap()
}

fn expand(rng: &mut Rng, template: &str) -> String {
    let mut text = String::new();
    for c in template.trim().chars() {
        match c {
            'T' => text += any(rng, TYPES.split(' ')),
            'N' => text += any(rng, "0 0 0 1 1 1 2 3".split(' ')),
            'S' => {
                let shapes = ",(result T),(result T),(result T T),(param T) (result T),(param T T)";
                let shape = any(rng, shapes.split(','));
                text += &expand(rng, shape);
            }
            _ => text.push(c),
        }
    }
    text
}

fn instruction(rng: &mut Rng) -> String {
    let op = rng.choice(operators()).unwrap();
    let has_immediates = ["const", "lane", "shuffle"].map(|word| op.name.contains(word));
    if rng.u32(..12) == 0 && !has_immediates.contains(&true) {
        return op.name.clone();
    }
    let template = any(rng, INSTRUCTIONS.split(','));
    expand(rng, template)
}

/// The text of each attempt of the walk for `seed`.
pub(crate) fn programs(seed: u64) -> Vec<String> {
    let rng = &mut Rng::with_seed(seed);
    let trust = any(rng, ["", "untrusted"].into_iter());
    let results = any(rng, ["", "s32", "s32 i32", "T"].into_iter());
    let locals = "(local i32 s32 T T s64 s128 f32 funcref)";
    // Branches need targets of several types.
    let depth = rng.usize(..3);
    let blocks = ["block (result T) ", "block (result T T) "][..depth].concat();
    let first = any(rng, ["nop", "unreachable"].into_iter());
    let start = format!("{trust} (result {results}) {locals} {blocks} {first}");
    let (mut code, mut open) = (expand(rng, &start), vec![BLOCK; depth]);
    let mut attempts = Vec::new();
    while attempts.len() < ATTEMPTS {
        let (next, mut blocks) = (instruction(rng), open.clone());
        match (next.split(' ').next().unwrap(), blocks.last_mut()) {
            ("block" | "loop", _) => blocks.push(BLOCK),
            ("if", _) => blocks.push(IF),
            ("else", Some(innermost)) if *innermost == IF => *innermost = BLOCK,
            ("end", Some(_)) => drop(blocks.pop()),
            ("else" | "end", _) => continue,
            _ => {}
        }
        let rest: String = blocks.iter().rev().copied().collect();
        let text = format!("{DECLARATIONS}\n(func {code}\n{next}\n{rest} unreachable)");
        if validate(&assemble(&text), Features::ALL).is_ok() {
            (code, open) = (format!("{code}\n{next}"), blocks);
        }
        attempts.push(text);
    }
    attempts
}
