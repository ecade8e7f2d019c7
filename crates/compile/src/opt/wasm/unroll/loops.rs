//! Loops: writing one iteration after another, and taking them back.

use super::{Kind, Known, Unroller, Values};
use crate::code::{Instr, block_signature};
use ctwasm_validate::BlockType;
use wasmparser::Operator;

const MAX_ITERATIONS: usize = 128;
/// How many nested loops may be on trial at once: the bits of [`Known::loops`].
const MAX_TRIALS: usize = 8;

/// A loop that combines more bytes than this, each by itself, is left for `Vectorize`.
const MAX_BYTES: usize = 16;

/// How much unrolled code so many uses of a loop's counters pay for. A short loop gains from losing
/// its branch. A long one must simplify a good part of each iteration, and still fit the CPU's cache
/// of decoded instructions.
fn most_weight(uses: usize) -> usize {
    let (short, long) = ((12 * uses).min(300), (6 * uses).min(3_000));
    short.max(long)
}

/// How many bytes `body` stores, if it does nothing but count and combine bytes that it loads.
fn bytes_combined(body: &[Instr]) -> Option<usize> {
    use Operator::*;
    let (mut stores, mut combines) = (0, false);
    for instr in body {
        match instr {
            Instr::Op(I32Store8 { .. }, _) => stores += 1,
            Instr::Op(I32Xor, _) => combines = true,
            Instr::Op(I32Load8U { .. } | I32Add | I32Sub | I32Ne | I32Eq | I32LtU | I32Eqz, _) => {}
            Instr::Get(_) | Instr::Set(_) | Instr::Tee(_) | Instr::Const(_) | Instr::BrIf(_) => {}
            _ => return None,
        }
    }
    combines.then_some(stores)
}

/// A loop on trial, and how to take it back.
pub(super) struct Trial {
    start: usize,
    locals: Values,
    written: usize,
    weight: usize,
    iterations: usize,
    /// What [`bytes_combined`] says of one.
    bytes: usize,
    /// How many operators have used its counters.
    pub(super) uses: usize,
}

impl Unroller<'_, '_> {
    /// Calls `change` on each local that the loop at `start` assigns.
    fn for_assigned(&mut self, start: usize, change: impl Fn(&mut Known)) {
        let body = &self.code.instrs[start..self.closes[start]];
        self.steps += body.len() / 4;
        for instr in body {
            if let Instr::Set(local) | Instr::Tee(local) | Instr::Zero(local) = *instr {
                change(&mut self.locals[local as usize]);
            }
        }
    }

    fn keep_loop(&mut self, start: usize, ty: BlockType) {
        self.for_assigned(start, |local| *local = Known::default());
        let params = block_signature(self.info, &ty).0.len();
        self.forget_above(self.stack.len() - params, params);
        self.open(Instr::Loop(ty), Kind::Loop, ty, self.closes[start]);
    }

    pub(super) fn try_loop(&mut self, start: usize, ty: BlockType) {
        if !block_signature(self.info, &ty).0.is_empty() || self.trials.len() == MAX_TRIALS {
            return self.keep_loop(start, ty);
        }
        let trial = Trial {
            start,
            locals: self.snapshot(),
            written: self.out.len(),
            weight: self.weight,
            iterations: 0,
            bytes: bytes_combined(&self.code.instrs[start + 1..self.closes[start]]).unwrap_or(0),
            uses: 0,
        };
        let bit = 1 << self.trials.len();
        self.trials.push(trial);
        self.for_assigned(start, |local| {
            local.loops |= if local.value.is_some() { bit } else { 0 }
        });
        self.write(Instr::Block(ty));
        self.open(
            Instr::Block(BlockType::Empty),
            Kind::Iteration,
            ty,
            self.closes[start],
        );
    }

    pub(super) fn end_iteration(&mut self) -> Option<()> {
        let frame = self.frames.pop()?;
        let mut trial = self.trials.pop()?;
        let Some(locals) = frame.arrivals else {
            // No iteration follows.
            let falls_out = self.reachable;
            if falls_out {
                self.write(Instr::Br(frame.label - 1));
            }
            self.write_end(frame.reach);
            self.reachable = falls_out;
            self.forget_above(frame.height, block_signature(self.info, &frame.ty).1.len());
            self.write_end(frame.reach);
            return Some(());
        };

        trial.iterations += 1;
        let may_leave = self.reachable || frame.reach < self.frames.len();
        let weight = self.weight - trial.weight;
        self.stack.truncate(frame.height);
        (self.next, self.reachable) = (trial.start + 1, true);
        if may_leave
            || trial.iterations > MAX_ITERATIONS
            || trial.iterations * trial.bytes > MAX_BYTES
            || weight > most_weight(trial.uses)
            || self.weight > self.max_weight
        {
            self.out.truncate(trial.written);
            (self.locals, self.weight) = (trial.locals, trial.weight);
            self.keep_loop(trial.start, frame.ty);
        } else {
            self.locals = locals;
            self.trials.push(trial);
            self.write(Instr::End);
            self.open(
                Instr::Block(BlockType::Empty),
                Kind::Iteration,
                frame.ty,
                frame.close,
            );
        }
        Some(())
    }
}
