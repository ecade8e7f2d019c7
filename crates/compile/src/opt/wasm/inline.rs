//! Copies small functions into their callers.
//!
//! Only a function that calls no other is copied, which a helper becomes once its own helpers are
//! inlined. Compilers have inlined most of those already, so their output barely grows.

use super::budget::{Budget, total_weight};
use crate::code::{Code, Instr, Tag};
use ctwasm_abi::{Inlined, Origin};
use ctwasm_validate::{BlockType, ModuleInfo};
use rustc_hash::FxHashMap;
use wasmparser::Operator;

/// The weight up to which straight-line code is inlined at any call.
const ANYWHERE: usize = 40;
/// The same for a call inside a loop.
const IN_LOOP: usize = 200;
/// Any other function is inlined if all its copies together weigh at most this.
const ALL_COPIES: usize = 1200;
/// The same for one with branches, which gains less.
const ALL_COPIES_WITH_BRANCHES: usize = 300;

/// Locals weigh nothing, but each costs the caller memory in every one of its blocks.
const MAX_LOCALS: usize = 100;
/// The same goes for a very long caller, where little would be gained.
const MAX_CALLER: usize = 50_000;

/// What is known of a function that may be inlined.
#[derive(Clone, Copy)]
struct Candidate {
    weight: usize,
    /// The part of the weight that scales indexes, and goes away if they are constants.
    indexing: usize,
    branches: bool,
    inlined: bool,
}

pub(super) struct Inliner<'a> {
    info: &'a ModuleInfo,
    uses: &'a [usize],
    candidates: Vec<Option<Candidate>>,
    /// The origin of each operator that has been copied.
    pub(super) origins: Vec<Inlined>,
}

impl<'a> Inliner<'a> {
    /// `uses` counts the calls and references of each of the module's own functions.
    pub(super) fn new(info: &'a ModuleInfo, uses: &'a [usize]) -> Self {
        Self {
            info,
            uses,
            candidates: vec![None; uses.len()],
            origins: Vec::new(),
        }
    }

    /// Says that the function at `index` has its final form.
    pub(super) fn offer(&mut self, index: usize, code: &Code) {
        let calls = |instr: &Instr| {
            matches!(
                instr,
                Instr::Call(..) | Instr::Op(Operator::CallIndirect { .. }, _)
            ) || instr.is_tail_call()
        };
        let branches = |instr: &Instr| {
            matches!(
                instr,
                Instr::Loop(_) | Instr::If(_) | Instr::BrIf(_) | Instr::BrTable(_)
            )
        };
        let scales = |pair: &&[Instr]| {
            matches!(
                pair,
                [
                    Instr::Const(_),
                    Instr::Op(Operator::I32Shl | Operator::I32Mul, _)
                ]
            )
        };
        if code.locals.len() <= MAX_LOCALS && !code.instrs.iter().any(calls) {
            self.candidates[index] = Some(Candidate {
                weight: total_weight(&code.instrs),
                indexing: 2 * code.instrs.windows(2).filter(scales).count(),
                branches: code.instrs.iter().any(branches),
                inlined: false,
            });
        }
    }

    pub(super) fn was_inlined(&self, index: usize) -> bool {
        self.candidates[index].is_some_and(|candidate| candidate.inlined)
    }

    /// `caller` with calls replaced, if any is.
    pub(super) fn run<'c>(
        &mut self,
        caller: &Code<'c>,
        functions: &[Code<'c>],
        budget: &mut Budget,
    ) -> Option<Code<'c>> {
        if caller.instrs.len() > MAX_CALLER {
            return None;
        }
        let sites = self.choose(caller, functions, budget);
        if sites.is_empty() {
            return None;
        }
        let mut code = Code {
            ty: caller.ty,
            locals: caller.locals.clone(),
            instrs: Vec::new(),
            optimized: true,
        };
        // Copies of one callee never overlap, so they share their locals.
        let mut first_locals = FxHashMap::default();
        let mut copied = 0;
        for site in sites {
            let callee = &functions[site.callee];
            let first_local = *first_locals.entry(site.callee).or_insert_with(|| {
                code.locals.extend(&callee.locals);
                (code.locals.len() - callee.locals.len()) as u32
            });
            code.instrs
                .extend_from_slice(&caller.instrs[copied..site.at]);
            self.splice(&mut code.instrs, callee, first_local, &site);
            copied = site.at + 1;
        }
        code.instrs.extend_from_slice(&caller.instrs[copied..]);
        Some(code)
    }

    fn choose(&mut self, caller: &Code, functions: &[Code], budget: &mut Budget) -> Vec<Site> {
        let (room, most_steps) = (budget.growth(), budget.steps(caller));
        let (mut growth, mut steps) = (0, 0);
        let mut sites = Vec::new();
        // For each open block, whether it is inside a loop.
        let mut open = vec![false];
        for (at, instr) in caller.instrs.iter().enumerate() {
            let in_loop = open.last() == Some(&true);
            match *instr {
                Instr::Block(_) | Instr::If(_) => open.push(in_loop),
                Instr::Loop(_) => open.push(true),
                Instr::End => drop(open.pop()),
                Instr::Call(func, Origin::Own(call)) if func >= self.info.imported.funcs => {
                    let callee = (func - self.info.imported.funcs) as usize;
                    let length = functions[callee].instrs.len() + functions[callee].locals.len();
                    let constant = matches!(caller.instrs[..at], [.., Instr::Const(_)]);
                    if let Some(candidate) = &mut self.candidates[callee]
                        && candidate.pays(self.uses[callee], in_loop, constant)
                        && growth + candidate.weight <= room
                        && steps + length <= most_steps
                    {
                        candidate.inlined = true;
                        growth += candidate.weight;
                        steps += length;
                        let label = open.len() as u32;
                        sites.push(Site {
                            at,
                            call,
                            callee,
                            label,
                        });
                    }
                }
                _ => {}
            }
        }
        budget.spend(growth, steps);
        sites
    }

    /// Appends `callee` as a block that takes the arguments from the stack.
    fn splice<'c>(&mut self, out: &mut Vec<Instr<'c>>, callee: &Code<'c>, first: u32, site: &Site) {
        let label = site.label;
        let params = self.info.types[callee.ty as usize].params().len() as u32;
        out.push(Instr::Block(BlockType::Func(callee.ty)));
        out.extend((0..params).rev().map(|local| Instr::Set(first + local)));
        out.extend((params..callee.locals.len() as u32).map(|local| Instr::Zero(first + local)));
        out.extend(callee.instrs.iter().map(|instr| match instr {
            Instr::Get(local) => Instr::Get(first + local),
            Instr::Set(local) => Instr::Set(first + local),
            Instr::Tee(local) => Instr::Tee(first + local),
            Instr::Zero(local) => Instr::Zero(first + local),
            Instr::Br(target) => Instr::Br(label + target),
            Instr::BrIf(target) => Instr::BrIf(label + target),
            Instr::BrTable(targets) => Instr::BrTable(targets.iter().map(|t| label + t).collect()),
            Instr::Op(op, tag) => {
                let origin = Origin::Inlined(self.origins.len() as u32);
                self.origins.push(Inlined {
                    call: site.call,
                    callee: self.info.imported.funcs + site.callee as u32,
                    within: tag.origin,
                });
                Instr::Op(op.clone(), Tag { origin, ..*tag })
            }
            other => other.clone(),
        }));
    }
}

/// A call to replace.
struct Site {
    at: usize,
    /// Its offset in the module.
    call: u32,
    callee: usize,
    /// The label that the callee's body gets.
    label: u32,
}

impl Candidate {
    /// `constant` says whether the last argument of the call is one.
    fn pays(&self, uses: usize, in_loop: bool, constant: bool) -> bool {
        let weight = self
            .weight
            .saturating_sub(if constant { self.indexing } else { 0 });
        if self.branches {
            weight * uses <= ALL_COPIES_WITH_BRANCHES
        } else {
            weight <= if in_loop { IN_LOOP } else { ANYWHERE } || weight * uses <= ALL_COPIES
        }
    }
}
