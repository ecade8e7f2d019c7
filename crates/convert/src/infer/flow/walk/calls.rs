//! Direct and indirect calls.

use super::Walker;
use crate::infer::flow::access::{AccessKind, Filling, Target};
use crate::infer::flow::event::{Event, Misuse};
use crate::infer::flow::graph::{Call, Form, PUBLIC, Ports, REVEALED};
use crate::infer::flow::plan::{Action, Upkeep};
use ctwasm_validate::{FuncType, Label, Mark};

impl Walker<'_, '_> {
    /// The nodes of a call's arguments and results.
    fn call_ports(&mut self, ty: &FuncType, target: Target) -> Ports {
        let callee = match target {
            Target::Direct { callee, .. } => Some(callee),
            Target::Indirect { .. } => None,
        };
        let ports = Ports {
            params: self.graph.nodes(ty.params().len(), Form::Passed),
            results: self.graph.nodes(ty.results().len(), Form::Opaque),
        };
        for (index, node) in (0..).zip(ports.params.clone()) {
            self.note(node, Event::Argument { callee, index });
        }
        for node in ports.results.clone() {
            self.note(node, Event::Result { callee });
        }
        self.access(
            AccessKind::Call {
                target,
                ports: ports.clone(),
            },
            None,
        );
        ports
    }

    pub(super) fn call(&mut self, callee: u32, tail: bool) -> Action {
        if let Some(mark) = self.input.mark(callee) {
            let action = self.mark(mark);
            if !tail {
                return action;
            }
            self.record(action, self.site.offset);
            return self.leave(Action::Return);
        }
        let callee = *self
            .variant
            .callees
            .get(&self.site.offset)
            .unwrap_or(&callee);
        let ty = self.input.info.func_type(callee);
        let call = self.graph.calls.len() as u32;
        let ports = self.call_ports(ty, Target::Direct { callee, call });
        self.pop_all_into(ports.params.clone());
        let imported = callee < self.input.info.imported.funcs;
        for ((index, node), ty) in (0..).zip(ports.params.clone()).zip(ty.params()) {
            if imported && !ty.is_secret() && self.input.pin(callee, index) != Some(Label::Secret) {
                self.graph.sink(node, self.site, Misuse::Import);
            }
        }
        for (node, &ty) in ports.results.clone().zip(ty.results()) {
            let is_fixed = imported && !ty.is_secret();
            self.push_made(ty, node, if is_fixed { PUBLIC } else { node });
        }
        self.graph.call(Call { callee, ports });
        let action = Action::Call { callee, tail };
        if tail { self.leave(action) } else { action }
    }

    fn mark(&mut self, mark: Mark) -> Action {
        let (filling, upkeep) = match mark {
            Mark::DeclassifyI32 | Mark::DeclassifyI64 => {
                let ty = self.type_of(self.peek(0));
                self.pop_as(REVEALED);
                self.push(ty, PUBLIC);
                return Action::Omit;
            }
            Mark::Classify => (Filling::Secret, Upkeep::Mark),
            // Bytes that nothing needs public stay secret.
            Mark::Declassify if self.upkeep(0) == Upkeep::Keep => (Filling::Revealed, Upkeep::Keep),
            Mark::Declassify => (Filling::Revealed, Upkeep::None),
        };
        let len = self.pop_public(Misuse::Length);
        let address = self.pop_public(Misuse::Address);
        self.access(
            AccessKind::Bulk {
                memory: 0,
                address,
                len,
                filling,
            },
            None,
        );
        Action::Relabel(upkeep)
    }

    pub(super) fn call_indirect(&mut self, ty: u32, table: u32, tail: bool) -> Action {
        let class = self.input.classes.of_call[&self.site.offset];
        let shared = &self.interface.classes[class as usize];
        let ty = &self.input.info.types[ty as usize];
        let index = self.pop_public(Misuse::Callee);
        self.graph.table_indices.push((self.site.offset, index));
        let ports = self.call_ports(
            ty,
            Target::Indirect {
                class,
                table,
                index,
            },
        );
        for (node, param) in ports.params.zip(shared.params.clone()).rev() {
            let argument = self.pop_as(param);
            self.graph.flow(argument, node);
            self.graph.flow(node, param);
        }
        for ((node, result), &ty) in ports.results.zip(shared.results.clone()).zip(ty.results()) {
            self.graph.flow(result, node);
            self.push_made(ty, node, result);
        }
        for &(_, callee) in self
            .variant
            .shortcuts
            .get(&self.site.offset)
            .into_iter()
            .flatten()
        {
            self.graph.call(Call {
                callee,
                ports: shared.clone(),
            });
        }
        let action = Action::CallIndirect { class, table, tail };
        if tail { self.leave(action) } else { action }
    }
}
