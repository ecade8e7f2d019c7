//! Propagates constants through a function, and unrolls the loops that they control.
//!
//! The pass walks the code as an interpreter would, knowing the values of some locals and operands,
//! and writes out what it cannot work out. At a loop it tries to write one iteration after another.
//! It takes them back and writes the loop itself if it cannot tell whether another one follows, if
//! they grow too large, or if knowing the counter simplifies too little of each.

mod control;
mod loops;

use super::budget::{Budget, total_weight, weight};
use super::fold;
use crate::code::{Code, Instr, Int, Tag};
use ctwasm_validate::{BlockType, ModuleInfo, ValType};
use loops::Trial;
use smallvec::SmallVec;
use wasmparser::Operator;

/// What is known of a local or an operand.
#[derive(Clone, Copy, Default)]
struct Known {
    value: Option<Int>,
    /// A bit for each loop on trial from whose counters the value derives, or that has added them to
    /// an unknown pointer.
    loops: u8,
}

type Values = Vec<Known>;

struct Frame {
    kind: Kind,
    ty: BlockType,
    /// The position of the `Else` or `End` that comes next.
    close: usize,
    /// The height of the stack below the parameters.
    height: usize,
    /// The label of the output that a branch to this frame goes to.
    label: u32,
    /// What holds of the locals on every such branch so far.
    arrivals: Option<Values>,
    /// The outermost frame that a branch from within has gone to.
    reach: usize,
}

enum Kind {
    /// A block, a second arm, or the one arm of an `if` whose condition is known.
    Block,
    /// The first arm of an `if`, with the locals as the second will find them.
    Then(Values),
    Loop,
    /// An iteration of a loop on trial, written as a block inside a block for the whole loop.
    Iteration,
}

struct Unroller<'a, 'c> {
    info: &'a ModuleInfo,
    code: &'a Code<'c>,
    /// For each instruction that opens an arm, the position of the one that closes it.
    closes: Vec<usize>,
    /// The position of the next instruction.
    next: usize,
    reachable: bool,
    locals: Values,
    stack: Values,
    frames: Vec<Frame>,
    trials: Vec<Trial>,
    out: Vec<Instr<'c>>,
    weight: usize,
    max_weight: usize,
    steps: usize,
}

/// The new instructions of `code`, unless the budget runs out.
pub(super) fn run<'c>(
    info: &ModuleInfo,
    code: &Code<'c>,
    budget: &mut Budget,
) -> Option<Vec<Instr<'c>>> {
    let params = info.types[code.ty as usize].params().len();
    let initial = |(local, &ty)| {
        if local < params {
            Known::default()
        } else {
            zero(ty)
        }
    };
    let before = total_weight(&code.instrs);
    let mut unroller = Unroller {
        info,
        code,
        closes: closes(&code.instrs),
        next: 0,
        reachable: true,
        locals: code.locals.iter().enumerate().map(initial).collect(),
        stack: Vec::new(),
        frames: vec![Frame {
            kind: Kind::Block,
            ty: BlockType::Func(code.ty),
            close: code.instrs.len() - 1,
            height: 0,
            label: 0,
            arrivals: None,
            reach: 0,
        }],
        trials: Vec::new(),
        out: Vec::with_capacity(code.instrs.len()),
        weight: 0,
        max_weight: before + budget.growth(),
        steps: 0,
    };
    let most_steps = budget.steps(code);
    while !unroller.frames.is_empty() {
        if unroller.step().is_none() || unroller.steps > most_steps {
            budget.spend(0, unroller.steps);
            return None;
        }
    }
    budget.spend(unroller.weight.saturating_sub(before), unroller.steps);
    Some(unroller.out)
}

fn closes(instrs: &[Instr]) -> Vec<usize> {
    let mut closes = vec![0; instrs.len()];
    let mut open = Vec::new();
    for (at, instr) in instrs.iter().enumerate() {
        if let Instr::Else | Instr::End = instr
            && let Some(opener) = open.pop()
        {
            closes[opener] = at;
        }
        if let Instr::Block(_) | Instr::Loop(_) | Instr::If(_) | Instr::Else = instr {
            open.push(at);
        }
    }
    closes
}

fn zero(ty: ValType) -> Known {
    let value = match ty.to_public() {
        ValType::I32 => Some(Int::I32(0)),
        ValType::I64 => Some(Int::I64(0)),
        _ => None,
    };
    Known { value, loops: 0 }
}

impl<'c> Unroller<'_, 'c> {
    fn step(&mut self) -> Option<()> {
        self.steps += 1;
        if !self.reachable {
            self.next = self.frames.last()?.close;
        }
        let (code, at) = (self.code, self.next);
        let instr = &code.instrs[at];
        self.next += 1;
        match *instr {
            Instr::Block(ty) => self.open(Instr::Block(ty), Kind::Block, ty, self.closes[at]),
            Instr::Loop(ty) => self.try_loop(at, ty),
            Instr::If(ty) => self.begin_if(at, ty)?,
            Instr::Else => self.begin_else(at)?,
            Instr::End => self.end()?,
            Instr::Br(target) => self.br(target),
            Instr::BrIf(target) => self.br_if(target)?,
            Instr::BrTable(ref targets) => self.br_table(targets)?,
            Instr::Const(value) => self.push_constant(value, 0),
            Instr::Get(local) => match self.locals[local as usize] {
                Known {
                    value: Some(value),
                    loops,
                } => self.push_constant(value, loops),
                unknown => {
                    self.stack.push(unknown);
                    self.write(instr.clone());
                }
            },
            Instr::Set(local) | Instr::Tee(local) => {
                self.locals[local as usize] = *self.stack.last()?;
                self.write(instr.clone());
                if let Instr::Set(_) = instr {
                    self.stack.pop();
                }
            }
            Instr::Zero(local) => {
                self.locals[local as usize] = zero(code.locals[local as usize]);
                self.write(instr.clone());
            }
            Instr::Call(func, _) => {
                let ty = self.info.func_type(func);
                self.opaque(instr, ty.params().len(), ty.results().len());
            }
            Instr::Builtin(builtin) => {
                let ty = builtin.ty();
                self.opaque(instr, ty.params().len(), ty.results().len());
            }
            Instr::Declassify(_) => self.opaque(instr, 1, 1),
            Instr::Op(ref op, _) => self.operator(instr, op)?,
        }
        Some(())
    }

    fn operator(&mut self, instr: &Instr<'c>, op: &Operator) -> Option<()> {
        let (pops, pushes) = fold::arity(self.info, op)?;
        let operands = &self.stack[self.stack.len().checked_sub(pops)?..];
        let loops = operands.iter().fold(0, |loops, known| loops | known.loops);
        let values: SmallVec<[Int; 3]> = operands.iter().filter_map(|known| known.value).collect();
        self.count_use(loops);
        if values.len() == pops
            && let Some(value) = fold::evaluate(op, &values)
        {
            (0..pops).for_each(|_| self.discard());
            self.push_constant(value, loops);
        } else {
            self.opaque(instr, pops, pushes);
            if matches!(op, Operator::I32Add) && !values.is_empty() {
                self.stack.last_mut()?.loops = loops;
            }
        }
        Some(())
    }

    fn count_use(&mut self, loops: u8) {
        for (bit, trial) in self.trials.iter_mut().enumerate() {
            trial.uses += usize::from(loops >> bit & 1);
        }
    }

    fn write(&mut self, instr: Instr<'c>) {
        self.weight += weight(&instr);
        self.reachable &= instr.falls_through();
        self.out.push(instr);
    }

    fn opaque(&mut self, instr: &Instr<'c>, pops: usize, pushes: usize) {
        self.forget_above(self.stack.len() - pops, pushes);
        self.write(instr.clone());
    }

    /// Replaces the stack above `height` by `count` unknown values.
    fn forget_above(&mut self, height: usize, count: usize) {
        self.steps += count / 8;
        self.stack.truncate(height);
        self.stack.resize(height + count, Known::default());
    }

    fn push_constant(&mut self, value: Int, loops: u8) {
        self.stack.push(Known {
            value: Some(value),
            loops,
        });
        self.write(Instr::Const(value));
    }

    /// Drops the top of the stack.
    fn discard(&mut self) {
        self.stack.pop();
        if self
            .out
            .pop_if(|last| matches!(last, Instr::Const(_)))
            .is_none()
        {
            self.write(Instr::Op(Operator::Drop, Tag::NONE));
        }
    }

    /// Pops an `i32`. One that is known is dropped from the output as well.
    fn condition(&mut self) -> Option<Option<u32>> {
        let Known {
            value: Some(Int::I32(value)),
            loops,
        } = *self.stack.last()?
        else {
            self.stack.pop();
            return Some(None);
        };
        self.count_use(loops);
        self.discard();
        Some(Some(value as u32))
    }
}
