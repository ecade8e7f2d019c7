//! Blocks and branches: which are taken, and what is known where paths meet.

use super::{Frame, Kind, Unroller, Values};
use crate::code::{Instr, Tag, block_signature};
use ctwasm_validate::BlockType;
use wasmparser::Operator;

impl<'c> Unroller<'_, 'c> {
    pub(super) fn open(&mut self, instr: Instr<'c>, kind: Kind, ty: BlockType, close: usize) {
        let (params, _) = block_signature(self.info, &ty);
        let outer = self.frames.last().map_or(0, |frame| frame.label);
        self.frames.push(Frame {
            label: outer + if let Kind::Iteration = kind { 2 } else { 1 },
            kind,
            ty,
            close,
            height: self.stack.len() - params.len(),
            arrivals: None,
            reach: self.frames.len(),
        });
        self.write(instr);
    }

    pub(super) fn snapshot(&mut self) -> Values {
        self.steps += self.locals.len() / 8;
        self.locals.clone()
    }

    /// Notes that control goes to frame `target`, and gives its label in the output.
    fn arrive(&mut self, target: usize) -> u32 {
        self.steps += self.locals.len() / 8;
        if let Some(innermost) = self.frames.last_mut() {
            innermost.reach = innermost.reach.min(target);
        }
        let frame = &mut self.frames[target];
        match (&frame.kind, &mut frame.arrivals) {
            (Kind::Loop, _) => {}
            (_, None) => frame.arrivals = Some(self.locals.clone()),
            (_, Some(arrivals)) => {
                for (before, now) in arrivals.iter_mut().zip(&self.locals) {
                    before.value = before.value.filter(|_| before.value == now.value);
                }
            }
        }
        frame.label
    }

    pub(super) fn br(&mut self, target: u32) {
        let label = self.arrive(target as usize);
        self.write(Instr::Br(label));
    }

    pub(super) fn br_if(&mut self, target: u32) -> Option<()> {
        match self.condition()? {
            Some(0) => {}
            Some(_) => self.br(target),
            None => {
                let label = self.arrive(target as usize);
                self.write(Instr::BrIf(label));
            }
        }
        Some(())
    }

    pub(super) fn br_table(&mut self, targets: &[u32]) -> Option<()> {
        if let Some(index) = self.condition()? {
            self.br(*targets.get(index as usize).or(targets.last())?);
        } else {
            self.steps += targets.len();
            let mut distinct = targets.to_vec();
            distinct.sort_unstable();
            distinct.dedup();
            for target in distinct {
                self.arrive(target as usize);
            }
            let labels = targets
                .iter()
                .map(|&target| self.frames[target as usize].label);
            self.write(Instr::BrTable(labels.collect()));
        }
        Some(())
    }

    pub(super) fn begin_if(&mut self, at: usize, ty: BlockType) -> Option<()> {
        let mut close = self.closes[at];
        match self.condition()? {
            None => {
                let otherwise = self.snapshot();
                self.open(Instr::If(ty), Kind::Then(otherwise), ty, close);
                return Some(());
            }
            Some(0) => {
                self.next = close;
                if let Instr::Else = self.code.instrs[close] {
                    (self.next, close) = (close + 1, self.closes[close]);
                }
            }
            Some(_) => {}
        }
        self.open(Instr::Block(ty), Kind::Block, ty, close);
        Some(())
    }

    pub(super) fn begin_else(&mut self, at: usize) -> Option<()> {
        self.frames.last_mut()?.close = self.closes[at];
        if self.second_arm()? {
            self.write(Instr::Else);
        } else {
            self.next = self.closes[at];
        }
        Some(())
    }

    /// Goes from the first arm of an `if` to the second, and says whether there was such an arm.
    fn second_arm(&mut self) -> Option<bool> {
        let index = self.frames.len() - 1;
        let frame = self.frames.last_mut()?;
        let Kind::Then(otherwise) = &mut frame.kind else {
            return Some(false);
        };
        let (otherwise, height, ty) = (std::mem::take(otherwise), frame.height, frame.ty);
        frame.kind = Kind::Block;
        if self.reachable {
            self.arrive(index);
        }
        self.forget_above(height, block_signature(self.info, &ty).0.len());
        (self.locals, self.reachable) = (otherwise, true);
        Some(true)
    }

    pub(super) fn end(&mut self) -> Option<()> {
        self.second_arm()?;
        let index = self.frames.len() - 1;
        if let Kind::Iteration = self.frames[index].kind {
            return self.end_iteration();
        }
        if self.reachable && self.frames[index].arrivals.is_some() {
            self.arrive(index);
        }
        let frame = self.frames.pop()?;
        if let Some(locals) = frame.arrivals {
            self.forget_above(frame.height, block_signature(self.info, &frame.ty).1.len());
            (self.locals, self.reachable) = (locals, true);
        }
        self.write_end(frame.reach);
        Some(())
    }

    /// Closes a frame that was popped.
    pub(super) fn write_end(&mut self, reach: usize) {
        self.write(Instr::End);
        if let Some(outer) = self.frames.last_mut() {
            outer.reach = outer.reach.min(reach);
            if !self.reachable {
                self.write(Instr::Op(Operator::Unreachable, Tag::NONE));
            }
        }
    }
}
