//! What keeps the optimiser's time and the code's size linear in the size of the module.

use crate::code::{Code, Instr};
use ctwasm_validate::Builtin;
use wasmparser::Operator;

/// The weight that any module may gain, and the share of its own weight that it may gain as well.
const GROWTH: usize = 40_000;
const GROWTH_DIVISOR: usize = 16;
/// The weight that one pass may add to one function.
const FUNCTION_GROWTH: usize = 6_000;
/// The steps that any module may take, and those that each of its instructions adds.
const STEPS: usize = 2_000_000;
const STEPS_PER_INSTR: usize = 8;

/// Roughly how many machine instructions `instr` becomes.
pub(super) fn weight(instr: &Instr) -> usize {
    match instr {
        Instr::Op(Operator::Drop, _) => 0,
        Instr::Call(..) | Instr::Declassify(_) | Instr::Op(Operator::CallIndirect { .. }, _) => 10,
        Instr::BrTable(labels) => labels.len(),
        Instr::Builtin(Builtin::Sha256Block) => 150,
        Instr::Op(..) | Instr::Builtin(_) | Instr::If(_) | Instr::BrIf(_) => 1,
        _ => 0,
    }
}

pub(super) fn total_weight(instrs: &[Instr]) -> usize {
    instrs.iter().map(weight).sum()
}

/// What is left for the functions still to come.
pub(super) struct Budget {
    growth: usize,
    steps: usize,
}

impl Budget {
    pub(super) fn new(functions: &[Code]) -> Self {
        let weight: usize = functions
            .iter()
            .map(|code| total_weight(&code.instrs))
            .sum();
        let instrs: usize = functions.iter().map(|code| code.instrs.len()).sum();
        Self {
            growth: GROWTH + weight / GROWTH_DIVISOR,
            steps: STEPS + STEPS_PER_INSTR * instrs,
        }
    }

    /// The weight that a pass may add to one function.
    pub(super) fn growth(&self) -> usize {
        self.growth.min(FUNCTION_GROWTH)
    }

    /// The steps that a pass may spend on `code`. A step reads or writes one instruction, so steps
    /// also bound the instructions that weigh nothing.
    pub(super) fn steps(&self, code: &Code) -> usize {
        self.steps
            .min(STEPS / 4 + STEPS_PER_INSTR * code.instrs.len())
    }

    pub(super) fn spend(&mut self, growth: usize, steps: usize) {
        self.growth = self.growth.saturating_sub(growth);
        self.steps = self.steps.saturating_sub(steps);
    }
}
