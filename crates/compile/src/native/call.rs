//! A builtin in the IR, until the mid-end has run: a call to a function that does not exist.

use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{
    AbiParam, DataFlowGraph, ExtFuncData, ExternalName, FuncRef, Function, Inst, InstructionData,
    Signature,
};
use cranelift_codegen::isa::CallConv;
use ctwasm_validate::Builtin;

/// The function to call for `builtin`.
pub(crate) fn declare(function: &mut Function, builtin: Builtin) -> FuncRef {
    let ty = builtin.ty();
    let signature = function.import_signature(Signature {
        params: vec![AbiParam::new(I8X16); ty.params().len()],
        returns: vec![AbiParam::new(I8X16); ty.results().len()],
        call_conv: CallConv::Tail,
    });
    function.import_function(ExtFuncData {
        name: ExternalName::testcase(builtin.name()),
        signature,
        colocated: true,
        patchable: false,
    })
}

/// The builtin that `inst` calls.
pub(crate) fn callee(dfg: &DataFlowGraph, inst: Inst) -> Option<Builtin> {
    let InstructionData::Call { func_ref, .. } = dfg.insts[inst] else {
        return None;
    };
    let ExternalName::TestCase(name) = &dfg.ext_funcs[func_ref].name else {
        return None;
    };
    let mut all = Builtin::ALL.into_iter();
    all.find(|builtin| builtin.name().as_bytes() == name.raw())
}
