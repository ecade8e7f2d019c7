//! SHA-256's compression of one block, in each target's instructions.
//!
//! The arguments are the words `abcd` and `efgh` of the state, and four vectors of the message.

use super::mark::{Marks, Native, cast};
use crate::blocks;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{I8X16, I32X4};
use cranelift_codegen::ir::{Block, BlockArg, Function, InstBuilder, Value, ValueDef};
use ctwasm_validate::SHA256_ROUND_CONSTANTS;
use rustc_hash::FxHashMap;

/// The rounds go in groups of four, each with one vector of the message schedule.
const GROUPS: usize = 16;

pub(super) fn aarch64(cursor: &mut FuncCursor, marks: &mut Marks, args: &[Value]) -> [Value; 2] {
    let (mut abcd, mut efgh) = (args[0], args[1]);
    let mut words = message(cursor, args);
    for group in 0..GROUPS {
        let [w0, w1, w2, w3] = words;
        let input = plus_constants(cursor, w0, group);
        let mut next = w0;
        if group < GROUPS - 4 {
            next = marks.insert(cursor, Native::Sha256Su0, &[w0, w1]);
            next = marks.insert(cursor, Native::Sha256Su1, &[next, w2, w3]);
        }
        words = [w1, w2, w3, next];
        (abcd, efgh) = (
            marks.insert(cursor, Native::Sha256H, &[abcd, efgh, input]),
            marks.insert(cursor, Native::Sha256H2, &[efgh, abcd, input]),
        );
    }
    [add(cursor, abcd, args[0]), add(cursor, efgh, args[1])]
}

pub(super) fn x86(
    cursor: &mut FuncCursor,
    marks: &mut Marks,
    states: &mut PackedStates,
    args: &[Value],
) -> [Value; 2] {
    let before = states.pack(cursor, [args[0], args[1]]);
    let [mut abef, mut cdgh] = before;
    let mut words = message(cursor, args);
    for group in 0..GROUPS {
        let [w0, w1, w2, w3] = words;
        let input = plus_constants(cursor, w0, group);
        // After two rounds the old `abef` is the new `cdgh`, so the two change roles and back.
        cdgh = marks.insert(cursor, Native::Sha256Rnds2, &[cdgh, abef, input]);
        let input = select_words(cursor, [input; 2], [2, 3, 0, 0]);
        abef = marks.insert(cursor, Native::Sha256Rnds2, &[abef, cdgh, input]);
        let mut next = w0;
        if group < GROUPS - 4 {
            next = marks.insert(cursor, Native::Sha256Msg1, &[w0, w1]);
            let seven_back = select_words(cursor, [w2, w3], [1, 2, 3, 4]);
            next = add(cursor, next, seven_back);
            next = marks.insert(cursor, Native::Sha256Msg2, &[next, w3]);
        }
        words = [w1, w2, w3, next];
    }
    let after = [add(cursor, abef, before[0]), add(cursor, cdgh, before[1])];
    states.unpack(cursor, after)
}

/// States in x86's order, `feba` and `hgdc` from lane 0 up, by the values that hold them in ours.
///
/// A state goes from one block of the message to the next as it is, also round a loop, so that the
/// shuffles are no part of the chain of rounds.
#[derive(Default)]
pub(super) struct PackedStates {
    known: FxHashMap<[Value; 2], [Value; 2]>,
    /// The blocks that were given a packed state as two more parameters, with the positions of
    /// those that it is made from.
    wanted: Vec<(Block, [usize; 2])>,
}

impl PackedStates {
    fn pack(&mut self, cursor: &mut FuncCursor, state: [Value; 2]) -> [Value; 2] {
        let function = &mut *cursor.func;
        if let [
            ValueDef::Param(block, first),
            ValueDef::Param(other, second),
        ] = state.map(|value| function.dfg.value_def(value))
            && block == other
            && function.layout.entry_block() != Some(block)
        {
            return *self.known.entry(state).or_insert_with(|| {
                self.wanted.push((block, [first, second]));
                [(); 2].map(|()| function.dfg.append_block_param(block, I8X16))
            });
        }
        self.pack_here(cursor, state)
    }

    fn pack_here(&self, cursor: &mut FuncCursor, state: [Value; 2]) -> [Value; 2] {
        let [abcd, efgh] = state;
        self.known.get(&state).copied().unwrap_or_else(|| {
            [[0, 1, 4, 5], [2, 3, 6, 7]].map(|halves| {
                let halves = select_words(cursor, [efgh, abcd], halves);
                select_words(cursor, [halves; 2], [1, 0, 3, 2])
            })
        })
    }

    fn unpack(&mut self, cursor: &mut FuncCursor, packed: [Value; 2]) -> [Value; 2] {
        let swapped = packed.map(|words| select_words(cursor, [words; 2], [1, 0, 3, 2]));
        let state =
            [[2, 3, 6, 7], [0, 1, 4, 5]].map(|halves| select_words(cursor, swapped, halves));
        self.known.insert(state, packed);
        state
    }

    /// Has each branch pass the packed states that its target takes.
    pub(super) fn finish(self, function: &mut Function) {
        let mut branches = blocks::branches(function);
        for &(block, positions) in &self.wanted {
            branches[block].dedup();
            for &branch in &branches[block] {
                let passed = blocks::arguments(&function.dfg, branch, block).into_iter();
                let cursor = &mut FuncCursor::new(function).at_inst(branch);
                let packed: Vec<[Value; 2]> = passed
                    .map(|args| self.pack_here(cursor, positions.map(|at| args[at])))
                    .collect();
                let mut packed = packed.into_iter();
                blocks::edit_arguments(&mut function.dfg, branch, block, |args| {
                    args.extend(packed.next().into_iter().flatten().map(BlockArg::from));
                });
            }
        }
    }
}

/// The sixteen words of the block, which are big-endian.
fn message(cursor: &mut FuncCursor, args: &[Value]) -> [Value; 4] {
    let swap = std::array::from_fn(|at| at as u8 ^ 3);
    [2, 3, 4, 5].map(|at| select_bytes(cursor, [args[at]; 2], swap))
}

fn plus_constants(cursor: &mut FuncCursor, words: Value, group: usize) -> Value {
    let bytes = SHA256_ROUND_CONSTANTS[4 * group..][..4]
        .iter()
        .flat_map(|word| word.to_le_bytes());
    let constants = cursor.func.dfg.constants.insert(bytes.collect());
    let constants = cursor.ins().vconst(I32X4, constants);
    add(cursor, constants, words)
}

fn add(cursor: &mut FuncCursor, a: Value, b: Value) -> Value {
    let [a, b] = [a, b].map(|words| cast(cursor, words, I32X4));
    let sum = cursor.ins().iadd(a, b);
    cast(cursor, sum, I8X16)
}

fn select_words(cursor: &mut FuncCursor, from: [Value; 2], words: [u8; 4]) -> Value {
    let bytes = std::array::from_fn(|at| 4 * words[at / 4] + at as u8 % 4);
    select_bytes(cursor, from, bytes)
}

fn select_bytes(cursor: &mut FuncCursor, from: [Value; 2], bytes: [u8; 16]) -> Value {
    let a = cast(cursor, from[0], I8X16);
    let b = if from[0] == from[1] {
        a
    } else {
        cast(cursor, from[1], I8X16)
    };
    let bytes = cursor.func.dfg.immediates.push(bytes.as_slice().into());
    cursor.ins().shuffle(a, b, bytes)
}
