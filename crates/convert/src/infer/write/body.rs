//! Writes one version of a function from its plan.

use super::locals::{Locals, Role};
use super::twin::{Pending, catch_up};
use super::{Emitter, Version, active_reasons, labelled, signature};
use crate::ConvertError;
use crate::infer::collect::Variant;
use crate::infer::flow::graph::{Form, Node, Ports};
use crate::infer::flow::plan::{Action, Block, BlockKind, Plan, Value};
use crate::infer::label::Reasons;
use ctwasm_validate::{BlockType, FuncType, Mnemonic, Op, Opcode, Trust, ValType};
use rustc_hash::FxHashSet;
use wasm_encoder::InstructionSink;

pub(super) struct Writer<'w, 'a> {
    pub emitter: &'w mut Emitter<'a>,
    pub plan: &'a Plan<'a>,
    variant: &'a Variant,
    ty: &'w FuncType,
    ports: &'a Ports,
    active: Reasons,
    /// The definitions of locals that are read as secrets.
    read_secret: FxHashSet<Node>,
    /// The offsets of the loads whose bytes a store carries.
    pub picked_up: FxHashSet<usize>,
    pub pending: Vec<Pending>,
    /// The offset of the current instruction.
    pub offset: usize,
    pub locals: Locals<'w>,
    pub code: Vec<u8>,
}

/// The locals and the code of `version`. The versions that it calls become pending.
pub(super) fn write(emitter: &mut Emitter<'_>, version: Version) -> Result<Vec<u8>, ConvertError> {
    let (input, flows) = (emitter.input, emitter.flows);
    let ty = &emitter.types[version.ty as usize].clone();
    let variant = input.variant(version.func);
    emitter.revealing.extend(
        variant
            .revealed
            .iter()
            .map(|&(offset, _)| input.users_offset(offset)),
    );
    let mut writer = Writer {
        emitter,
        plan: &flows.plans[(version.func - input.info.imported.funcs) as usize],
        variant,
        ty,
        ports: &flows.graph.funcs[version.func as usize],
        active: active_reasons(ty.results()),
        read_secret: FxHashSet::default(),
        picked_up: variant.carried.values().copied().collect(),
        pending: Vec::new(),
        offset: 0,
        locals: Locals::new(ty.params(), input.body(version.func).locals),
        code: Vec::new(),
    };
    writer.find_secret_reads();
    writer.prologue();
    for instr in &writer.plan.instrs {
        let bytes = &input.module.bytes()[instr.bytes.start as usize..instr.bytes.end as usize];
        writer.offset = instr.bytes.start as usize;
        writer.instruction(instr.action, bytes, writer.plan.values_of(instr))?;
    }
    let mut body = Vec::new();
    writer.locals.encode(&mut body);
    body.extend(writer.code);
    Ok(body)
}

impl Writer<'_, '_> {
    pub(super) fn is_public(&self, node: Node) -> bool {
        if self.ports.results.contains(&node) {
            return !self.ty.results()[(node - self.ports.results.start) as usize].is_secret();
        }
        self.emitter.solution.is_public(node, self.active)
    }

    pub(super) fn sink(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.code)
    }

    pub(super) fn classify(&mut self, ty: ValType) {
        Op::Classify(labelled(ty, false)).encode(&mut self.code);
    }

    /// Finds the definitions that meet a secret one on their way to a `local.get`.
    fn find_secret_reads(&mut self) {
        let reads = self
            .plan
            .instrs
            .iter()
            .filter_map(|instr| match instr.action {
                Action::Get { def, .. } if !self.is_public(def) => Some(def),
                _ => None,
            });
        let mut work: Vec<_> = reads.collect();
        while let Some(def) = work.pop() {
            let is_phi = self.emitter.flows.graph.forms[def as usize] == Form::Phi;
            if self.read_secret.insert(def) && is_phi {
                work.extend(self.emitter.solution.preds.of(def));
            }
        }
    }

    fn prologue(&mut self) {
        let params = self.ty.params().iter().zip(self.ports.params.clone());
        for (index, (&ty, node)) in (0..).zip(params) {
            if !ty.is_secret() && self.read_secret.contains(&node) {
                self.sink().local_get(index);
                self.classify_into(index, ty);
            }
        }
    }

    fn instruction(
        &mut self,
        action: Action,
        bytes: &[u8],
        values: &[Value],
    ) -> Result<(), ConvertError> {
        let mut is_return = false;
        if action.ends_run() {
            self.flush_marks();
        }
        match action {
            Action::Copy | Action::Jump => self.code.extend(bytes),
            Action::Return => _ = self.sink().return_(),
            Action::Reference(func) => {
                let index = self.emitter.indices.of(func);
                self.sink().ref_func(index);
            }
            Action::Bulk(upkeep) => self.bulk(bytes, upkeep)?,
            Action::Relabel(upkeep) => self.relabel(upkeep),
            Action::Grow => {
                self.code.extend(bytes);
                self.emitter
                    .twin
                    .into_iter()
                    .for_each(|twin| catch_up(twin, &mut self.sink()));
            }
            Action::Omit => {}
            Action::Trap => _ = self.sink().unreachable(),
            Action::Twin(opcode, node) => self.twin(opcode, bytes, node),
            Action::Select(condition) => self.twin(Opcode::Select, &[SELECT], condition),
            Action::Get { local, def } => {
                let index = self.local(local, values[0].ty, self.is_public(def));
                self.sink().local_get(index);
            }
            Action::Set {
                local,
                ty,
                def,
                tee,
            } => self.set(local, ty, def, tee),
            Action::Load { memory, substitute } => {
                self.load(bytes, memory, substitute, values[0])?
            }
            Action::Store(store) => self.store(bytes, store)?,
            Action::Open(kind, block) => self.open(kind, &self.plan.blocks[block as usize]),
            Action::Else => _ = self.sink().else_(),
            Action::DeadEnd => _ = self.sink().end().unreachable(),
            Action::DeadDeclassify => {
                self.code.extend(bytes);
                self.sink().drop();
            }
            Action::BranchTable(index) => {
                self.branch_table(bytes, &self.plan.tables[index as usize], values)
            }
            Action::BranchIf(target) => self.branch_if(bytes, target, values),
            // A tail call cannot classify its results, and so becomes a call and a return. No label
            // goes back from public to secret, so this happens at most once per result in a chain.
            Action::Call { callee, tail } => {
                let public: Vec<_> = values.iter().map(|v| self.is_public(v.made)).collect();
                let index = self.emitter.natural_version(callee, |j| public[j]);
                is_return = tail && self.any_classified(values);
                match tail && !is_return {
                    true => self.sink().return_call(index),
                    false => self.sink().call(index),
                };
            }
            Action::CallIndirect { class, table, tail } => {
                let ty = self.emitter.class_type(class);
                is_return = tail && self.any_classified(values);
                self.call_indirect(table, ty, tail && !is_return);
            }
        }
        self.convert(values);
        if is_return {
            self.sink().return_();
        }
        Ok(())
    }

    /// Writes an indirect call, behind a direct one for each of its shortcuts.
    fn call_indirect(&mut self, table: u32, ty: u32, tail: bool) {
        let shortcuts = self
            .variant
            .shortcuts
            .get(&self.offset)
            .map_or(&[][..], |list| list);
        for &(entry, callee) in shortcuts {
            let (index, callee) = (
                self.locals.index(Role::Spill(0), ValType::I32),
                self.emitter.version(callee, ty),
            );
            self.sink()
                .local_tee(index)
                .i32_const(entry.cast_signed())
                .i32_eq();
            Op::If(BlockType::Func(ty)).encode(&mut self.code);
            match tail {
                true => self.sink().return_call(callee).else_().local_get(index),
                false => self.sink().call(callee).else_().local_get(index),
            };
        }
        match tail {
            true => self.sink().return_call_indirect(table, ty),
            false => self.sink().call_indirect(table, ty),
        };
        shortcuts.iter().for_each(|_| _ = self.sink().end());
        if tail && !shortcuts.is_empty() {
            self.sink().unreachable();
        }
    }

    /// Writes the instruction `public`, or its twin if `node` is secret.
    fn twin(&mut self, opcode: Opcode, public: &[u8], node: Node) {
        if self.is_public(node) {
            self.code.extend(public);
        } else {
            Mnemonic::Secret(opcode).encode(public, &mut self.code);
        }
    }

    fn local(&mut self, local: u32, ty: ValType, public: bool) -> u32 {
        self.locals.index(Role::Local(local), labelled(ty, public))
    }

    /// Pops a public value into the secret twin of `local`.
    fn classify_into(&mut self, local: u32, ty: ValType) {
        let twin = self.local(local, ty, false);
        self.classify(ty);
        self.sink().local_set(twin);
    }

    fn set(&mut self, local: u32, ty: ValType, def: Node, tee: bool) {
        let public = self.is_public(def);
        let index = self.local(local, ty, public);
        match tee {
            true => self.sink().local_tee(index),
            false => self.sink().local_set(index),
        };
        if public && self.read_secret.contains(&def) {
            self.sink().local_get(index);
            self.classify_into(local, ty);
        }
    }

    fn open(&mut self, kind: BlockKind, block: &Block<'_>) {
        let ty = match (block.params, block.results) {
            ([], []) => BlockType::Empty,
            ([], &[ty]) => {
                BlockType::Value(labelled(ty, self.is_public(block.ports.results.start)))
            }
            types => {
                let ty = signature(Trust::Untrusted, types, &block.ports, |n| self.is_public(n));
                BlockType::Func(self.emitter.type_index(ty))
            }
        };
        let op = match kind {
            BlockKind::Block => Op::Block(ty),
            BlockKind::Loop => Op::Loop(ty),
            BlockKind::If => Op::If(ty),
        };
        op.encode(&mut self.code);
    }
}

/// The opcode of `select` without a type, which serves for every type that can be secret.
const SELECT: u8 = 0x1b;
