//! From a function's instructions to Cranelift's IR.
//!
//! Labels are gone from the IR: a secret twin lowers like its public operator, except where
//! Cranelift would pick a branch or an instruction of variable time (`secret`).

mod bulk;
mod call;
mod context;
mod control;
mod memory;
mod scalar;
mod secret;
mod table;
pub(crate) mod trampoline;
mod vector;

pub(crate) use context::check_stack_before_frame;

use crate::code::{Code, Instr, Int};
use crate::native;
use crate::options::Options;
use crate::pass::Passes;
use crate::position;
use crate::{Error, trap};
use cranelift_codegen::ir::types::{F32, F64, I8X16, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, ArgumentPurpose, FuncRef, Function, InstBuilder, Signature, Type, Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use ctwasm_abi::{Arch, Layout, Origin, Role};
use ctwasm_validate::{Builtin, FuncType, Label, ModuleInfo, ValType, limits};
use rustc_hash::FxHashMap;
use wasmparser::Operator;

/// What all functions of a module are compiled against.
pub(crate) struct Env<'a> {
    pub(crate) info: &'a ModuleInfo,
    pub(crate) layout: Layout,
    pub(crate) arch: Arch,
    pub(crate) options: &'a Options,
    pub(crate) passes: Passes,
    pub(crate) isa: &'a dyn TargetIsa,
}

/// The state of one function's lowering.
struct Lowering<'a> {
    env: &'a Env<'a>,
    b: FunctionBuilder<'a>,
    /// The instance context.
    context: Value,
    /// The operand stack. Every vector on it is an `i8x16`.
    stack: Vec<Value>,
    frames: Vec<control::Frame>,
    /// Whether the current block is still open.
    reachable: bool,
    /// How many values calls and branches have passed.
    passed: usize,
    /// How many more copies and fills of unknown length may be tested for being short.
    tested_lengths: u32,
    callees: FxHashMap<Role, FuncRef>,
    builtins: FxHashMap<Builtin, FuncRef>,
}

/// Writes `code` into the empty `function`.
pub(crate) fn function(
    env: &Env,
    code: &Code,
    function: &mut Function,
    builder: &mut FunctionBuilderContext,
) -> Result<(), Error> {
    function.signature = signature(&env.info.types[code.ty as usize]);
    // Locations are kept relative to the first, and the one just below that reads back as none.
    (function.params).ensure_base_srcloc(position::location(Origin::Unknown));
    let mut b = FunctionBuilder::new(function, builder);
    let params = enter(&mut b);
    context::check_stack(&mut b, params[0]);
    let mut lowering = Lowering {
        env,
        b,
        context: params[0],
        stack: Vec::new(),
        frames: Vec::new(),
        reachable: true,
        passed: 0,
        tested_lengths: if code.optimized { bulk::MAX_TESTED } else { 0 },
        callees: FxHashMap::default(),
        builtins: FxHashMap::default(),
    };
    lowering.poll_interrupt();
    for (local, &ty) in code.locals.iter().enumerate() {
        let variable = lowering.b.declare_var(ir_type(ty));
        let value = params
            .get(local + 1)
            .copied()
            .unwrap_or_else(|| lowering.zero(ty));
        lowering.b.def_var(variable, value);
    }
    lowering.begin_body(code.ty);
    for instr in &code.instrs {
        lowering.instr(instr, &code.locals)?;
        let values = lowering.b.func.dfg.num_values() + lowering.passed;
        Error::check_limit(
            "a function's number of values",
            values,
            limits::FUNCTION_VALUES,
        )?;
    }
    lowering.b.ins().return_(&lowering.stack);
    lowering.b.finalize(env.isa.frontend_config());
    Ok(())
}

/// Opens the entry block, and gives the parameters.
fn enter(b: &mut FunctionBuilder) -> Vec<Value> {
    let entry = b.create_block();
    b.append_block_params_for_function_params(entry);
    b.switch_to_block(entry);
    b.seal_block(entry);
    b.block_params(entry).to_vec()
}

fn ir_type(ty: ValType) -> Type {
    match ty.to_public() {
        ValType::I32 => I32,
        ValType::F32 => F32,
        ValType::F64 => F64,
        ValType::V128 => I8X16,
        // `i64` and the references.
        _ => I64,
    }
}

fn signature(ty: &FuncType) -> Signature {
    let param = |ty: &ValType| AbiParam::new(ir_type(*ty));
    let context = AbiParam::special(I64, ArgumentPurpose::VMContext);
    Signature {
        params: [context]
            .into_iter()
            .chain(ty.params().iter().map(param))
            .collect(),
        returns: ty.results().iter().map(param).collect(),
        call_conv: CallConv::Tail,
    }
}

impl Lowering<'_> {
    fn instr(&mut self, instr: &Instr, locals: &[ValType]) -> Result<(), Error> {
        self.b.set_srcloc(position::location(match *instr {
            Instr::Call(_, origin) => origin,
            Instr::Op(_, tag) => tag.origin,
            _ => Origin::Unknown,
        }));
        match *instr {
            Instr::Block(ty) => self.begin_block(ty),
            Instr::Loop(ty) => self.begin_loop(ty),
            Instr::If(ty) => self.begin_if(ty),
            Instr::Else => self.begin_else(),
            Instr::End => self.end(),
            Instr::Br(label) => self.br(label),
            Instr::BrIf(label) => self.br_if(label),
            Instr::BrTable(ref labels) => self.br_table(labels),
            Instr::Get(local) => {
                let value = self.b.use_var(Variable::from_u32(local));
                self.stack.push(value);
            }
            Instr::Set(local) | Instr::Tee(local) => {
                let value = self.pop();
                self.b.def_var(Variable::from_u32(local), value);
                if matches!(instr, Instr::Tee(_)) {
                    self.stack.push(value);
                }
            }
            Instr::Zero(local) => {
                let zero = self.zero(locals[local as usize]);
                self.b.def_var(Variable::from_u32(local), zero);
            }
            Instr::Const(int) => {
                let value = match int {
                    Int::I32(value) => self.b.ins().iconst(I32, i64::from(value as u32)),
                    Int::I64(value) => self.b.ins().iconst(I64, value),
                };
                self.stack.push(value);
            }
            Instr::Call(func, _) => self.call(func, call::Kind::Returning)?,
            Instr::Builtin(builtin) => self.builtin(builtin),
            Instr::Declassify(ty) => self.declassify(ty),
            Instr::Op(ref op, tag) => self.operator(op, tag.label)?,
        }
        if !instr.falls_through() {
            self.reachable = false;
        }
        Ok(())
    }

    fn operator(&mut self, op: &Operator, label: Label) -> Result<(), Error> {
        match *op {
            Operator::Unreachable => {
                self.b.ins().trap(trap::UNREACHABLE);
            }
            Operator::Drop => {
                self.pop();
            }
            Operator::GlobalGet { global_index } => self.global_get(global_index),
            Operator::GlobalSet { global_index } => self.global_set(global_index),
            Operator::RefFunc { function_index } => {
                let reference = self.func_ref(function_index)?;
                self.stack.push(reference);
            }
            Operator::ReturnCall { function_index } => {
                self.call(function_index, call::Kind::Tail)?
            }
            Operator::CallIndirect {
                type_index,
                table_index,
            } => {
                self.call_indirect(type_index, table_index, call::Kind::Returning);
            }
            Operator::ReturnCallIndirect {
                type_index,
                table_index,
            } => {
                self.call_indirect(type_index, table_index, call::Kind::Tail);
            }
            _ => {
                let known = label == Label::Secret && self.secret(op)
                    || self.scalar(op)
                    || self.memory(op)
                    || self.vector(op)
                    || self.table(op);
                if !known {
                    return Err(Error::codegen(format!("no lowering for {op:?}")));
                }
            }
        }
        Ok(())
    }

    fn builtin(&mut self, builtin: Builtin) {
        let declare = || native::call::declare(self.b.func, builtin);
        let callee = *self.builtins.entry(builtin).or_insert_with(declare);
        let args = self
            .stack
            .split_off(self.stack.len() - builtin.ty().params().len());
        let call = self.b.ins().call(callee, &args);
        self.stack.extend(self.b.inst_results(call));
    }

    fn pop(&mut self) -> Value {
        self.stack
            .pop()
            .expect("validation keeps the stack from running out")
    }

    /// The top `N` operands, the deepest first.
    fn pop_n<const N: usize>(&mut self) -> [Value; N] {
        let mut operands = [(); N].map(|()| self.pop());
        operands.reverse();
        operands
    }

    fn type_of(&self, value: Value) -> Type {
        self.b.func.dfg.value_type(value)
    }

    fn zero(&mut self, ty: ValType) -> Value {
        match ir_type(ty) {
            F32 => self.b.ins().f32const(0.0),
            F64 => self.b.ins().f64const(0.0),
            I8X16 => self.vector_constant([0; 16]),
            int => self.b.ins().iconst(int, 0),
        }
    }
}
