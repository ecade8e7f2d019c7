//! The passes on Cranelift's IR. Most work on one basic block at a time, which after inlining and
//! unrolling is a whole kernel; `vectorize`, `pair` and `spill` also know loops.

mod access;
mod bytes;
mod commute;
mod forward;
mod guard;
pub(crate) mod inspect;
mod interleave;
mod narrow;
mod order;
mod pair;
mod pressure;
mod reassociate;
mod rotate;
mod schedule;
mod spill;
mod uses;
mod vectorize;

use crate::blocks;
use crate::error::Error;
use crate::native::{Marks, Support};
use crate::pass::{Pass, Passes};
use cranelift_codegen::ir::{Block, Function, Inst};
use cranelift_codegen::isa::TargetIsa;
use ctwasm_abi::Arch;
use order::Order;
use pressure::PerClass;
use rustc_hash::FxHashSet;
use uses::Uses;

/// The number of instructions from which the order within a block is worth a look.
const KERNEL: usize = 24;

/// The passes to run on one function.
#[derive(Clone, Copy)]
pub(crate) struct Pipeline<'a> {
    pub(crate) passes: Passes,
    pub(crate) arch: Arch,
    pub(crate) support: &'a Support,
    /// The target to verify the IR for after each pass, if that is asked for.
    pub(crate) check: Option<&'a dyn TargetIsa>,
}

impl Pipeline<'_> {
    /// The passes that leave work for Cranelift's mid-end.
    pub(crate) fn before_mid_end(&self, function: &mut Function) -> Result<(), Error> {
        blocks::join(function);
        self.check(function, "joining blocks")?;
        self.run(Pass::Forward, function, forward::run)?;
        self.run(Pass::Narrow, function, narrow::hide)
    }

    /// The passes whose work Cranelift's mid-end would undo. There were `written` instructions
    /// before it.
    pub(crate) fn after_mid_end(
        &self,
        function: &mut Function,
        marks: &mut Marks,
        written: usize,
    ) -> Result<(), Error> {
        function.dfg.resolve_all_aliases();
        self.run(Pass::Narrow, function, narrow::reveal)?;
        self.run(Pass::Vectorize, function, vectorize::run)?;
        self.run(Pass::Rotate, function, rotate::run)?;
        let guarded = self.run(Pass::Bytes, function, bytes::run)?;
        let paired = self.run(Pass::Pair, function, |function| {
            if self.support.wide {
                pair::run(function, marks, self.support.wide_crypto, written)
            } else {
                Vec::new()
            }
        })?;
        let mut kernels = function.layout.blocks().collect::<Vec<Block>>();
        kernels.retain(|&block| function.layout.block_insts(block).nth(KERNEL).is_some());
        if !kernels.is_empty() {
            let registers = pressure::registers(self.arch);
            let uses = Uses::prune(function);
            self.run(Pass::Reassociate, function, |function| {
                for &block in &kernels {
                    reassociate::run(function, block, &uses, marks.is_empty());
                }
            })?;
            let paired: FxHashSet<Block> = paired.into_iter().collect();
            kernels.retain(|&block| {
                let written = Some(written).filter(|_| !paired.contains(&block));
                self.reorder(function, block, &uses, registers, written)
            });
            self.check(function, "reordering")?;
            if !kernels.is_empty() {
                self.run(Pass::Spill, function, |function| {
                    spill::run(function, &kernels, registers)
                })?;
            }
        }
        if marks.any_wide() {
            pair::widen_slots(function, marks);
        }
        if self.arch == Arch::X86_64 {
            self.run(Pass::Commute, function, commute::run)?;
        }
        guard::run(function, guarded);
        self.check(function, "guarding merged accesses")
    }

    /// Fails if the IR is to be verified, and `step` has left it malformed.
    pub(crate) fn check(&self, function: &Function, step: &str) -> Result<(), Error> {
        let Some(isa) = self.check else {
            return Ok(());
        };
        cranelift_codegen::verify_function(function, isa)
            .map_err(|errors| Error::codegen(format!("after {step}: {errors}\n{function}")))
    }

    fn run<T: Default>(
        &self,
        pass: Pass,
        function: &mut Function,
        run: impl FnOnce(&mut Function) -> T,
    ) -> Result<T, Error> {
        if !self.passes.has(pass) {
            return Ok(T::default());
        }
        let result = run(function);
        if self.check.is_some() {
            self.check(function, &format!("{pass:?}"))?;
        }
        Ok(result)
    }

    /// Reorders a kernel, and says whether it is one for [`spill`]. Without `written` it is in the
    /// order of the source already.
    fn reorder(
        &self,
        function: &mut Function,
        block: Block,
        uses: &Uses,
        registers: PerClass,
        written: Option<usize>,
    ) -> bool {
        let dfg = &function.dfg;
        let mut order = Order::new(dfg, function.layout.block_insts(block).collect(), registers);
        if self.passes.has(Pass::Schedule) {
            order = schedule::run(dfg, order, uses, registers, written);
        }
        if self.passes.has(Pass::Interleave) {
            order = interleave::run(dfg, order, registers);
        }
        // A call takes most registers away, which the register allocator knows best.
        let unfit = |&inst: &Inst| {
            dfg.insts[inst].opcode().is_call()
                || dfg.inst_values(inst).count() > spill::MAX_OPERANDS
        };
        let crowded = order.spills > 0 && !order.insts.iter().any(unfit);
        order::apply(function, block, &order.insts);
        crowded
    }
}
