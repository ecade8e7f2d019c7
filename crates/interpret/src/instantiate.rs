//! Instantiation: checks the imports, allocates the module's own items, copies its active segments
//! and calls its start function, in that order.

use crate::observation::{InstanceId, Observer};
use crate::selects;
use crate::stop::{Stop, Trap};
use crate::store::{Body, Extern, Func, Instance, Store};
use crate::value::{Byte, Value};
use ctwasm_validate::{ConstOp, Escaped, ExternType, ModuleInfo, SegmentMode, ValidModule};
use std::sync::Arc;

impl Store {
    /// Instantiates `module` with an item for each of its imports. What the segments and the start
    /// function did before a trap stays done.
    pub fn instantiate(
        &mut self,
        module: &Arc<ValidModule>,
        imports: &[Extern],
        observer: &mut dyn Observer,
    ) -> Result<InstanceId, Stop> {
        let instance = self.allocate(module, imports)?;
        self.start(instance, observer)?;
        Ok(instance)
    }

    /// The half of instantiation that runs no code and writes to no import.
    pub(crate) fn allocate(
        &mut self,
        module: &Arc<ValidModule>,
        imports: &[Extern],
    ) -> Result<InstanceId, Stop> {
        let (info, id) = (module.info(), InstanceId(self.instances.len()));
        self.check_imports(info, imports)?;
        let mut instance = Instance {
            module: Arc::clone(module),
            funcs: Vec::new(),
            tables: Vec::new(),
            memories: Vec::new(),
            globals: Vec::new(),
            elements: Vec::new(),
            selects_without_twin: selects::without_twin(module),
            data: info.data.iter().map(|data| data.bytes.clone()).collect(),
        };
        imports.iter().for_each(|&import| instance.add(import));
        for &ty in &info.tables[instance.tables.len()..] {
            instance.add(self.add_table(ty)?);
        }
        for &ty in &info.memories[instance.memories.len()..] {
            instance.add(self.add_memory(ty)?);
        }
        for index in info.imported.funcs..info.funcs.len() as u32 {
            instance.add(Extern::Func(self.funcs.len()));
            self.funcs.push(Func {
                ty: info.func_type(index).clone(),
                body: Body::Defined {
                    instance: id,
                    index,
                    code: None,
                },
                pins: Vec::new(),
            });
        }
        for (&ty, init) in info.globals[instance.globals.len()..]
            .iter()
            .zip(&info.global_inits)
        {
            let value = Value::public(self.evaluate(&instance, init));
            instance.add(self.add_global(ty, value));
        }
        for segment in &info.elements {
            let reference = |&item| self.evaluate(&instance, &[item]) as u64;
            let references = segment.items.iter().map(reference).collect();
            instance.elements.push(references);
        }
        self.instances.push(instance);
        Ok(id)
    }

    fn check_imports(&self, info: &ModuleInfo, imports: &[Extern]) -> Result<(), Stop> {
        if imports.len() != info.imports.len() {
            let (wanted, given) = (info.imports.len(), imports.len());
            return Err(Stop::Link(format!(
                "the module has {wanted} imports, but {given} are given"
            )));
        }
        for (import, &item) in info.imports.iter().zip(imports) {
            let (wanted, given) = (ExternType::of(info, import.item), self.ty(item));
            if !given.satisfies(&wanted) {
                let (module, name) = (Escaped(&import.module), Escaped(&import.name));
                return Err(Stop::Link(format!(
                    "incompatible import type for `{module}.{name}`: expected {wanted}, found {given}"
                )));
            }
        }
        Ok(())
    }

    fn evaluate(&self, instance: &Instance, expression: &[ConstOp]) -> u128 {
        let mut stack = Vec::new();
        for &op in expression {
            let mut binary = |f: fn(u64, u64) -> u64, mask: u64| {
                let [b, a] = [stack.pop(), stack.pop()].map(|bits| bits.unwrap_or(0) as u64);
                u128::from(f(a, b) & mask)
            };
            let bits = match op {
                ConstOp::Bits(bits) => bits,
                ConstOp::RefNull => 0,
                ConstOp::RefFunc(func) => instance.reference(func),
                ConstOp::GlobalGet(global) => {
                    self.globals[instance.globals[global as usize]].value.bits
                }
                ConstOp::Add32 => binary(u64::wrapping_add, u32::MAX.into()),
                ConstOp::Sub32 => binary(u64::wrapping_sub, u32::MAX.into()),
                ConstOp::Mul32 => binary(u64::wrapping_mul, u32::MAX.into()),
                ConstOp::Add64 => binary(u64::wrapping_add, u64::MAX),
                ConstOp::Sub64 => binary(u64::wrapping_sub, u64::MAX),
                ConstOp::Mul64 => binary(u64::wrapping_mul, u64::MAX),
            };
            stack.push(bits);
        }
        stack[0]
    }

    /// The other half.
    pub(crate) fn start(
        &mut self,
        id: InstanceId,
        observer: &mut dyn Observer,
    ) -> Result<(), Stop> {
        let module = Arc::clone(self.module(id));
        for (index, segment) in module.info().elements.iter().enumerate() {
            let instance = &self.instances[id.0];
            if let SegmentMode::Active { target, offset } = &segment.mode {
                let start = self.evaluate(instance, offset) as u64;
                let cells = &mut self.tables[instance.tables[*target as usize]].cells;
                let references = instance.elements[index]
                    .iter()
                    .map(|&bits| Value::public(bits));
                if !cells.holds(start, references.len() as u64) {
                    return Err(Trap::TableOutOfBounds.into());
                }
                cells.set_all(start, references, &mut self.storage)?;
            }
            if segment.mode != SegmentMode::Passive {
                self.instances[id.0].elements[index] = Vec::new();
            }
        }
        for (index, segment) in module.info().data.iter().enumerate() {
            let instance = &self.instances[id.0];
            if let SegmentMode::Active { target, offset } = &segment.mode {
                let start = self.evaluate(instance, offset) as u64;
                let cells = &mut self.memories[instance.memories[*target as usize]].cells;
                let bytes = module.bytes()[segment.bytes.clone()].iter();
                if !cells.holds(start, bytes.len() as u64) {
                    return Err(Trap::MemoryOutOfBounds.into());
                }
                cells.set_all(
                    start,
                    bytes.map(|&bits| Byte::new(bits, None)),
                    &mut self.storage,
                )?;
                self.instances[id.0].data[index] = 0..0;
            }
        }
        if let Some(start) = module.info().start {
            self.call(self.instances[id.0].funcs[start as usize], &[], observer)?;
        }
        Ok(())
    }
}

impl Instance {
    /// Gives `item` the next index of its kind.
    fn add(&mut self, item: Extern) {
        match item {
            Extern::Func(func) => self.funcs.push(func),
            Extern::Table(table) => self.tables.push(table),
            Extern::Memory(memory) => self.memories.push(memory),
            Extern::Global(global) => self.globals.push(global),
        }
    }
}
