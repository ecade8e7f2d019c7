//! A function's control flow, found by following it from the entry, so that jump tables and
//! constants are never read as instructions.

use crate::loops::Loops;
use crate::op::Op;
use crate::subject::{Routine, Subject, Unit};
use crate::target::{Code, Lifted, Uses};
use crate::violation::Violation;
use std::ops::Range;

const NONE: u32 = u32::MAX;

/// The target of a branch that leads straight to a trap, which needs no block.
pub(crate) const TRAP: u32 = u32::MAX;

/// The operations of a function, each instruction lifted once.
pub(crate) struct Graph {
    pub(crate) ops: Vec<Op>,
    /// For each operation, the offset of its instruction.
    pub(crate) offsets: Vec<u32>,
    /// For each operation, whether the runtime turns a fault there into a trap. A branch to
    /// [`TRAP`] counts as such a place.
    pub(crate) traps: Vec<bool>,
    /// The offset of each instruction, in no order.
    pub(crate) instructions: Vec<u32>,
    pub(crate) uses: Uses,
    /// Operations that are entered only at the first. A conditional branch leaves from the middle,
    /// and a block that does not end itself runs on into the next. The first is the entry.
    pub(crate) blocks: Vec<Range<u32>>,
    /// Or else a block in a loop that has several entries.
    pub(crate) loops: Result<Loops, u32>,
}

impl Graph {
    pub(crate) fn new(subject: &Subject, routine: &Routine) -> Self {
        let code = Code::new(&subject.image.code, routine.range.clone());
        let Reached {
            lifted,
            offsets,
            op_at,
            jumps,
        } = Reached::new(subject, code);
        let mut ops = lifted.ops;
        let op_at = |offset: u32| op_at[(offset - code.start) as usize];

        let mut traps = vec![false; ops.len()];
        for offset in subject.traps(&routine.range) {
            let sites = op_at(offset) as usize..ops.len();
            let sites = sites.take_while(|site| offsets[*site] == offset);
            sites.for_each(|site| traps[site] = true);
        }
        if let Unit::Host(_) = routine.unit {
            // It has no table: the runtime takes any trap in it for an overflow of the stack.
            traps = ops.iter().map(|op| matches!(op, Op::Trap)).collect();
        }

        let mut heads = vec![0];
        for site in jumps {
            if let Op::Branch { target, .. } = ops[site] {
                let there = op_at(target) as usize;
                if matches!(ops[there], Op::Trap) && traps[there] {
                    (ops[site].targets()[0], traps[site]) = (TRAP, true);
                    continue;
                }
                // What follows a loop is not to be interpreted as a part of it.
                heads.extend((there <= site).then_some(site as u32 + 1));
            }
            for target in ops[site].targets() {
                *target = op_at(*target);
                heads.push(*target);
            }
        }
        heads.sort_unstable();
        heads.dedup();
        let ends = heads.iter().skip(1).copied().chain([ops.len() as u32]);
        let blocks: Vec<_> = heads.iter().zip(ends).map(|(&at, end)| at..end).collect();

        let mut edges = Vec::new();
        for (from, block) in (0..).zip(&blocks) {
            let ops = &mut ops[block.start as usize..block.end as usize];
            let targets = ops.iter_mut().flat_map(Op::targets);
            for target in targets.filter(|target| **target != TRAP) {
                *target = heads.partition_point(|head| head < target) as u32;
                edges.push((from, *target));
            }
            if !ops.last().is_some_and(Op::ends_block) {
                edges.push((from, from + 1));
            }
        }
        Self {
            ops,
            offsets,
            traps,
            instructions: lifted.instructions,
            uses: lifted.uses,
            loops: Loops::new(blocks.len(), &edges),
            blocks,
        }
    }
}

/// All that control flow reaches, lifted. The targets of jumps are still offsets in the image.
struct Reached {
    lifted: Lifted,
    /// For each operation, the offset of its instruction.
    offsets: Vec<u32>,
    /// For each byte of the function, the first operation of the instruction that starts there.
    op_at: Vec<u32>,
    /// The operations that have targets.
    jumps: Vec<usize>,
}

impl Reached {
    fn new(subject: &Subject, code: Code) -> Self {
        let mut lifter = (subject.target.lifter)(code);
        let estimate = code.bytes.len() / 3;
        let mut out = Lifted::default();
        out.ops.reserve(estimate);
        out.instructions.reserve(estimate);
        let mut offsets = Vec::with_capacity(estimate);
        let mut op_at = vec![NONE; code.bytes.len()];
        let mut pending = vec![code.start];
        let mut jumps = Vec::new();
        while let Some(mut offset) = pending.pop() {
            if op_at[(offset - code.start) as usize] != NONE {
                continue;
            }
            loop {
                let first = out.ops.len();
                let mut next = offset;
                match op_at.get_mut((offset - code.start) as usize) {
                    None => out.push(Op::Refuse(Violation::UnknownTarget)),
                    Some(op) if *op != NONE => out.push(Op::Jump(offset)),
                    Some(op) => {
                        *op = first as u32;
                        out.instructions.push(offset);
                        match lifter.lift(offset, &mut out) {
                            Ok(after) => next = after,
                            Err(violation) => {
                                out.ops.truncate(first);
                                out.push(Op::Refuse(violation));
                            }
                        }
                    }
                }
                offsets.resize(out.ops.len(), offset);
                if let Some(last) = out.ops[first..].last_mut() {
                    let ends = last.ends_block();
                    if let targets @ [_, ..] = last.targets() {
                        pending.extend_from_slice(targets);
                        jumps.push(offsets.len() - 1);
                    }
                    if ends {
                        break;
                    }
                }
                offset = next;
            }
        }
        Self {
            lifted: out,
            offsets,
            op_at,
            jumps,
        }
    }
}
