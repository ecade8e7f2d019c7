//! Regroups sums, and chains of xor, and or or, so that the operands that are ready first are
//! combined first.
//!
//! A hash function's round is a long sum in which one or two terms wait for the round before. Added
//! last, they cost one cycle each; added first, they hold up the whole sum.

use super::inspect::{definition, latency};
use super::uses::Uses;
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Inst, Opcode, Value, ValueDef};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// When a block's parameters count as ready: after what does not depend on the last iteration.
const PARAMETERS: u32 = 16;

/// Without `vectors` their chains stay as they are: one may run from wide values to narrow ones.
pub(super) fn run(function: &mut Function, block: Block, uses: &Uses, vectors: bool) {
    let associates = |dfg: &DataFlowGraph, inst| {
        associates(dfg, inst) && (vectors || !dfg.ctrl_typevar(inst).is_vector())
    };
    let insts: Vec<Inst> = function.layout.block_insts(block).collect();
    // The links of a chain: results that only feed another instruction of the same kind.
    let mut links = FxHashSet::default();
    for &inst in insts
        .iter()
        .filter(|&&inst| associates(&function.dfg, inst))
    {
        let dfg = &function.dfg;
        links.extend(dfg.inst_args(inst).iter().filter_map(|&arg| {
            let link = dfg.value_def(arg).inst().filter(|_| uses.count(arg) == 1)?;
            let same = dfg.insts[link].opcode() == dfg.insts[inst].opcode();
            (same && function.layout.inst_block(link) == Some(block)).then_some(link)
        }));
    }
    if links.is_empty() {
        return;
    }

    let mut times = Times {
        block,
        ready: FxHashMap::default(),
    };
    for inst in insts {
        times.note(&function.dfg, inst);
        if associates(&function.dfg, inst) && !links.contains(&inst) {
            regroup(function, inst, &links, &mut times);
        }
    }
}

fn associates(dfg: &DataFlowGraph, inst: Inst) -> bool {
    let opcode = dfg.insts[inst].opcode();
    matches!(
        opcode,
        Opcode::Iadd | Opcode::Bxor | Opcode::Band | Opcode::Bor
    ) && dfg.ctrl_typevar(inst) != I128
}

/// The cycle in which each value would be ready on a CPU of endless width.
struct Times {
    block: Block,
    ready: FxHashMap<Value, u32>,
}

impl Times {
    fn of(&self, dfg: &DataFlowGraph, value: Value) -> u32 {
        match dfg.value_def(value) {
            ValueDef::Param(block, _) if block == self.block => PARAMETERS,
            _ => self.ready.get(&value).copied().unwrap_or(0),
        }
    }

    fn note(&mut self, dfg: &DataFlowGraph, inst: Inst) {
        let operands = dfg
            .inst_args(inst)
            .iter()
            .map(|&arg| self.of(dfg, arg))
            .max()
            .unwrap_or(0);
        let loads = dfg.insts[inst].opcode().can_load();
        let time = if loads {
            0
        } else {
            operands + latency(dfg, inst)
        };
        self.ready
            .extend(dfg.inst_results(inst).iter().map(|&result| (result, time)));
    }
}

/// Rewires the chain that ends in `root`, if that makes its result ready sooner.
fn regroup(function: &mut Function, root: Inst, links: &FxHashSet<Inst>, times: &mut Times) {
    let dfg = &function.dfg;
    let (mut chain, mut leaves) = (vec![root], BinaryHeap::new());
    let mut visited = 0;
    while let Some(&inst) = chain.get(visited) {
        visited += 1;
        for &arg in dfg.inst_args(inst) {
            match dfg
                .value_def(arg)
                .inst()
                .filter(|link| links.contains(link))
            {
                Some(link) => chain.push(link),
                None => leaves.push(Reverse((times.of(dfg, arg), arg))),
            }
        }
    }

    // Regrouping would keep all the products of a sum alive, and they set its pace anyway.
    let is_product = |value| matches!(definition(dfg, value), Some((Opcode::Imul, _)));
    if leaves.iter().filter(|leaf| is_product(leaf.0.1)).count() > 1 {
        return;
    }

    let mut wiring = Vec::with_capacity(chain.len());
    for &inst in chain.iter().rev() {
        let (Some(Reverse((_, early))), Some(Reverse((time, late)))) = (leaves.pop(), leaves.pop())
        else {
            return;
        };
        leaves.push(Reverse((time + 1, dfg.first_result(inst))));
        wiring.push((inst, [late, early]));
    }
    let before = times.of(dfg, dfg.first_result(root));
    if leaves
        .pop()
        .is_none_or(|Reverse((after, _))| after >= before)
    {
        return;
    }
    for (inst, args) in wiring {
        function.dfg.inst_args_mut(inst).copy_from_slice(&args);
        if inst != root {
            function.layout.remove_inst(inst);
            function.layout.insert_inst(inst, root);
        }
        times.note(&function.dfg, inst);
    }
}
