//! The rules of execution. [`Machine::step`] has a case for each instruction, and each
//! `observe` in this folder is a rule of what an attacker sees.

mod control;
mod mark;
mod memory;
mod span;
mod state;
mod table;

use crate::instruction::{Choice, Instruction};
use crate::observation::ObservationKind::{Condition, Operand};
use crate::observation::Observer;
use crate::stop::{Stop, Trap};
use crate::store::Store;
use crate::value::{Value, ones, width};
use ctwasm_validate::ValType;
use state::Machine;

impl Store {
    /// Calls a function of the store. Each argument is cut to the width of its parameter.
    pub fn call(
        &mut self,
        func: usize,
        args: &[Value],
        observer: &mut dyn Observer,
    ) -> Result<Vec<Value>, Stop> {
        let params = self.funcs[func].ty.params();
        if args.len() != params.len() {
            let (wanted, given) = (params.len(), args.len());
            return Err(Stop::Usage(format!(
                "the function takes {wanted} arguments, not {given}"
            )));
        }
        let dangles = |(arg, ty): (&Value, &ValType)| *ty == ValType::FuncRef && arg.bits != 0;
        if args.iter().zip(params).any(dangles) {
            return Err(Stop::Usage(
                "a `funcref` from the host must be null".to_owned(),
            ));
        }
        let cut = |(arg, &ty): (&Value, _)| Value {
            bits: arg.bits & ones(width(ty)),
            ..*arg
        };
        let args = args.iter().zip(params).map(cut).collect();
        let mut machine = Machine::new(self, observer, args);
        machine.run(func).inspect_err(|_| machine.report_stop())?;
        Ok(machine.values)
    }
}

impl Machine<'_> {
    fn run(&mut self, func: usize) -> Result<(), Stop> {
        self.call(func)?;
        while let Some(frame) = self.frames.last_mut() {
            let instruction = frame.code.instructions[frame.next];
            frame.next += 1;
            self.tick()?;
            self.step(instruction)?;
        }
        Ok(())
    }

    fn step(&mut self, instruction: Instruction) -> Result<(), Stop> {
        use Instruction::*;
        match instruction {
            // Control
            Unreachable => return Err(Trap::Unreachable.into()),
            Nop => {}
            Block(block) => self.enter(block.params, block.results, block.end + 1),
            Loop(block) => {
                let itself = self.frame().next - 1;
                self.enter(block.params, block.params, itself);
            }
            If { block, otherwise } => {
                let holds = self.condition();
                self.enter(block.params, block.results, block.end + 1);
                if !holds {
                    self.frame().next = otherwise;
                }
            }
            End => _ = self.labels.pop(),
            Br(depth) => self.branch(depth),
            BrIf(depth) => {
                if self.condition() {
                    self.branch(depth);
                }
            }
            BrTable(list) => {
                let index = self.pop();
                self.observe(Condition, index);
                let targets = &self.frame().code.targets[list];
                let depth = targets[(index.bits as usize).min(targets.len() - 1)];
                self.branch(depth);
            }
            Return => {
                let results = self.frame().results;
                self.leave(results);
            }
            Call(callee) => {
                let func = self.resolve(callee)?;
                self.call(func)?;
            }
            ReturnCall(callee) => {
                let func = self.resolve(callee)?;
                self.leave(self.store.funcs[func].ty.params().len());
                self.call(func)?;
            }

            // Any type
            Drop => _ = self.pop(),
            Select(choice) => self.select(choice),
            Declassify => {
                let value = self.pop();
                let revealed = self.declassify(value);
                self.push(revealed);
            }

            // Variables
            LocalGet(index) => {
                let value = *self.local(index);
                self.push(value);
            }
            LocalSet(index) => *self.local(index) = self.pop(),
            LocalTee(index) => *self.local(index) = self.values[self.values.len() - 1],
            GlobalGet(index) => {
                let value = *self.global(index);
                self.push(value);
            }
            GlobalSet(index) => *self.global(index) = self.pop(),

            // Numbers, vectors and references
            Const(bits) => self.push(Value::public(bits)),
            RefFunc(func) => {
                let reference = self.instance().reference(func);
                self.push(Value::public(reference));
            }
            RefIsNull => {
                let truth = self.pop().truth();
                self.push(Value {
                    bits: truth.bits ^ 1,
                    ..truth
                });
            }
            Numeric(operator, immediate) => {
                let first = self.values.len() - operator.params;
                for operand in first + operator.first_observed..self.values.len() {
                    self.observe(Operand, self.values[operand]);
                }
                operator.apply(immediate, &mut self.values)?;
            }

            // Memories
            Load(access, then) => {
                let address = self.pop();
                self.load(access, address)?;
                if let Some(operator) = then {
                    operator.apply(0, &mut self.values)?;
                }
            }
            LoadLane(access, replace, lane) => {
                let [address, vector] = self.pop_array();
                self.push(vector);
                self.load(access, address)?;
                replace.apply(lane.into(), &mut self.values)?;
            }
            Store(access, lane) => self.store(access, lane)?,
            MemorySize(memory) => self.memory_size(memory),
            MemoryGrow(memory) => self.memory_grow(memory),
            MemoryFill(memory) => self.memory_fill(memory)?,
            MemoryCopy { to, from } => self.memory_copy(to, from)?,
            MemoryInit { to, segment } => self.memory_init(to, segment)?,
            DataDrop(segment) => self.instance().data[segment as usize] = 0..0,

            // Tables
            TableGet(table) => self.table_get(table)?,
            TableSet(table) => self.table_set(table)?,
            TableSize(table) => self.table_size(table),
            TableGrow(table) => self.table_grow(table)?,
            TableFill(table) => self.table_fill(table)?,
            TableCopy { to, from } => self.table_copy(to, from)?,
            TableInit { to, segment } => self.table_init(to, segment)?,
            ElemDrop(segment) => self.instance().elements[segment as usize] = Vec::new(),
        }
        Ok(())
    }

    /// Takes the condition of a branch.
    fn condition(&mut self) -> bool {
        let truth = self.pop().truth();
        self.observe(Condition, truth);
        truth.bits != 0
    }

    fn select(&mut self, choice: Choice) {
        let [first, second, condition] = self.pop_array();
        let truth = condition.truth();
        match (choice, truth.source()) {
            (Choice::Public, _) | (Choice::Unlabelled, None) => self.observe(Condition, truth),
            (Choice::Secret, _) | (Choice::Unlabelled, Some(_)) => {}
        }
        let chosen = if truth.bits != 0 { first } else { second };
        self.push(match truth.source() {
            None => chosen,
            Some(_) => {
                let may_differ = first.secret | second.secret | first.bits ^ second.bits;
                Value::derived(chosen.bits, may_differ, &[truth])
            }
        });
    }
}
