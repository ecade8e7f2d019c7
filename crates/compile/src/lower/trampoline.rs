//! The small functions around a module's own: into it, and out of it to the host.

use super::{context, enter, ir_type, signature};
use crate::Error;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, ArgumentPurpose, Function, InstBuilder, MemFlagsData, Signature, StackSlotData,
    StackSlotKind, Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use ctwasm_abi::{Request, VALUE_SIZE};
use ctwasm_validate::{FuncType, ValType};

/// An array of values need not be aligned.
const VALUES: MemFlagsData = MemFlagsData::new().with_notrap();

/// `extern "C" fn(context, code, values)`, which calls a function of type `ty`.
pub(crate) fn entry(
    isa: &dyn TargetIsa,
    ty: &FuncType,
    function: &mut Function,
    builder: &mut FunctionBuilderContext,
) -> Result<(), Error> {
    let context = AbiParam::special(I64, ArgumentPurpose::VMContext);
    function.signature = Signature {
        params: vec![context, AbiParam::new(I64), AbiParam::new(I64)],
        returns: Vec::new(),
        call_conv: CallConv::SystemV,
    };
    let mut b = FunctionBuilder::new(function, builder);
    let params = enter(&mut b);
    let (context, code, values) = (params[0], params[1], params[2]);
    let mut args = vec![context];
    args.extend(load_values(&mut b, values, ty.params()));
    let signature = b.import_signature(signature(ty));
    let call = b.ins().call_indirect(signature, code, &args);
    let results = b.inst_results(call).to_vec();
    store_values(&mut b, values, &results);
    b.ins().return_(&[]);
    b.finalize(isa.frontend_config());
    Ok(())
}

/// A function of type `ty` that has the runtime call a host function.
pub(crate) fn host(
    isa: &dyn TargetIsa,
    ty: &FuncType,
    function: &mut Function,
    builder: &mut FunctionBuilderContext,
) -> Result<(), Error> {
    function.signature = signature(ty);
    let mut b = FunctionBuilder::new(function, builder);
    let params = enter(&mut b);
    context::check_stack(&mut b, params[0]);
    let size = VALUE_SIZE * ty.params().len().max(ty.results().len()).max(1) as u32;
    let alignment = VALUE_SIZE.ilog2() as u8;
    let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, size, alignment);
    let slot = b.create_sized_stack_slot(slot);
    let values = b.ins().stack_addr(I64, slot, 0);
    store_values(&mut b, values, &params[1..]);
    context::request(&mut b, params[0], Request::HostCall, &[values]);
    let results = load_values(&mut b, values, ty.results());
    b.ins().return_(&results);
    b.finalize(isa.frontend_config());
    Ok(())
}

fn offsets() -> impl Iterator<Item = i32> {
    (0..).step_by(VALUE_SIZE as usize)
}

fn load_values(b: &mut FunctionBuilder, array: Value, types: &[ValType]) -> Vec<Value> {
    let slots = types.iter().zip(offsets());
    slots
        .map(|(&ty, offset)| b.ins().load(ir_type(ty), VALUES, array, offset))
        .collect()
}

fn store_values(b: &mut FunctionBuilder, array: Value, values: &[Value]) {
    for (&value, offset) in values.iter().zip(offsets()) {
        b.ins().store(VALUES, value, array, offset);
    }
}
