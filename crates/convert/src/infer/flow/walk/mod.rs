//! Walks each function once, adding its constraints to the graph and drawing up its [`Plan`].
//!
//! Dead code is left out of both: it constrains nothing, and has no types to speak of.

mod calls;
mod control;
mod locals;
mod memory;
mod numeric;

use super::access::{Access, AccessKind, Control};
use super::event::{Event, Misuse};
use super::graph::{Form, Graph, Node, PUBLIC, REVEALED, SECRET, Sink};
use super::interface::Interface;
use super::plan::{Action, BlockKind, Instr, Plan, Value};
use super::variables::Variables;
use crate::ConvertError;
use crate::infer::collect::{Input, Placement, Site, Variant};
use control::Frame;
use ctwasm_validate::{Op, ValType};
use locals::Survey;
use std::ops::Range;
use wasmparser::Operator;

/// What the walks of all functions share.
pub(super) struct Module<'a, 'w> {
    pub input: &'w Input<'a>,
    pub interface: &'w Interface,
    pub placement: &'w Placement,
}

/// The plan of `func`. Its live ranges are paid for from `budget`.
pub(super) fn walk<'a>(
    Module {
        input,
        interface,
        placement,
    }: Module<'a, '_>,
    func: u32,
    graph: &mut Graph,
    accesses: &mut Vec<Access>,
    budget: &mut usize,
) -> Result<Plan<'a>, ConvertError> {
    let survey = Survey::new(input, placement, func, graph, *budget)?;
    let mut walker = Walker {
        input,
        interface,
        placement,
        variant: input.variant(func),
        graph,
        accesses,
        site: Site::start(input.info, func),
        variables: Variables::new(&survey.initial, survey.budget),
        survey,
        plan: Plan::default(),
        stack: Vec::new(),
        frames: Vec::new(),
        dead: None,
        open_loops: 0,
        has_frame: false,
    };
    walker.walk()?;
    *budget = walker.variables.budget();
    walker.plan.coarse = walker.variables.is_coarse();
    Ok(walker.plan)
}

/// A value on the operand stack: its node, and its index in the plan.
#[derive(Clone, Copy)]
struct Operand {
    node: Node,
    index: usize,
}

struct Walker<'a, 'w> {
    input: &'w Input<'a>,
    interface: &'w Interface,
    placement: &'w Placement,
    variant: &'w Variant,
    graph: &'w mut Graph,
    accesses: &'w mut Vec<Access>,
    /// The current instruction.
    site: Site,
    survey: Survey,
    variables: Variables,
    plan: Plan<'a>,
    stack: Vec<Operand>,
    frames: Vec<Frame<'a>>,
    /// In dead code, how many blocks it has opened.
    dead: Option<usize>,
    open_loops: usize,
    /// Whether the stack pointer has been read.
    has_frame: bool,
}

impl Walker<'_, '_> {
    fn walk(&mut self) -> Result<(), ConvertError> {
        self.open_body();
        if self.input.is_dormant(self.site.func) {
            let trap = self.stop(Action::Trap);
            self.record(trap, self.site.offset);
        }
        let mut ops = self.input.body(self.site.func).ops;
        while !ops.is_empty() {
            self.site.offset = ops.offset();
            let op = ops.read().map_err(ConvertError::input)?;
            if !self.skips(&op) {
                let action = self.instruction(op)?;
                self.record(action, ops.offset());
                self.graph.check_size()?;
            } else if matches!(op, Op::Declassify(_)) {
                self.record(Action::DeadDeclassify, ops.offset());
            }
        }
        Ok(())
    }

    /// Adds an instruction that ends at `end` to the plan, with the values made since the last one.
    fn record(&mut self, action: Action, end: usize) {
        let first = self.plan.instrs.last().map_or(0, |last| last.values.end);
        self.plan.instrs.push(Instr {
            action,
            bytes: self.site.offset as u32..end as u32,
            values: first..self.plan.values.len() as u32,
        });
    }

    fn instruction(&mut self, op: Op<'_>) -> Result<Action, ConvertError> {
        use Operator::*;
        let (operator, secret) = match op {
            Op::Block(ty) => return Ok(self.open(BlockKind::Block, ty)),
            Op::Loop(ty) => return Ok(self.open(BlockKind::Loop, ty)),
            Op::If(ty) => return Ok(self.open(BlockKind::If, ty)),
            Op::TypedSelect(ty) => return Ok(self.select(ty.is_secret(), false)),
            Op::Classify(ty) => {
                self.pop_as(SECRET);
                let node = self.node(Form::Opaque, true);
                self.push(ty, node);
                return Ok(Action::Omit);
            }
            Op::Declassify(ty) => {
                self.pop_as(SECRET);
                self.push(ty, PUBLIC);
                return Ok(Action::Copy);
            }
            Op::Public(operator) => (operator, false),
            Op::Secret(operator) => (operator, true),
        };
        Ok(match operator {
            Unreachable => self.stop(Action::Jump),
            Else => self.otherwise(),
            End => self.end(),
            Br { relative_depth } => self.br(relative_depth),
            BrIf { relative_depth } => self.br_if(relative_depth),
            BrTable { targets } => self.br_table(&targets).map_err(ConvertError::reread)?,
            Return => self.leave(Action::Jump),
            Call { function_index } => self.call(function_index, false),
            ReturnCall { function_index } => self.call(function_index, true),
            CallIndirect {
                type_index,
                table_index,
            } => self.call_indirect(type_index, table_index, false),
            ReturnCallIndirect {
                type_index,
                table_index,
            } => self.call_indirect(type_index, table_index, true),
            Drop => {
                self.pop();
                Action::Copy
            }
            Select => self.select(secret, secret),
            LocalGet { local_index } => self.local_get(local_index),
            LocalSet { local_index } => self.local_set(local_index, false),
            LocalTee { local_index } => self.local_set(local_index, true),
            GlobalGet { global_index } => self.global_get(global_index),
            GlobalSet { global_index } => self.global_set(global_index),
            RefFunc { function_index } => {
                self.push(ValType::FuncRef, PUBLIC);
                Action::Reference(function_index)
            }
            other => return self.operator(other, secret),
        })
    }

    /// A new node, which is a source if the author has `written` it secret.
    fn node(&mut self, form: Form, written: bool) -> Node {
        let node = self.graph.node(form);
        if written {
            self.graph.source(node, self.site, Event::Written);
        }
        node
    }

    fn note(&mut self, node: Node, event: Event) {
        self.graph.events.push((node, self.site, event));
    }

    fn control(&mut self, control: Control) {
        let (site, kind) = (self.site, AccessKind::Control(control));
        self.accesses.push(Access { site, kind });
    }

    fn push(&mut self, ty: ValType, node: Node) {
        self.push_made(ty, node, node);
    }

    /// Pushes the value `node`, which its instruction gives the label of `made`.
    fn push_made(&mut self, ty: ValType, node: Node, made: Node) {
        let (node, made) = match ty.to_secret() {
            Some(_) => (node, made),
            None => (PUBLIC, PUBLIC),
        };
        let index = self.plan.values.len();
        self.graph.charge(1);
        self.stack.push(Operand { node, index });
        self.plan.values.push(Value {
            ty: ty.to_public(),
            made,
            wanted: made,
        });
    }

    fn push_all(&mut self, types: &[ValType], nodes: Range<Node>) {
        for (&ty, node) in types.iter().zip(nodes) {
            self.push(ty, node);
        }
    }

    /// The operand `depth` places below the top.
    fn peek(&self, depth: usize) -> Operand {
        self.stack[self.stack.len() - 1 - depth]
    }

    fn type_of(&self, operand: Operand) -> ValType {
        self.plan.values[operand.index].ty
    }

    fn pop(&mut self) -> Operand {
        self.stack.pop().expect("reachable code has its operands")
    }

    /// Pops an operand that is taken with the label of `wanted`.
    fn pop_as(&mut self, wanted: Node) -> Node {
        let operand = self.pop();
        self.plan.values[operand.index].wanted = wanted;
        operand.node
    }

    /// Pops an operand that `node` is computed from.
    fn pop_into(&mut self, node: Node) {
        let from = self.pop_as(node);
        self.graph.flow(from, node);
    }

    fn pop_all_into(&mut self, nodes: Range<Node>) {
        nodes.rev().for_each(|node| self.pop_into(node));
    }

    /// Pops an operand that must be public, unless it is to be declassified here.
    fn pop_public(&mut self, misuse: Misuse) -> Node {
        let (site, place) = (self.site, self.stack.len() as u32);
        if self.variant.revealed.contains(&(site.offset, place)) {
            return self.pop_as(REVEALED);
        }
        let node = self.pop_as(PUBLIC);
        if node != PUBLIC {
            self.graph.sinks.push(Sink {
                node,
                site,
                misuse,
                place: misuse.steers().then_some(place),
                is_named: self.input.may_reveal(site.offset),
            });
        }
        node
    }
}
