//! Locals and globals.

use super::Walker;
use crate::ConvertError;
use crate::infer::collect::{Input, Placement, Site};
use crate::infer::flow::event::{Event, Misuse};
use crate::infer::flow::graph::{Form, Graph, Node, PUBLIC, SECRET};
use crate::infer::flow::plan::Action;
use crate::infer::flow::variables::{Recency, Var};
use ctwasm_validate::{Op, ValType};
use rustc_hash::FxHashMap;
use wasmparser::Operator::{End, LocalGet, LocalSet, LocalTee};

#[derive(Clone, Copy)]
struct Local {
    var: Var,
    /// The declared type. That of a parameter has no label, which is for its first value only: a
    /// compiler reuses parameters as it does other locals.
    ty: ValType,
}

/// What a first pass finds out about a function's variables: its slots, and then its locals.
pub(super) struct Survey {
    locals: FxHashMap<u32, Local>,
    /// The first value of each variable.
    pub initial: Vec<Node>,
    /// The variables that each loop assigns, by its offset, as far as the budget went.
    pub loops: FxHashMap<usize, Vec<Var>>,
    /// What is left of the budget.
    pub budget: usize,
}

impl Survey {
    pub(super) fn new(
        input: &Input<'_>,
        placement: &Placement,
        func: u32,
        graph: &mut Graph,
        budget: usize,
    ) -> Result<Self, ConvertError> {
        let params = input.info.func_type(func).params();
        let mut body = input.body(func);
        let mut end = params.len() as u32;
        for (count, _) in &mut body.locals {
            end += *count;
            *count = end;
        }
        let mut declare = |index: u32| {
            if let Some(ty) = params.get(index as usize) {
                return (
                    ty.to_public(),
                    graph.funcs[func as usize].params.start + index,
                );
            }
            let (_, ty) = body.locals[body.locals.partition_point(|&(end, _)| end <= index)];
            let zero = graph.node(Form::Const(0));
            if ty.is_secret() {
                graph.source(zero, Site::start(input.info, func), Event::Written);
            }
            (ty, zero)
        };
        let slots = placement.slots.get(&func).map_or(0, |&n| n as usize);
        let mut survey = Self {
            locals: FxHashMap::default(),
            initial: vec![SECRET; slots],
            loops: FxHashMap::default(),
            budget,
        };
        let mut assigned = Recency::default();
        let mut open = Vec::new();
        while !body.ops.is_empty() {
            let offset = body.ops.offset();
            match body.ops.read().map_err(ConvertError::input)? {
                Op::Block(_) | Op::If(_) => open.push(None),
                Op::Loop(_) => open.push(Some((offset, assigned.now()))),
                Op::Public(End) => {
                    if let Some((start, time)) = open.pop().flatten().filter(|_| survey.budget > 0)
                    {
                        let vars = assigned.since(time);
                        survey.budget = survey.budget.saturating_sub(vars.len());
                        survey.loops.insert(start, vars);
                    }
                }
                Op::Public(LocalGet { local_index }) => {
                    survey.local(local_index, &mut declare);
                }
                Op::Public(LocalSet { local_index } | LocalTee { local_index }) => {
                    assigned.touch(survey.local(local_index, &mut declare).var);
                }
                _ if slots == 0 || survey.budget == 0 => {}
                _ => {
                    if let Some(effect) = placement.effects.get(&offset) {
                        survey.budget = survey.budget.saturating_sub(effect.overwrites.len());
                        effect.overwrites.clone().for_each(|v| assigned.touch(v));
                    }
                }
            }
        }
        Ok(survey)
    }

    fn local(&mut self, index: u32, declare: impl FnOnce(u32) -> (ValType, Node)) -> Local {
        *self.locals.entry(index).or_insert_with(|| {
            let (ty, first) = declare(index);
            self.initial.push(first);
            let var = self.initial.len() as Var - 1;
            Local { var, ty }
        })
    }
}

impl Walker<'_, '_> {
    pub(super) fn local_get(&mut self, local: u32) -> Action {
        let Local { var, ty } = self.survey.locals[&local];
        let def = self.variables.get(var);
        self.push(ty, def);
        match ty.to_secret() {
            Some(_) => Action::Get { local, def },
            None => Action::Copy,
        }
    }

    pub(super) fn local_set(&mut self, local: u32, tee: bool) -> Action {
        let Local { var, ty } = self.survey.locals[&local];
        let (def, action) = if ty.to_secret().is_some() {
            let def = self.node(Form::Copy, ty.is_secret());
            self.variables.set(self.graph, var, def);
            let ty = ty.to_public();
            (
                def,
                Action::Set {
                    local,
                    ty,
                    def,
                    tee,
                },
            )
        } else {
            (PUBLIC, Action::Copy)
        };
        self.pop_into(def);
        if tee {
            self.push(ty, def);
        }
        action
    }

    pub(super) fn global_get(&mut self, index: u32) -> Action {
        let form = if self.interface.stack_pointer != Some(index) {
            Form::Opaque
        } else if std::mem::replace(&mut self.has_frame, true) || self.open_loops > 0 {
            Form::LaterFrame
        } else {
            Form::Frame
        };
        let (global, node) = (self.interface.global(index), self.graph.node(form));
        self.graph.flow(global, node);
        self.note(node, Event::GlobalGet(index));
        let ty = self.input.info.globals[index as usize].content();
        self.push_made(ty, node, global);
        Action::Copy
    }

    pub(super) fn global_set(&mut self, index: u32) -> Action {
        let info = self.input.info;
        // To move the stack pointer is not to let the frame escape.
        let moves_stack = self.interface.stack_pointer == Some(index);
        let form = if moves_stack {
            Form::Copy
        } else {
            Form::Passed
        };
        let (global, node) = (self.interface.global(index), self.graph.node(form));
        let value = self.pop_as(global);
        self.graph.flow(value, node);
        self.graph.flow(node, global);
        self.note(node, Event::GlobalSet(index));
        if index < info.imported.globals && !info.globals[index as usize].content().is_secret() {
            self.graph.sink(node, self.site, Misuse::Import);
        }
        Action::Copy
    }
}
