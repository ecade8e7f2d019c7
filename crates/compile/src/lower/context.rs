//! What code reads from its instance context and its store: globals, the stack limit, the
//! interrupt flag and the way out to the runtime.

use super::{Lowering, ir_type};
use crate::region::{CONSTANT, Region};
use crate::trap;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Function, GlobalValueData, InstBuilder, MemFlagsData, Signature, TrapCode, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use ctwasm_abi::{Layout, Request, store};
use ctwasm_validate::Mutability;

fn store_of(b: &mut FunctionBuilder, context: Value) -> Value {
    b.ins().load(I64, CONSTANT, context, Layout::STORE as i32)
}

/// Lowers the store's mark to this frame, or traps below the limit.
pub(super) fn check_stack(b: &mut FunctionBuilder, context: Value) {
    let flags = Region::Runtime.flags(b.func, MemFlagsData::trusted());
    let store = store_of(b, context);
    let pointer = b.ins().get_stack_pointer(I64);
    let mark = b.ins().load(I64, flags, store, store::STACK_MARK as i32);
    let deeper = b.ins().icmp(IntCC::UnsignedLessThan, pointer, mark);
    let (lower, body) = (b.create_block(), b.create_block());
    b.ins().brif(deeper, lower, &[], body, &[]);

    b.set_cold_block(lower);
    b.seal_block(lower);
    b.switch_to_block(lower);
    let pointer = b.ins().get_stack_pointer(I64);
    let limit = b.ins().load(I64, flags, store, store::STACK_LIMIT as i32);
    let overflow = b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
    b.ins().trapnz(overflow, TrapCode::STACK_OVERFLOW);
    b.ins()
        .store(flags, pointer, store, store::STACK_MARK as i32);
    b.ins().jump(body, &[]);

    b.seal_block(body);
    b.switch_to_block(body);
}

/// Makes the prologue compare the frame with the stack limit before it is allocated.
pub(crate) fn check_stack_before_frame(function: &mut Function) {
    let flags = function
        .dfg
        .mem_flags
        .insert_unchecked(MemFlagsData::trusted());
    let context = function.create_global_value(GlobalValueData::VMContext);
    let limit = [Layout::STORE, store::STACK_LIMIT]
        .into_iter()
        .fold(context, |base, offset| {
            function.create_global_value(GlobalValueData::Load {
                base,
                offset: (offset as i32).into(),
                global_type: I64,
                flags,
            })
        });
    function.stack_limit = Some(limit);
}

/// Calls the runtime with up to three operands.
pub(super) fn request(
    b: &mut FunctionBuilder,
    context: Value,
    request: Request,
    operands: &[Value],
) -> Value {
    let signature = b.import_signature(Signature {
        params: vec![AbiParam::new(I64); 5],
        returns: vec![AbiParam::new(I64)],
        call_conv: CallConv::SystemV,
    });
    let mut args = [b.ins().iconst(I64, 0); 5];
    args[0] = context;
    args[1] = b.ins().iconst(I64, request.encode() as i64);
    for (arg, &operand) in args[2..].iter_mut().zip(operands) {
        *arg = match b.func.dfg.value_type(operand) {
            I32 => b.ins().uextend(I64, operand),
            _ => operand,
        };
    }
    let store = store_of(b, context);
    let exit = b
        .ins()
        .load(I64, MemFlagsData::trusted(), store, store::EXIT as i32);
    let call = b.ins().call_indirect(signature, exit, &args);
    b.inst_results(call)[0]
}

impl Lowering<'_> {
    /// The word at `offset` of the instance context, which never changes.
    pub(super) fn context_word(&mut self, offset: u32) -> Value {
        self.b
            .ins()
            .load(I64, CONSTANT, self.context, offset as i32)
    }

    /// A field of the memory or table whose pointer is at `offset` of the instance context.
    pub(super) fn region_field(&mut self, offset: u32, field: u32) -> Value {
        let region = self.context_word(offset);
        let flags = Region::Runtime.flags(self.b.func, MemFlagsData::trusted());
        self.b.ins().load(I64, flags, region, field as i32)
    }

    /// Has the runtime carry out an instruction that takes `N` operands and gives nothing.
    pub(super) fn request<const N: usize>(&mut self, what: Request) {
        let operands = self.pop_n::<N>();
        request(&mut self.b, self.context, what, &operands);
    }

    /// The same for an instruction that gives an `i32`.
    pub(super) fn request_size<const N: usize>(&mut self, what: Request) {
        let operands = self.pop_n::<N>();
        let size = request(&mut self.b, self.context, what, &operands);
        self.stack.push(self.b.ins().ireduce(I32, size));
    }

    /// Tells a host function that is about to be called which instance calls it.
    pub(super) fn record_caller(&mut self) {
        let store = store_of(&mut self.b, self.context);
        let flags = Region::Runtime.flags(self.b.func, MemFlagsData::trusted());
        self.b
            .ins()
            .store(flags, self.context, store, store::CALLER as i32);
    }

    pub(super) fn poll_interrupt(&mut self) {
        if self.env.options.interruptible {
            let store = store_of(&mut self.b, self.context);
            let flag = self
                .b
                .ins()
                .load(I64, CONSTANT, store, store::INTERRUPT as i32);
            let raised = self.b.ins().atomic_load(I32, MemFlagsData::trusted(), flag);
            self.b.ins().trapnz(raised, trap::INTERRUPT);
        }
    }

    pub(super) fn global_get(&mut self, global: u32) {
        let ty = ir_type(self.env.info.globals[global as usize].content());
        let (flags, base, offset) = self.global(global);
        self.stack.push(self.b.ins().load(ty, flags, base, offset));
    }

    pub(super) fn global_set(&mut self, global: u32) {
        let value = self.pop();
        let (flags, base, offset) = self.global(global);
        self.b.ins().store(flags, value, base, offset);
    }

    fn global(&mut self, global: u32) -> (MemFlagsData, Value, i32) {
        let flags = match self.env.info.globals[global as usize].mutability() {
            Mutability::Const => CONSTANT,
            Mutability::Var => Region::Globals.flags(self.b.func, MemFlagsData::trusted()),
        };
        let offset = self.env.layout.global(global);
        if global < self.env.info.imported.globals {
            (flags, self.context_word(offset), 0)
        } else {
            (flags, self.context, offset as i32)
        }
    }
}
