//! Does sixteen bytes at once where a loop goes over bytes, as every stream cipher does to combine
//! its key stream with the message.
//!
//! A second loop is put before the original. Each time round it checks that the original would go
//! on for sixteen more bytes, that they are all inside the memory, and that the bytes written are
//! either exactly those read or apart from them. Once that fails, the original takes over.

mod shape;

use super::access::Access;
use super::inspect::{context, instructions, shared_values};
use crate::region::{CONSTANT, Region};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, Function, Inst, InstBuilder, InstructionData, MemFlagsData, Type, Value,
};
use ctwasm_abi::{Layout, region};
use rustc_hash::FxHashMap;
use shape::{Bytewise, Formula, Shape, Test};

const WIDTH: i32 = 16;

/// The copies of a loop's values.
type Copies = FxHashMap<Value, Value>;

pub(super) fn run(function: &mut Function) {
    let branches = super::blocks::branches(function);
    let layout = &function.layout;
    let loops = layout.blocks().filter_map(|header| {
        let &[entry, back] = branches[header].as_slice() else {
            return None;
        };
        let enters = matches!(function.dfg.insts[entry], InstructionData::Jump { .. });
        let arrivals = |block: Block| branches[block].len();
        let shape = shape::of(
            function,
            header,
            layout.inst_block(back).filter(|_| enters)?,
            arrivals,
        )?;
        Some((shape, entry, back))
    });
    let loops: Vec<_> = loops.collect();
    if loops.is_empty() {
        return;
    }

    let shared = shared_values(function);
    // The values that leave a loop of one block, with that block and what stands for them after it.
    let mut leaving = FxHashMap::<Value, (Block, Value)>::default();
    for (shape, entry, back) in loops {
        let header = shape.header;
        let results = function
            .layout
            .block_insts(header)
            .flat_map(|inst| function.dfg.inst_results(inst));
        let mut outputs: Vec<Value> = function
            .dfg
            .block_params(header)
            .iter()
            .chain(results)
            .copied()
            .collect();
        let at_latch: Vec<Value> = function.dfg.inst_values(back).skip(1).collect();
        outputs.retain(|value| shared.contains(value) || at_latch.contains(value));
        let finishes = function.layout.inst_block(back) == Some(header)
            && shape.tests.len() == 1
            && outputs.iter().all(|value| shape.steps.contains_key(value));
        let exit = finishes
            .then(|| split_exit(function, back, &outputs, &mut leaving))
            .flatten();
        add_loop(
            function,
            &shape,
            entry,
            exit.map(|exit| (exit, outputs.as_slice())),
        );
    }
    for inst in instructions(function) {
        let block = function.layout.inst_block(inst);
        function
            .dfg
            .map_inst_values(inst, |value| match leaving.get(&value) {
                Some(&(home, after)) if block != Some(home) => after,
                _ => value,
            });
    }
}

/// Sends the way out of a loop of one block through a new block that takes `outputs`, so that the
/// new loop can leave there too.
fn split_exit(
    function: &mut Function,
    back: Inst,
    outputs: &[Value],
    leaving: &mut FxHashMap<Value, (Block, Value)>,
) -> Option<Block> {
    let header = function.layout.inst_block(back)?;
    let InstructionData::Brif { blocks, .. } = function.dfg.insts[back] else {
        return None;
    };
    let dfg = &mut function.dfg;
    let side = blocks
        .iter()
        .position(|call| call.block(&dfg.value_lists) != header)?;
    let onward: Vec<BlockArg> = blocks[side].args(&dfg.value_lists).collect();
    let (target, exit) = (blocks[side].block(&dfg.value_lists), dfg.make_block());
    for &value in outputs {
        leaving.insert(
            value,
            (header, dfg.append_block_param(exit, dfg.value_type(value))),
        );
    }
    let call = dfg.block_call(exit, &arguments(outputs));
    dfg.insts[back].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables)[side] =
        call;
    function.layout.insert_block_after(exit, header);
    FuncCursor::new(function)
        .at_bottom(exit)
        .ins()
        .jump(target, &onward);
    Some(exit)
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

/// With an `exit` and the values that it takes, the new loop makes the last test of each sixteen
/// bytes itself, and so can do the last ones too.
fn add_loop(
    function: &mut Function,
    shape: &Shape,
    entry: Inst,
    exit: Option<(Block, &[Value])>,
) -> Option<()> {
    let originals = function.dfg.block_params(shape.header).to_vec();
    let [check, give_up] = [(); 2].map(|()| function.dfg.make_block());
    function.layout.insert_block(check, shape.header);
    function.layout.insert_block(give_up, shape.header);
    let dfg = &mut function.dfg;
    let counters: Vec<Value> = originals
        .iter()
        .map(|_| dfg.append_block_param(check, I32))
        .collect();
    let calls =
        dfg.insts[entry].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables);
    calls[0].set_block(check, &mut dfg.value_lists);

    let iterations = WIDTH / shape.stride;
    let cursor = &mut FuncCursor::new(function).at_bottom(give_up);
    cursor.ins().jump(shape.header, &arguments(&counters));
    cursor.goto_bottom(check);
    let ahead = |cursor: &mut FuncCursor, iterations: i32| -> Vec<Value> {
        let pairs = originals.iter().zip(&counters);
        let distance = |original| i64::from(shape.steps[original].wrapping_mul(iterations) as u32);
        pairs
            .map(|(original, &counter)| cursor.ins().iadd_imm_u(counter, distance(original)))
            .collect()
    };
    let now = count(cursor, shape, &originals, &counters);
    for condition in guards(cursor, shape, &now, iterations - i32::from(exit.is_some())) {
        let passed = cursor.func.dfg.make_block();
        cursor.func.layout.insert_block(passed, give_up);
        cursor.ins().brif(condition, passed, &[], give_up, &[]);
        cursor.goto_bottom(passed);
    }
    let value = evaluate(cursor, &shape.formula, shape, &now);
    store(cursor, &shape.store, value, &now);
    for fill in &shape.fills {
        let value = repeated(cursor, fill.ty, copy(&now, fill.value));
        store(cursor, fill, value, &now);
    }
    let next = arguments(&ahead(cursor, iterations));
    match exit {
        None => cursor.ins().jump(check, &next),
        Some((exit, outputs)) => {
            let last = ahead(cursor, iterations - 1);
            let last = count(cursor, shape, &originals, &last);
            let [left, right] = operands(cursor, &shape.tests[0], &last);
            let goes_on = cursor.ins().icmp(shape.tests[0].holds, left, right);
            let outputs: Vec<Value> = outputs.iter().map(|value| copy(&last, *value)).collect();
            cursor
                .ins()
                .brif(goes_on, check, &next, exit, &arguments(&outputs))
        }
    };
    Some(())
}

fn copy(copies: &Copies, value: Value) -> Value {
    copies.get(&value).copied().unwrap_or(value)
}

/// Repeats the loop's counting, for the iteration in which its parameters are `counters`.
fn count(
    cursor: &mut FuncCursor,
    shape: &Shape,
    originals: &[Value],
    counters: &[Value],
) -> Copies {
    let mut copies: Copies = originals
        .iter()
        .copied()
        .zip(counters.iter().copied())
        .collect();
    for &inst in &shape.counting {
        let dfg = &mut cursor.func.dfg;
        let clone = dfg.clone_inst(inst);
        dfg.map_inst_values(clone, |value| copy(&copies, value));
        copies.insert(dfg.first_result(inst), dfg.first_result(clone));
        cursor.insert_inst(clone);
    }
    copies
}

fn operands(cursor: &mut FuncCursor, test: &Test, copies: &Copies) -> [Value; 2] {
    let right = test.right.unwrap_or_else(|| cursor.ins().iconst(I32, 0));
    [test.left, right].map(|value| copy(copies, value))
}

fn index(cursor: &mut FuncCursor, access: &Access, copies: &Copies) -> Value {
    let index = access.index.expect("an access that moves has an index");
    cursor.ins().uextend(I64, copy(copies, index))
}

fn address(cursor: &mut FuncCursor, access: &Access, copies: &Copies) -> Value {
    let index = index(cursor, access, copies);
    let base = cursor
        .func
        .dfg
        .inst_args(cursor.func.dfg.value_def(access.address).unwrap_inst())[0];
    cursor.ins().iadd(copy(copies, base), index)
}

fn store(cursor: &mut FuncCursor, access: &Access, vector: Value, copies: &Copies) {
    let address = address(cursor, access, copies);
    cursor
        .ins()
        .store(access.flags, vector, address, access.offset as i32);
}

/// A vector with the low bits of `value` in each `lane`.
fn repeated(cursor: &mut FuncCursor, lane: Type, mut value: Value) -> Value {
    if cursor.func.dfg.value_type(value) != lane {
        value = cursor.ins().ireduce(lane, value);
    }
    let vector = lane.by(WIDTH as u32 / lane.bytes());
    cursor
        .ins()
        .splat(vector.expect("a lane is an integer"), value)
}

/// What must hold to do the next sixteen bytes at once, if the tests must pass `times` times.
fn guards(cursor: &mut FuncCursor, shape: &Shape, copies: &Copies, times: i32) -> Vec<Value> {
    let function = &mut *cursor.func;
    let context = context(function);
    let flags = Region::Runtime.flags(function, MemFlagsData::trusted());
    let length_for = |cursor: &mut FuncCursor, access: &Access| {
        let place = access.memory + Layout::BASE_TO_MEMORY as i32;
        let memory = cursor.ins().load(I64, CONSTANT, context, place);
        cursor.ins().load(I64, flags, memory, region::LENGTH as i32)
    };
    let inside = |cursor: &mut FuncCursor, access: &Access, length: Value| {
        let index = index(cursor, access, copies);
        let end = cursor
            .ins()
            .iadd_imm_u(index, access.offset + i64::from(WIDTH));
        (
            end,
            cursor
                .ins()
                .icmp(IntCC::UnsignedLessThanOrEqual, end, length),
        )
    };

    let length = length_for(cursor, &shape.store);
    let (written, fits) = inside(cursor, &shape.store, length);
    let mut conditions = vec![fits];
    for fill in &shape.fills {
        let length = length_for(cursor, fill);
        conditions.push(inside(cursor, fill, length).1);
    }
    for load in &shape.loads {
        let (read, fits) = inside(cursor, load, length);
        let distance = cursor.ins().isub(written, read);
        conditions.push(fits);
        // The distance is in neither -15..=-1 nor 1..=15.
        for nearest in [1 - WIDTH, 1] {
            let above = cursor.ins().iadd_imm_s(distance, i64::from(-nearest));
            conditions.push(cursor.ins().icmp_imm_u(
                IntCC::UnsignedGreaterThanOrEqual,
                above,
                i64::from(WIDTH - 1),
            ));
        }
    }
    for test in &shape.tests {
        let [left, right] = operands(cursor, test, copies);
        let gain = i64::from(shape.steps[&test.left])
            - test.right.map_or(0, |right| shape.steps[&right].into());
        conditions.push(if test.holds == IntCC::NotEqual {
            let gap = if gain > 0 {
                cursor.ins().isub(right, left)
            } else {
                cursor.ins().isub(left, right)
            };
            cursor.ins().icmp_imm_u(
                IntCC::UnsignedGreaterThan,
                gap,
                gain.abs() * i64::from(times - 1),
            )
        } else {
            // In 64 bits, where nothing wraps around, the test that passes last passes before.
            let signed = test.holds != test.holds.unsigned();
            let [left, right] = [left, right].map(|x| {
                if signed {
                    cursor.ins().sextend(I64, x)
                } else {
                    cursor.ins().uextend(I64, x)
                }
            });
            let last = cursor.ins().iadd_imm_s(left, gain * i64::from(times - 1));
            let [last, right] = [last, right].map(|x| cursor.ins().iadd_imm_u(x, 1 << 32));
            cursor.ins().icmp(test.holds, last, right)
        });
    }
    conditions
}

fn evaluate(cursor: &mut FuncCursor, formula: &Formula, shape: &Shape, copies: &Copies) -> Value {
    match formula {
        &Formula::Load(group, distance) => {
            let matches = |load: &&Access| {
                load.group == group && load.start() == shape.store.start() + distance
            };
            let load = shape
                .loads
                .iter()
                .find(matches)
                .expect("the formula was made from these loads");
            let address = address(cursor, load, copies);
            cursor
                .ins()
                .load(I8X16, load.flags, address, load.offset as i32)
        }
        &Formula::Invariant(value) => repeated(cursor, I8, copy(copies, value)),
        Formula::Binary(op, operands) => {
            let [x, y] = operands
                .each_ref()
                .map(|operand| evaluate(cursor, operand, shape, copies));
            match op {
                Bytewise::Xor => cursor.ins().bxor(x, y),
                Bytewise::And => cursor.ins().band(x, y),
                Bytewise::Or => cursor.ins().bor(x, y),
                Bytewise::Add => cursor.ins().iadd(x, y),
            }
        }
    }
}
