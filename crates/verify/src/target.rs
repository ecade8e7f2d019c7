//! What the analysis needs from a front end.

use crate::convention::Convention;
use crate::op::{Callee, Compute, Flow, Op, Reg, Timing};
use crate::violation::Violation;
use std::ops::Range;

/// The description of an instruction set.
pub(crate) struct Target {
    /// The number of machine registers.
    pub(crate) registers: u8,
    pub(crate) convention: Convention,
    /// Makes a lifter for one function.
    pub(crate) lifter: for<'a> fn(Code<'a>) -> Box<dyn Lifter + 'a>,
    /// Disassembles the first instruction of some bytes, which lie at the given offset.
    pub(crate) text: fn(&[u8], u32) -> Option<String>,
    /// The name of a machine register.
    pub(crate) register_name: fn(u8) -> String,
    /// The names of the instructions whose timing is [`Timing::ForFloats`].
    pub(crate) for_floats: &'static [&'static str],
}

/// Turns instructions into operations.
pub(crate) trait Lifter {
    /// Lifts the instruction at `offset`, or the jump through a table that starts there, and returns the
    /// offset of the next.
    fn lift(&mut self, offset: u32, out: &mut Lifted) -> Result<u32, Violation>;
}

/// What has been lifted of a function.
#[derive(Default)]
pub(crate) struct Lifted {
    pub(crate) ops: Vec<Op>,
    /// The offset of each instruction.
    pub(crate) instructions: Vec<u32>,
    pub(crate) uses: Uses,
    /// The size of the jump tables so far.
    table_bytes: usize,
}

/// The modes of the CPU that code depends on, and that the runtime must therefore set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uses {
    /// Whether an instruction reads or writes the floating-point environment.
    pub floats: bool,
    /// Whether there is an x86-64 multiplication of vectors, whose time depends on `MXCSR`.
    pub vector_multiplies: bool,
    /// A bit for each of `Target::for_floats` that occurs.
    pub(crate) for_floats: u64,
}

impl Uses {
    pub(crate) fn add(&mut self, other: Self) {
        self.floats |= other.floats;
        self.vector_multiplies |= other.vector_multiplies;
        self.for_floats |= other.for_floats;
    }
}

impl Lifted {
    pub(crate) fn push(&mut self, op: impl Into<Op>) {
        self.ops.push(op.into());
    }

    /// Demands of the `result` of an instruction what its `timing` does. A move or a shuffle computes
    /// nothing, and so meets no other check.
    pub(crate) fn check_result(&mut self, result: Reg, timing: Timing) {
        let len = match timing {
            Timing::Constant => return,
            Timing::ForFloats => 4,
            Timing::Variable => 16,
        };
        self.push(Compute::new(Reg::DISCARD, &[result], len, Flow::All).timing(Timing::Variable));
    }

    /// Jumps through the table at `table`, whose entries `0..=last` are 32-bit offsets from it.
    ///
    /// `last` is only the front end's guess. The analysis checks that no index exceeds it.
    pub(crate) fn jump_through(
        &mut self,
        code: Code,
        table: i64,
        index: Reg,
        last: u32,
    ) -> Result<(), Violation> {
        // Jumps that shared a table would take quadratic time to lift.
        let len = (last as usize).saturating_add(1).saturating_mul(4);
        self.table_bytes = self.table_bytes.saturating_add(len);
        let bytes = code
            .get(table, len)
            .filter(|_| self.table_bytes <= code.bytes.len());
        let (entries, _) = bytes.ok_or(Violation::UnknownTarget)?.as_chunks();
        let target = |entry: &[u8; 4]| code.label(table + i64::from(i32::from_le_bytes(*entry)));
        let mut targets = entries.iter().map(target).collect::<Result<Vec<_>, _>>()?;
        targets.sort_unstable();
        targets.dedup();
        self.push(Op::Table {
            index,
            last,
            targets: targets.into(),
        });
        Ok(())
    }
}

/// The bytes of one function.
#[derive(Clone, Copy)]
pub(crate) struct Code<'a> {
    pub(crate) bytes: &'a [u8],
    /// Their offset in the image.
    pub(crate) start: u32,
}

impl<'a> Code<'a> {
    pub(crate) fn new(image: &'a [u8], range: Range<u32>) -> Self {
        Self {
            bytes: &image[range.start as usize..range.end as usize],
            start: range.start,
        }
    }

    /// The `len` bytes at an offset of the image, if they are the function's.
    pub(crate) fn get(&self, offset: i64, len: usize) -> Option<&'a [u8]> {
        let at = usize::try_from(offset.checked_sub(self.start.into())?).ok()?;
        self.bytes.get(at..)?.get(..len)
    }

    /// The target of a jump, which must lie in the function.
    pub(crate) fn label(&self, target: i64) -> Result<u32, Violation> {
        self.get(target, 1)
            .map(|_| target as u32)
            .ok_or(Violation::UnknownTarget)
    }

    /// An unconditional jump, which is a tail call if it goes to the start of a function.
    pub(crate) fn jump(&self, target: i64) -> Result<Op, Violation> {
        match self.label(target) {
            Ok(label) if label != self.start => Ok(Op::Jump(label)),
            _ => direct(target).map(Op::TailCall),
        }
    }

    /// The address of an offset among the function's constants.
    pub(crate) fn constants(&self, dst: Reg, offset: i64) -> Result<Op, Violation> {
        let offset = self.label(offset).map_err(|_| Violation::UnknownAddress)?;
        Ok(Op::Constants { dst, offset })
    }

    /// Loads `len` bytes of the function's constants.
    pub(crate) fn literal(&self, dst: Reg, offset: i64, len: u8) -> Result<Op, Violation> {
        let bytes = self
            .get(offset, len.into())
            .ok_or(Violation::UnknownAddress)?;
        let value = bytes
            .iter()
            .rev()
            .fold(0, |value, byte| value << 8 | u128::from(*byte));
        Ok(match u64::try_from(value) {
            Ok(value) => Op::Const { dst, value },
            Err(_) => Compute::new(dst, &[], len, Flow::All).into(),
        })
    }
}

/// The target of a direct call.
pub(crate) fn direct(target: i64) -> Result<Callee, Violation> {
    u32::try_from(target)
        .map(Callee::Direct)
        .map_err(|_| Violation::UnknownTarget)
}
