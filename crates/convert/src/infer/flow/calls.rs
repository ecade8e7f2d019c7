//! Direct and indirect calls.

use super::Walker;
use crate::infer::graph::{Call, Form, PUBLIC, Ports};
use crate::infer::leak::{Event, Misuse};
use crate::infer::placement::AccessKind;
use crate::infer::plan::Action;
use ctwasm_validate::{FuncType, Label};

impl Walker<'_, '_> {
    /// The nodes of a call's arguments and results.
    fn call_ports(&mut self, ty: &FuncType, callee: Option<u32>) -> Ports {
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
        self.access(AccessKind::Call(callee), None);
        ports
    }

    pub(super) fn call(&mut self, callee: u32, tail: bool) -> Action {
        let ty = self.input.info.func_type(callee);
        let ports = self.call_ports(ty, Some(callee));
        self.pop_all_into(ports.params.clone());
        let imported = callee < self.input.info.imported.funcs;
        for ((index, node), ty) in (0..).zip(ports.params.clone()).zip(ty.params()) {
            let pin = || self.input.pins.get(&(callee, index));
            if imported && !ty.is_secret() && pin() != Some(&Label::Secret) {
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

    pub(super) fn call_indirect(&mut self, ty: u32, table: u32, tail: bool) -> Action {
        let class = self.input.classes.of_call[&self.site.offset];
        let shared = &self.interface.classes[class as usize];
        let ty = &self.input.info.types[ty as usize];
        let index = self.pop_public(Misuse::Callee);
        self.graph.table_indices.push((self.site.offset, index));
        let ports = self.call_ports(ty, None);
        for (node, param) in ports.params.zip(shared.params.clone()).rev() {
            let argument = self.pop_as(param);
            self.graph.flow(argument, node);
            self.graph.flow(node, param);
        }
        for ((node, result), &ty) in ports.results.zip(shared.results.clone()).zip(ty.results()) {
            self.graph.flow(result, node);
            self.push_made(ty, node, result);
        }
        let action = Action::CallIndirect { class, table, tail };
        if tail { self.leave(action) } else { action }
    }
}
