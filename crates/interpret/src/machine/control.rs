//! Blocks, branches and calls.

use super::state::{Frame, Label, Machine};
use crate::code::Code;
use crate::instruction::Callee;
use crate::limits;
use crate::observation::ObservationKind;
use crate::stop::{Stop, Trap};
use crate::store::{Body, Func, Host, Instance};
use crate::value::{Value, width};
use std::sync::Arc;

impl Machine<'_> {
    /// Opens a block that takes `params` values, and to which a branch carries `arity`.
    pub(super) fn enter(&mut self, params: u32, arity: u32, target: usize) {
        self.labels.push(Label {
            arity: arity as usize,
            height: self.values.len() - params as usize,
            target,
        });
    }

    pub(super) fn branch(&mut self, depth: u32) {
        let index = self.labels.len() - 1 - depth as usize;
        let label = self.labels[index];
        self.labels.truncate(index);
        self.keep(label.arity, label.height);
        self.frame().next = label.target;
    }

    /// Ends the innermost call, of whose values the top `count` stay.
    pub(super) fn leave(&mut self, count: usize) {
        let &mut Frame { values, labels, .. } = self.frame();
        self.keep(count, values);
        self.labels.truncate(labels);
        self.frames.pop();
    }

    /// The function of the store that a call means.
    pub(super) fn resolve(&mut self, callee: Callee) -> Result<usize, Trap> {
        let (table, ty) = match callee {
            Callee::Direct(func) => return Ok(self.instance().funcs[func as usize]),
            Callee::Indirect { table, ty } => (table, ty),
        };
        let (index, id) = (self.pop(), self.frame().instance);
        self.observe(ObservationKind::Callee, index);
        let cells = &self.store.tables[self.store.instances[id.0].tables[table as usize]].cells;
        if !cells.holds(index.index(), 1) {
            return Err(Trap::UndefinedElement);
        }
        let func = match cells.get(index.index()).bits {
            0 => return Err(Trap::UninitializedElement),
            bits => bits as u32 as usize,
        };
        // Labels and trust are part of a type.
        if self.store.funcs[func].ty != self.store.module(id).info().types[ty as usize] {
            return Err(Trap::BadSignature);
        }
        Ok(func)
    }

    /// Starts a call of `func`, whose arguments are on top of the stack.
    pub(super) fn call(&mut self, func: usize) -> Result<(), Stop> {
        let Func { ty, body, pins } = &mut self.store.funcs[func];
        let (first, results) = (self.values.len() - ty.params().len(), ty.results().len());
        for &(param, source) in &*pins {
            let arg = &mut self.values[first + param];
            *arg = arg.concealed(width(ty.params()[param]), source);
        }
        let (instance, index, code) = match body {
            Body::Defined {
                instance,
                index,
                code,
            } => (*instance, *index, code),
            Body::Host(Host::Stub(name)) => return Err(Stop::Stub(name.clone())),
            &mut Body::Host(Host::Mark(mark, instance)) => return self.mark(mark, instance),
            Body::Host(Host::Idle) => {
                self.values.truncate(first);
                self.values.resize(first + results, Value::default());
                return Ok(());
            }
        };
        if self.frames.len() == limits::CALL_DEPTH
            || first + self.labels.len() > limits::STACK_ENTRIES
        {
            return Err(Trap::StackOverflow.into());
        }
        let Instance {
            module,
            selects_without_twin,
            ..
        } = &self.store.instances[instance.0];
        let read = || Arc::new(Code::new(module, index, selects_without_twin));
        let code = Arc::clone(code.get_or_insert_with(read));
        let (locals, end) = (code.locals, code.instructions.len() - 1);
        self.frames.push(Frame {
            instance,
            func: index,
            code,
            next: 0,
            results,
            values: first,
            labels: self.labels.len(),
        });
        for _ in 0..locals {
            self.tick()?;
            self.push(Value::default());
        }
        self.enter(0, results as u32, end);
        Ok(())
    }
}
