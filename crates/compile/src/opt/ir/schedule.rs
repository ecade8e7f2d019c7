//! Orders the instructions of a block so that few values are alive at once.
//!
//! Cranelift computes a value just before its first use, but leaves each load where it stood. So a
//! kernel loads all its inputs, spills them, and keeps two operands alive for as long as it can put
//! off their sum. In the greedy order a load waits until it is needed, and an instruction that frees
//! at least as many registers as it takes goes as soon as it can.

use super::inspect::{Effect, effect};
use super::order::{self, Order};
use super::pressure::{PerClass, size};
use super::uses::Uses;
use cranelift_codegen::ir::{DataFlowGraph, Inst, Opcode, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An instruction, by its position in the original order.
type Node = usize;

/// A value that takes registers.
#[derive(Default)]
struct Live {
    users: SmallVec<[Node; 2]>,
    /// The uses still to be placed, those in other blocks included.
    left: u32,
}

struct Scheduler<'a> {
    dfg: &'a DataFlowGraph,
    insts: &'a [Inst],
    nodes: FxHashMap<Inst, Node>,
    values: FxHashMap<Value, Live>,
    placed: Vec<bool>,
    order: Vec<Inst>,
    /// Instructions that may have become worth placing.
    woken: Vec<Node>,
}

/// The order of a block that spills least: that of the source, which is mostly how a person
/// or a compiler meant it, or one that is worked out here. The instructions numbered below `written`
/// come from the source; without that, `old` is its order.
pub(super) fn run(
    dfg: &DataFlowGraph,
    old: Order,
    uses: &Uses,
    registers: PerClass,
    written: Option<usize>,
) -> Order {
    let source = written.map(|written| order::of_source(dfg, &old.insts, written));
    let source = source.map(|insts| Order::new(dfg, insts, registers));
    match source {
        Some(source) if source.spills == 0 => return source,
        _ if old.spills == 0 => return old,
        _ => {}
    }
    let greedy = Order::new(dfg, greedy_order(dfg, &old.insts, uses), registers);
    let source = source.unwrap_or(old);
    if source.spills < greedy.spills {
        source
    } else {
        greedy
    }
}

fn greedy_order(dfg: &DataFlowGraph, insts: &[Inst], uses: &Uses) -> Vec<Inst> {
    let mut values = FxHashMap::<Value, Live>::default();
    for (node, &inst) in insts.iter().enumerate() {
        for value in dfg.inst_values(inst) {
            let live = values.entry(value).or_default();
            live.users.push(node);
            live.left = uses.count(value);
        }
    }
    let mut scheduler = Scheduler {
        dfg,
        nodes: insts
            .iter()
            .enumerate()
            .map(|(node, &inst)| (inst, node))
            .collect(),
        placed: vec![false; insts.len()],
        order: Vec::with_capacity(insts.len()),
        insts,
        values,
        woken: Vec::new(),
    };
    scheduler.schedule();
    scheduler.order
}

impl Scheduler<'_> {
    fn schedule(&mut self) {
        let mut waiting = Vec::new();
        for node in 0..self.insts.len() {
            let inst = self.insts[node];
            match effect(self.dfg, inst) {
                Effect::Acts => {
                    self.place_operands(node);
                    if node + 1 == self.insts.len() {
                        waiting.extend(0..node);
                    }
                    waiting
                        .drain(..)
                        .for_each(|node| self.place_with_operands(node));
                    self.place(node);
                }
                Effect::Reads => waiting.push(node),
                Effect::None if self.follows_its_user(inst) => {}
                Effect::None => self.place_with_operands(node),
            }
        }
    }

    /// Whether `inst` costs nothing by itself, and would only make its operands come early.
    fn follows_its_user(&self, inst: Inst) -> bool {
        use Opcode::*;
        let opcode = self.dfg.insts[inst].opcode();
        matches!(
            opcode,
            Iconst | Vconst | Load | Uextend | Sextend | Ireduce | Bitcast | Iconcat | Bnot
        )
    }

    fn unplaced_operand(&self, node: Node) -> Option<Node> {
        self.dfg.inst_values(self.insts[node]).find_map(|value| {
            let node = *self.nodes.get(&self.dfg.value_def(value).inst()?)?;
            (!self.placed[node]).then_some(node)
        })
    }

    fn place_operands(&mut self, node: Node) {
        for value in self.dfg.inst_values(self.insts[node]) {
            if let Some(&operand) = self
                .dfg
                .value_def(value)
                .inst()
                .and_then(|i| self.nodes.get(&i))
            {
                self.place_with_operands(operand);
            }
        }
    }

    fn place_with_operands(&mut self, node: Node) {
        let mut path = SmallVec::<[Node; 8]>::from_slice(&[node]);
        while let Some(&node) = path.last() {
            match self.unplaced_operand(node) {
                Some(operand) if !self.placed[node] => path.push(operand),
                _ => {
                    self.place(node);
                    path.pop();
                }
            }
        }
        while let Some(node) = self.woken.pop() {
            if self.pays_now(node) {
                while let Some(constant) = self.unplaced_operand(node) {
                    self.place(constant);
                }
                self.place(node);
            }
        }
    }

    fn place(&mut self, node: Node) {
        if std::mem::replace(&mut self.placed[node], true) {
            return;
        }
        let inst = self.insts[node];
        self.order.push(inst);
        for value in self.dfg.inst_values(inst) {
            if let Some(live) = self.values.get_mut(&value) {
                live.left -= 1;
                if live.left == 1 {
                    self.woken
                        .extend(live.users.iter().filter(|&&user| !self.placed[user]));
                }
            }
        }
        for result in self.dfg.inst_results(inst) {
            if let Some(live) = self.values.get(result) {
                self.woken.extend(live.users.iter().rev());
            }
        }
    }

    /// Whether `node` is arithmetic whose operands are there, and which frees as many registers as
    /// it takes.
    fn pays_now(&self, node: Node) -> bool {
        let inst = self.insts[node];
        // A comparison belongs next to what tests it.
        let compares = matches!(self.dfg.insts[inst].opcode(), Opcode::Icmp | Opcode::Fcmp);
        if self.placed[node] || compares || effect(self.dfg, inst) != Effect::None {
            return false;
        }
        let registers = |value: Value| size(self.dfg, value).1;
        let args = self.dfg.inst_args(inst);
        let mut freed = 0;
        for (at, &arg) in args.iter().enumerate() {
            let source = self.dfg.value_def(arg).inst();
            if source.is_some_and(|source| self.dfg.insts[source].opcode() == Opcode::Iconst) {
                continue;
            }
            match source.map(|source| self.nodes.get(&source)) {
                Some(Some(&source)) if !self.placed[source] => return false,
                // A value from another block may be needed again in the next iteration of a loop.
                Some(None) => continue,
                _ => {}
            }
            let times = args[at..].iter().filter(|&&other| other == arg).count() as u32;
            if self.values[&arg].left == times {
                freed += registers(arg);
            }
        }
        freed
            >= self
                .dfg
                .inst_results(inst)
                .iter()
                .map(|&result| registers(result))
                .sum()
    }
}
