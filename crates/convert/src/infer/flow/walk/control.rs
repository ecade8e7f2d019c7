//! Blocks and branches.

use super::Walker;
use crate::infer::flow::access::Control;
use crate::infer::flow::event::Misuse;
use crate::infer::flow::graph::{Form, Node, Ports};
use crate::infer::flow::plan::{Action, Block, BlockKind, BranchTable};
use ctwasm_validate::{BlockType, Op, ValType};
use std::collections::BTreeMap;
use std::ops::Range;
use wasmparser::{BrTable, Operator};

/// An open block.
#[derive(Clone)]
pub(super) struct Frame<'a> {
    /// An `if` turns into a `block` at its `else`.
    kind: BlockKind,
    block: Block<'a>,
    height: usize,
    /// Whether anything branches to its end.
    joined: bool,
}

/// A list of the one type `ty`.
fn single(ty: ValType) -> &'static [ValType] {
    use ValType::*;
    static ALL: [ValType; 10] = [I32, I64, F32, F64, V128, FuncRef, ExternRef, S32, S64, S128];
    let index = ALL.iter().position(|&known| known == ty);
    index.map_or(&[], |index| &ALL[index..=index])
}

impl<'a> Walker<'a, '_> {
    /// Whether `op` is dead code.
    pub(super) fn skips(&mut self, op: &Op<'_>) -> bool {
        match (op, &mut self.dead) {
            (_, None) | (Op::Public(Operator::End | Operator::Else), Some(0)) => return false,
            (Op::Public(Operator::End), Some(depth)) => *depth -= 1,
            (Op::Block(_) | Op::Loop(_) | Op::If(_), Some(depth)) => {
                *depth += 1;
                self.plan.lost_blocks = true;
            }
            _ => {}
        }
        true
    }

    /// Marks the rest of the block dead.
    pub(super) fn stop(&mut self, action: Action) -> Action {
        self.dead = Some(0);
        self.control(Control::Stop);
        action
    }

    fn slots(&mut self, types: &[ValType]) -> Range<Node> {
        let start = self.graph.len() as Node;
        for ty in types {
            self.node(Form::Copy, ty.is_secret());
        }
        start..self.graph.len() as Node
    }

    fn push_frame(&mut self, kind: BlockKind, block: Block<'a>) {
        self.pop_all_into(block.ports.params.clone());
        let height = self.stack.len();
        self.push_all(block.params, block.ports.params.clone());
        self.frames.push(Frame {
            kind,
            block,
            height,
            joined: false,
        });
        if kind == BlockKind::Loop {
            self.open_loops += 1;
            let assigned = self.survey.loops.remove(&self.site.offset);
            let first = self.graph.len() as Node;
            self.variables.enter_loop(self.graph, assigned.as_deref());
            self.control(Control::Loop(first..self.graph.len() as Node));
        } else {
            self.control(Control::Block);
            self.variables.enter();
        }
    }

    pub(super) fn open_body(&mut self) {
        let results = self.input.info.func_type(self.site.func).results();
        let ports = Ports {
            params: 0..0,
            results: self.graph.funcs[self.site.func as usize].results.clone(),
        };
        self.push_frame(
            BlockKind::Block,
            Block {
                params: &[],
                results,
                ports,
            },
        );
    }

    pub(super) fn open(&mut self, kind: BlockKind, ty: BlockType) -> Action {
        if kind == BlockKind::If {
            self.pop_public(Misuse::Branch);
        }
        let (params, results): (&[_], &[_]) = match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Value(ty) => (&[], single(ty)),
            BlockType::Func(index) => {
                let ty = &self.input.info.types[index as usize];
                (ty.params(), ty.results())
            }
        };
        let ports = Ports {
            params: self.slots(params),
            results: self.slots(results),
        };
        let block = Block {
            params,
            results,
            ports,
        };
        self.plan.blocks.push(block.clone());
        self.push_frame(kind, block);
        Action::Open(kind, self.plan.blocks.len() as u32 - 1)
    }

    fn frame(&mut self, depth: u32) -> &mut Frame<'a> {
        let index = self.frames.len() - 1 - depth as usize;
        &mut self.frames[index]
    }

    /// Records a branch, and gives the nodes of the values that its target takes.
    fn branch(&mut self, depth: u32, condition: Option<Node>) -> Range<Node> {
        self.control(Control::Branch(depth, condition));
        // No local is read after the function's end.
        if depth as usize + 1 < self.frames.len() {
            self.variables.branch(self.graph, depth);
        }
        let frame = self.frame(depth);
        if frame.kind == BlockKind::Loop {
            return frame.block.ports.params.clone();
        }
        frame.joined = true;
        frame.block.ports.results.clone()
    }

    pub(super) fn br(&mut self, depth: u32) -> Action {
        let nodes = self.branch(depth, None);
        self.pop_all_into(nodes);
        self.stop(Action::Jump)
    }

    /// Sends the top values of the stack to the `nodes` of a target, and leaves them as they are.
    fn offer(&mut self, nodes: Range<Node>) {
        for (depth, node) in nodes.rev().enumerate() {
            self.graph.flow(self.peek(depth).node, node);
        }
    }

    /// Makes the top `count` values anew, each with its own label, so that the instruction can
    /// classify them for one target and not for another.
    fn pass_on(&mut self, count: usize) {
        for operand in self.stack.split_off(self.stack.len() - count) {
            self.plan.values[operand.index].wanted = operand.node;
            self.push(self.type_of(operand), operand.node);
        }
    }

    pub(super) fn br_if(&mut self, depth: u32) -> Action {
        let condition = self.pop_public(Misuse::Branch);
        let nodes = self.branch(depth, Some(condition));
        self.offer(nodes.clone());
        self.pass_on(nodes.len());
        Action::BranchIf(nodes.start)
    }

    pub(super) fn br_table(&mut self, table: &BrTable<'_>) -> wasmparser::Result<Action> {
        self.pop_public(Misuse::Branch);
        let depths = table.targets().chain([Ok(table.default())]);
        let depths = depths.collect::<Result<Vec<_>, _>>()?;
        let (mut targets, mut count) = (BTreeMap::new(), 0);
        for &depth in &depths {
            targets.entry(depth).or_insert_with(|| {
                let nodes = self.branch(depth, None);
                self.offer(nodes.clone());
                count = nodes.len();
                nodes.start
            });
        }
        self.pass_on(count);
        self.plan.tables.push(BranchTable { depths, targets });
        Ok(self.stop(Action::BranchTable(self.plan.tables.len() as u32 - 1)))
    }

    /// Returns the values on the stack from the function.
    pub(super) fn leave(&mut self, action: Action) -> Action {
        self.pop_all_into(self.graph.funcs[self.site.func as usize].results.clone());
        self.control(Control::Branch(self.frames.len() as u32 - 1, None));
        self.stop(action)
    }

    pub(super) fn otherwise(&mut self) -> Action {
        if self.dead.is_none() {
            self.br(0);
        }
        self.dead = None;
        self.control(Control::Else);
        self.variables.rewind(self.graph);
        self.frame(0).kind = BlockKind::Block;
        let Frame { block, height, .. } = self.frame(0).clone();
        self.stack.truncate(height);
        self.push_all(block.params, block.ports.params);
        Action::Jump
    }

    pub(super) fn end(&mut self) -> Action {
        if self.frame(0).kind == BlockKind::If {
            self.otherwise();
            if !self.frame(0).block.params.is_empty() {
                self.record(Action::Else, self.site.offset);
            }
        }
        let Frame {
            kind,
            block,
            height,
            joined,
        } = self.frame(0).clone();
        let falls_through = self.dead.is_none();
        if falls_through {
            self.pop_all_into(block.ports.results.clone());
            if joined {
                self.branch(0, None);
            }
        }
        self.frames.pop();
        self.control(Control::End);
        self.variables.leave(self.graph, joined);
        self.open_loops -= usize::from(kind == BlockKind::Loop);
        self.stack.truncate(height);
        let reached = joined || falls_through;
        if reached {
            self.dead = None;
            self.push_all(block.results, block.ports.results);
        }
        if reached || self.frames.is_empty() {
            Action::Jump
        } else {
            Action::DeadEnd
        }
    }
}
