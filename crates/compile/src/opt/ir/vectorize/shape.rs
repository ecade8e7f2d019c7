//! Recognises a loop that computes each byte of one buffer from the same bytes of others.

use crate::opt::ir::access::{Access, Accesses, Group};
use crate::opt::ir::inspect::{Effect, constant, definition, effect, home};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I8, I32};
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, InstructionData, Opcode, Value};
use rustc_hash::FxHashMap;

/// A longer body is no simple loop over bytes.
const MAX_INSTRUCTIONS: usize = 100;

/// A loop whose blocks run one after another.
pub(super) struct Shape {
    pub(super) header: Block,
    /// The instructions that compute counters and addresses, and how much each result, and each
    /// parameter of the header, grows in an iteration.
    pub(super) counting: Vec<Inst>,
    pub(super) steps: FxHashMap<Value, i32>,
    pub(super) tests: Vec<Test>,
    /// The bytes of one iteration: more than one if a compiler has unrolled it.
    pub(super) stride: i32,
    /// The store of the first of those bytes, and what it stores.
    pub(super) store: Access,
    pub(super) formula: Formula,
    pub(super) loads: Vec<Access>,
    /// Stores that fill other memories at the same pace, as the marks of an inferred module do.
    pub(super) fills: Vec<Access>,
}

/// The loop goes on while this holds. Without `right`, the comparison is with zero.
pub(super) struct Test {
    pub(super) holds: IntCC,
    pub(super) left: Value,
    pub(super) right: Option<Value>,
}

/// How a byte is computed.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Formula {
    /// From the byte this far from the stored one, counted within each one's group.
    Load(Group, i64),
    Invariant(Value),
    /// An instruction whose lowest byte depends only on the lowest bytes of its operands.
    Binary(Bytewise, Box<[Formula; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bytewise {
    Xor,
    And,
    Or,
    Add,
}

/// `latch` is the block that branches back to `header`.
pub(super) fn of(
    function: &Function,
    header: Block,
    latch: Block,
    arrivals: impl Fn(Block) -> usize,
) -> Option<Shape> {
    let (dfg, layout) = (&function.dfg, &function.layout);
    let mut blocks = vec![header];
    while let Some(&last) = blocks.last().filter(|&&last| last != latch) {
        let next = layout
            .next_block(last)
            .filter(|&next| arrivals(next) == 1 && blocks.len() < 4);
        blocks.push(next.filter(|&next| dfg.num_block_params(next) == 0)?);
    }
    let insts = blocks.iter().flat_map(|&block| layout.block_insts(block));
    let insts: Vec<Inst> = insts.take(MAX_INSTRUCTIONS).collect();
    if insts.len() == MAX_INSTRUCTIONS
        || !insts
            .iter()
            .any(|&i| dfg.insts[i].opcode() == Opcode::Istore8)
    {
        return None;
    }

    let mut steps = counters(dfg, header, layout.last_inst(latch)?)?;
    let outside =
        |value: &Value| home(function, *value).is_some_and(|home| !blocks.contains(&home));
    steps.extend(
        insts
            .iter()
            .flat_map(|&inst| dfg.inst_values(inst))
            .filter(outside)
            .map(|v| (v, 0)),
    );
    let (mut counting, mut tests, mut bytes) = (Vec::new(), Vec::new(), Vec::new());
    let mut accesses = Accesses::default();
    let mut successors = blocks.iter().copied().cycle().skip(1);
    for inst in insts {
        if dfg.insts[inst].opcode().is_terminator() {
            tests.extend(test(dfg, inst, successors.next()?, &steps)?);
        } else if effect(dfg, inst) != Effect::None {
            bytes.push(accesses.get(dfg, inst)?);
        } else if let Some(step) = step(dfg, inst, &steps) {
            steps.insert(dfg.first_result(inst), step);
            counting.push(inst);
        }
    }

    let memory = bytes.iter().find(|access| access.is_store)?.memory;
    let (bytes, fills): (Vec<Access>, Vec<Access>) =
        bytes.iter().partition(|access| access.memory == memory);
    let (mut stores, loads): (Vec<Access>, Vec<Access>) =
        bytes.iter().partition(|access| access.is_store);
    stores.sort_by_key(Access::start);
    let (store, stride) = (*stores.first()?, stores.len() as i32);
    let read = |store: &Access| {
        let mut used = Vec::new();
        Some((
            formula(dfg, store.value, store, &loads, &steps, &mut used)?,
            used,
        ))
    };
    let (formula, first_loads) = read(&store)?;
    let moves = |access: &Access| access.index.and_then(|index| steps.get(&index)) == Some(&stride);
    let mut regions = vec![store.region()];
    for fill in &fills {
        let is_fixed = fill.is_store && steps.get(&fill.value) == Some(&0);
        let is_whole = fill.ty.is_int() && fill.ty.bytes() as i32 == stride && moves(fill);
        if !is_fixed || !is_whole || regions.contains(&fill.region()) {
            return None;
        }
        regions.push(fill.region());
    }
    // A stream's indexes or its static offsets count up, so none is below that of its first byte.
    let follows = |first: &Access, other: &Access| {
        first.addend == other.addend || first.offset == other.offset
    };
    for (other, at) in stores.iter().zip(0..) {
        let (same, used) = read(other)?;
        let in_line = |load: &Access| {
            first_loads.iter().any(|first| {
                first.group == load.group
                    && first.start() + at == load.start()
                    && follows(first, load)
            })
        };
        if same != formula
            || other.group != store.group
            || other.start() != store.start() + at
            || !follows(&store, other)
            || !used.iter().all(in_line)
        {
            return None;
        }
    }
    let complete = loads.len() == first_loads.len() * stores.len()
        && loads.iter().all(|load| {
            stores
                .iter()
                .filter_map(read)
                .any(|(_, used)| used.iter().any(|u| u.inst == load.inst))
        });
    let is_bytewise = bytes.iter().all(|access| access.ty == I8 && moves(access));
    (complete && matches!(stride, 1 | 2 | 4 | 8) && is_bytewise).then_some(Shape {
        header,
        counting,
        steps,
        tests,
        stride,
        store,
        formula,
        loads: first_loads,
        fills,
    })
}

/// The step of each parameter of `header`, if all of them are counters.
fn counters(dfg: &DataFlowGraph, header: Block, latch: Inst) -> Option<FxHashMap<Value, i32>> {
    let calls = dfg.insts[latch].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
    let back = calls
        .iter()
        .find(|call| call.block(&dfg.value_lists) == header)?;
    let params = dfg
        .block_params(header)
        .iter()
        .zip(back.args(&dfg.value_lists));
    let steps = params.map(|(&param, next)| {
        let (opcode, &[x, by]) = definition(dfg, next.as_value()?)? else {
            return None;
        };
        let by = constant(dfg, by).filter(|_| x == param && dfg.value_type(param) == I32)? as i32;
        match opcode {
            Opcode::Iadd => Some((param, by)),
            Opcode::Isub => Some((param, by.wrapping_neg())),
            _ => None,
        }
    });
    steps.collect()
}

/// How much the result of `inst` grows in an iteration, if that is always the same.
fn step(dfg: &DataFlowGraph, inst: Inst, steps: &FxHashMap<Value, i32>) -> Option<i32> {
    let args = dfg
        .inst_args(inst)
        .iter()
        .map(|arg| steps.get(arg).copied());
    match (
        dfg.insts[inst].opcode(),
        args.collect::<Option<Vec<i32>>>()?.as_slice(),
    ) {
        (Opcode::Iadd, &[x, y]) => Some(x.wrapping_add(y)),
        (Opcode::Isub, &[x, y]) => Some(x.wrapping_sub(y)),
        (_, args) => {
            (dfg.inst_results(inst).len() == 1 && args.iter().all(|&step| step == 0)).then_some(0)
        }
    }
}

/// What must hold for `branch` to go on to `next`, if anything.
fn test(
    dfg: &DataFlowGraph,
    branch: Inst,
    next: Block,
    steps: &FxHashMap<Value, i32>,
) -> Option<Option<Test>> {
    let goes_on = |call: &cranelift_codegen::ir::BlockCall| call.block(&dfg.value_lists) == next;
    let (condition, taken) = match &dfg.insts[branch] {
        InstructionData::Jump { destination, .. } => return goes_on(destination).then_some(None),
        InstructionData::Brif {
            arg,
            blocks: [then, otherwise],
            ..
        } if goes_on(then) != goes_on(otherwise) => (*arg, goes_on(then)),
        _ => return None,
    };
    let (holds, left, right) = match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
        Some(InstructionData::IntCompare {
            cond,
            args: [left, right],
            ..
        }) => (cond, left, Some(right)),
        _ => (IntCC::NotEqual, condition, None),
    };
    let holds = if taken { holds } else { holds.complement() };
    let gain = i64::from(*steps.get(&left)?)
        - i64::from(*right.map_or(Some(&0), |right| steps.get(&right))?);
    // Each side must stand still or move towards the other, so that neither wraps around first.
    let one_moves = i64::from(steps[&left]) == gain || steps[&left] == 0;
    let approaches = match holds.unsigned() {
        IntCC::NotEqual => gain != 0,
        IntCC::UnsignedLessThan | IntCC::UnsignedLessThanOrEqual => gain > 0,
        IntCC::UnsignedGreaterThan | IntCC::UnsignedGreaterThanOrEqual => gain < 0,
        _ => false,
    };
    (approaches && one_moves && gain.abs() <= 64 && dfg.value_type(left) == I32)
        .then_some(Some(Test { holds, left, right }))
}

/// Recurses no deeper than the loop has instructions, and `used` bounds how often.
fn formula(
    dfg: &DataFlowGraph,
    value: Value,
    store: &Access,
    loads: &[Access],
    steps: &FxHashMap<Value, i32>,
    used: &mut Vec<Access>,
) -> Option<Formula> {
    if let Some(&step) = steps.get(&value) {
        return (step == 0).then_some(Formula::Invariant(value));
    }
    if let Some(load) = loads.iter().find(|load| load.value == value) {
        let is_new = used.iter().all(|other| other.inst != load.inst);
        used.push(*load);
        return is_new.then_some(Formula::Load(load.group, load.start() - store.start()));
    }
    let (opcode, &[x, y]) = definition(dfg, value)? else {
        return None;
    };
    let op = match opcode {
        Opcode::Bxor => Bytewise::Xor,
        Opcode::Band => Bytewise::And,
        Opcode::Bor => Bytewise::Or,
        Opcode::Iadd => Bytewise::Add,
        _ => return None,
    };
    let mut operand = |value| formula(dfg, value, store, loads, steps, used);
    let mut operands = [operand(x)?, operand(y)?];
    operands.sort();
    Some(Formula::Binary(op, Box::new(operands)))
}
