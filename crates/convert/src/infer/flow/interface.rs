//! The nodes of all that functions share: globals, memories, indirect calls and signatures.
//!
//! An import keeps the type that it was written with, since whoever provides it must match that.

use super::event::{Event, Misuse};
use super::graph::{Call, Form, Graph, Node, PUBLIC, Ports};
use crate::ConvertError;
use crate::infer::collect::{Input, Site};
use ctwasm_validate::{ConstOp, FuncType, Label, Mutability, ValType};

/// Where the shared nodes are in the graph.
pub(crate) struct Interface {
    globals: Node,
    memories: Node,
    /// The label of each memory, unless that is left to inference.
    pub memory_labels: Vec<Option<Label>>,
    /// The ports of each class of indirect calls.
    pub classes: Vec<Ports>,
    /// The first mutable `i32` global, which is where linkers put the stack pointer.
    pub stack_pointer: Option<u32>,
}

impl Interface {
    pub(crate) fn new(input: &Input<'_>, graph: &mut Graph) -> Result<Self, ConvertError> {
        let info = input.info;
        let mut globals = (0..).zip(&info.globals);
        let is_pointer = |ty: &ctwasm_validate::GlobalType| {
            ty.content() == ValType::I32 && ty.mutability() == Mutability::Var
        };
        let mut interface = Self {
            globals: graph.nodes(info.globals.len(), Form::Opaque).start,
            memories: graph.nodes(info.memories.len(), Form::Opaque).start,
            memory_labels: memory_labels(input),
            classes: Vec::new(),
            stack_pointer: globals.find(|(_, ty)| is_pointer(ty)).map(|(i, _)| i),
        };
        for class in &input.classes.list {
            interface
                .classes
                .push(ports(graph, &class.written, Form::Opaque)?);
        }
        graph.shared = graph.len() as Node;
        for func in 0..info.funcs.len() as u32 {
            let ports = ports(graph, info.func_type(func), Form::Passed)?;
            graph.funcs.push(ports);
        }
        interface.constrain_globals_and_memories(input, graph);
        constrain_funcs(input, graph);
        interface.constrain_classes(input, graph);
        Ok(interface)
    }

    pub(crate) fn global(&self, index: u32) -> Node {
        self.globals + index
    }

    /// Whether memory 0 is secret whatever the code does.
    pub(crate) fn has_secret_memory(&self) -> bool {
        self.memory_labels.first() == Some(&Some(Label::Secret))
    }

    pub(crate) fn memory(&self, index: u32) -> Node {
        self.memories + index
    }

    fn constrain_globals_and_memories(&self, input: &Input<'_>, graph: &mut Graph) {
        let info = input.info;
        for (index, ty) in (0..).zip(&info.globals) {
            if ty.content().is_secret() {
                graph.sources.push(self.global(index));
            } else if index < info.imported.globals || input.twin.is_some_and(|t| t.fault == index)
            {
                graph.flow(self.global(index), PUBLIC);
            }
        }
        // A constant expression cannot classify.
        for (index, init) in (info.imported.globals..).zip(&info.global_inits) {
            for op in init {
                if let ConstOp::GlobalGet(read) = *op {
                    graph.unify(self.global(index), self.global(read));
                }
            }
        }
        for (index, label) in (0..).zip(&self.memory_labels) {
            match label {
                Some(Label::Secret) => graph.sources.push(self.memory(index)),
                Some(Label::Public) => graph.flow(self.memory(index), PUBLIC),
                None => {}
            }
        }
    }

    fn constrain_classes(&self, input: &Input<'_>, graph: &mut Graph) {
        for (class, ports) in input.classes.list.iter().zip(&self.classes) {
            let written = class.written.params().iter().chain(class.written.results());
            let mut secret: Vec<_> = written.map(|ty| ty.is_secret()).collect();
            for &callee in &class.members {
                for (&(_, index), &label) in input.pins.range((callee, 0)..(callee + 1, 0)) {
                    secret[index as usize] |= label == Label::Secret;
                }
                let ports = ports.clone();
                graph.call(Call { callee, ports });
            }
            for (node, secret) in ports.all().zip(secret) {
                if secret {
                    graph.sources.push(node);
                } else if let Some(site) = class.fixed {
                    graph.sink(node, site, Misuse::FixedType);
                }
            }
        }
    }
}

/// Memory is secret unless the user says otherwise. But an author who has labelled one memory
/// secret has left the others unlabelled on purpose, so those may turn out public.
fn memory_labels(input: &Input<'_>) -> Vec<Option<Label>> {
    let memories = &input.info.memories;
    let any_labelled = memories.iter().any(|ty| ty.label() == Label::Secret);
    let label = |(index, ty): (u32, &ctwasm_validate::MemoryType)| match ty.label() {
        _ if input
            .twin
            .is_some_and(|t| [t.values, t.marks].contains(&index)) =>
        {
            Some(Label::Public)
        }
        _ if input.options.public_memories.contains(&index) => Some(Label::Public),
        Label::Public if any_labelled && index < input.info.imported.memories => {
            Some(Label::Public)
        }
        Label::Public if any_labelled => None,
        _ => Some(Label::Secret),
    };
    (0..).zip(memories).map(label).collect()
}

fn ports(graph: &mut Graph, ty: &FuncType, form: Form) -> Result<Ports, ConvertError> {
    graph.check_size()?;
    Ok(Ports {
        params: graph.nodes(ty.params().len(), form),
        results: graph.nodes(ty.results().len(), form),
    })
}

fn constrain_funcs(input: &Input<'_>, graph: &mut Graph) {
    for func in 0..input.info.funcs.len() as u32 {
        let (ty, ports) = (
            input.info.func_type(func),
            graph.funcs[func as usize].clone(),
        );
        let site = Site::start(input.info, func);
        let imported = func < input.info.imported.funcs;
        for ((index, node), ty) in (0..).zip(ports.params).zip(ty.params()) {
            match input.pin(func, index) {
                _ if ty.is_secret() => graph.source(node, site, Event::WrittenParam(index)),
                Some(Label::Secret) => graph.source(node, site, Event::Pinned(index)),
                _ if imported => graph.flow(node, PUBLIC),
                Some(Label::Public) => graph.sink(node, site, Misuse::Pinned),
                None => {}
            }
        }
        for (node, ty) in ports.results.zip(ty.results()) {
            if ty.is_secret() {
                graph.sources.push(node);
            }
        }
    }
}
