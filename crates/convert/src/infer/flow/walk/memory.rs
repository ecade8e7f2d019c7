//! Loads, stores and bulk memory.

use super::Walker;
use crate::infer::collect::{Origin, Place};
use crate::infer::flow::access::{Access, AccessKind, Filling, Span};
use crate::infer::flow::event::{Event, Misuse};
use crate::infer::flow::graph::{Form, Node, PUBLIC, SECRET};
use crate::infer::flow::plan::{Action, Store, Substitute, Upkeep};
use ctwasm_validate::{Label, Opcode, ValType};
use wasmparser::{MemArg, MemArgTarget, Operator};

impl Walker<'_, '_> {
    pub(super) fn load_or_store(
        &mut self,
        opcode: Opcode,
        memarg: MemArg,
        written: bool,
    ) -> Action {
        let (ty, has_value, is_load) = match (opcode, opcode.twin()) {
            (_, Some(twin)) => match (twin.params, twin.results) {
                (params, [ty]) => (ty.to_public(), params.len() == 2, true),
                (params, _) => (params[params.len() - 1].to_public(), true, false),
            },
            (Opcode::F32Load, _) => (ValType::F32, false, true),
            (Opcode::F64Load, _) => (ValType::F64, false, true),
            _ => (self.type_of(self.peek(0)), true, false),
        };
        let MemArgTarget::Memory(index) = memarg.target else {
            unreachable!("the validator refuses GC");
        };
        let memory = self.interface.memory(index);
        // The vector that a lane is loaded into needs the memory's label, as a stored value does.
        let value = has_value.then(|| {
            let value = self.entering(index);
            let from = self.pop_as(if is_load { memory } else { value });
            self.graph.flow(from, value);
            value
        });
        let is_whole =
            ty != ValType::V128 || matches!(opcode, Opcode::V128Load | Opcode::V128Store);
        let span = Span {
            memory: index,
            address: self.pop_public(Misuse::Address),
            offset: memarg.offset as u32,
            width: 1 << memarg.max_align,
            whole: is_whole.then_some(ty),
            value: value.unwrap_or(PUBLIC),
        };
        if let Some(value) = value.filter(|_| !is_load) {
            let slot = self.access(AccessKind::Store(span), Some(value));
            let upkeep = self.upkeep(index);
            if upkeep == Upkeep::Keep {
                self.graph.sink(value, self.site, Misuse::Twin);
            }
            return Action::Store(Store {
                address: span.address,
                upkeep,
                memory,
                ty,
                value,
                slot,
            });
        }
        // A lane is loaded into a vector that has the label of the memory.
        self.load(span, ty, written, value.is_none())
    }

    /// What the current instruction, which writes `memory`, does to the public twin.
    pub(super) fn upkeep(&self, memory: u32) -> Upkeep {
        let offset = &self.site.offset;
        match self.variant.carried.get(offset) {
            _ if memory != 0 => Upkeep::None,
            _ if self.variant.kept.contains(offset) => Upkeep::Keep,
            Some(&from) => Upkeep::Carry(from),
            None => Upkeep::Mark,
        }
    }

    /// A node for a value on its way into a memory.
    fn entering(&mut self, memory: u32) -> Node {
        let node = self.graph.node(Form::Passed);
        match self.interface.memory_labels[memory as usize] {
            Some(Label::Secret) => {}
            Some(Label::Public) => self.graph.sink(node, self.site, Misuse::PublicMemory),
            None => self.graph.flow(node, self.interface.memory(memory)),
        }
        self.note(node, Event::Store);
        node
    }

    fn load(&mut self, span: Span, ty: ValType, written: bool, is_plain: bool) -> Action {
        let (memory, width) = (self.interface.memory(span.memory), span.width);
        let is_checked = (self.placement.checks_all
            || self.variant.checked.contains(&self.site.offset))
            && (span.memory == 0 && is_plain && !written);
        let place = self
            .placement
            .loads
            .get(&self.site.offset)
            .filter(|_| !written);
        let is_copy = matches!((place, ty, width), (Some(Place::Slot(..)), ValType::I32, 4));
        let node = self
            .graph
            .node(if is_copy { Form::Copy } else { Form::Opaque });
        let (from, origin, substitute) = match place {
            Some(&Place::Slot(slot, origin)) => (
                self.variables.get(slot),
                origin,
                Some(Substitute::Slot(slot)),
            ),
            Some(&Place::Constant(data)) => (node, Origin::Data, Some(Substitute::Constant(data))),
            Some(&Place::Doubtful(origin)) => (SECRET, origin, None),
            None if is_checked => (node, Origin::Memory, Some(Substitute::Twin)),
            None => {
                let origin = self.variant.leaking.get(&self.site.offset);
                (memory, *origin.unwrap_or(&Origin::Memory), None)
            }
        };
        if is_plain {
            self.access(
                AccessKind::Load(Span {
                    value: node,
                    ..span
                }),
                None,
            );
        }
        self.graph.flow(from, node);
        self.note(node, Event::Load(origin));
        if written {
            self.graph.sources.push(node);
        }
        if ty.to_secret().is_none() {
            self.graph.sink(node, self.site, Misuse::Float);
        }
        self.push_made(ty, node, if substitute.is_some() { node } else { memory });
        Action::Load { memory, substitute }
    }

    /// The effects of `operator` if it writes or grows a memory. Its operands stay on the stack.
    pub(super) fn bulk_memory(&mut self, operator: &Operator<'_>) -> Action {
        let (memory, filling) = match *operator {
            Operator::MemoryFill { mem } | Operator::MemoryInit { mem, .. } => {
                (mem, Filling::Public)
            }
            Operator::MemoryCopy { dst_mem, src_mem } => {
                let bytes = self.graph.node(Form::Opaque);
                let copied = self.entering(dst_mem);
                self.note(bytes, Event::Load(Origin::Memory));
                self.graph.flow(self.interface.memory(src_mem), bytes);
                self.graph.flow(bytes, copied);
                let filling = match self.interface.memory_labels[src_mem as usize] {
                    _ if src_mem == dst_mem => Filling::Copy(self.peek(1).node),
                    Some(Label::Public) => Filling::Public,
                    _ => Filling::Secret,
                };
                (dst_mem, filling)
            }
            Operator::MemoryGrow { mem: 0 } => return Action::Grow,
            _ => return Action::Copy,
        };
        let (address, len) = (self.peek(2).node, self.peek(0).node);
        self.access(
            AccessKind::Bulk {
                memory,
                address,
                len,
                filling,
            },
            None,
        );
        Action::Bulk(self.upkeep(memory))
    }

    /// Records an access, and its effect on the slots. Gives the slot that now holds `stored`.
    pub(super) fn access(&mut self, kind: AccessKind, stored: Option<Node>) -> Option<u32> {
        let site = self.site;
        self.accesses.push(Access { site, kind });
        let effect = self.placement.effects.get(&site.offset)?;
        // Without live ranges a slot is secret throughout, as it is at the start.
        if self.variables.afford(self.graph, effect.overwrites.len()) {
            for slot in effect.overwrites.clone() {
                let value = stored.filter(|_| effect.defines == Some(slot));
                self.variables
                    .set(self.graph, slot, value.unwrap_or(SECRET));
            }
        }
        effect.defines
    }
}
