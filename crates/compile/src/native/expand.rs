//! Replaces the calls of builtins by placeholders.

use super::call;
use super::mark::{Half, Marks, Native, cast};
use super::sha256::{self, PackedStates};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I8X16;
use cranelift_codegen::ir::{Function, Inst, InstBuilder, InstructionData, Opcode, Value};
use ctwasm_abi::Arch;
use ctwasm_validate::Builtin;

/// Gives the placeholders. Where it can, the call itself becomes one, and so keeps its place in the
/// order of the source.
pub(crate) fn expand(function: &mut Function, arch: Arch) -> Marks {
    let mut marks = Marks::default();
    if function.dfg.ext_funcs.is_empty() {
        return marks;
    }
    let mut states = PackedStates::default();
    let cursor = &mut FuncCursor::new(function);
    while cursor.next_block().is_some() {
        while let Some(inst) = cursor.next_inst() {
            let dfg = &mut cursor.func.dfg;
            let Some(builtin) = call::callee(dfg, inst) else {
                continue;
            };
            let args = dfg.inst_args(inst).iter();
            let args: Vec<Value> = args.map(|&arg| dfg.resolve_aliases(arg)).collect();
            let old = dfg.inst_results(inst).to_vec();
            dfg.clear_results(inst);
            cursor.next_inst();
            let new = if builtin == Builtin::Sha256Block {
                cursor.func.layout.remove_inst(inst);
                match arch {
                    Arch::X86_64 => sha256::x86(cursor, &mut marks, &mut states, &args).to_vec(),
                    _ => sha256::aarch64(cursor, &mut marks, &args).to_vec(),
                }
            } else {
                vec![single(cursor, &mut marks, inst, arch, builtin, &args)]
            };
            for (old, new) in old.into_iter().zip(new) {
                let new = cast(cursor, new, I8X16);
                cursor.func.dfg.change_to_alias(old, new);
            }
            cursor.prev_inst();
        }
    }
    if !marks.is_empty() {
        function.dfg.resolve_all_aliases();
        states.finish(function);
    }
    marks
}

/// A builtin with one result. `cursor` is just after `inst`.
fn single(
    cursor: &mut FuncCursor,
    marks: &mut Marks,
    inst: Inst,
    arch: Arch,
    builtin: Builtin,
    args: &[Value],
) -> Value {
    use Builtin::*;
    let (state, key) = (args[0], args[args.len() - 1]);
    let native = match (arch, builtin) {
        (Arch::X86_64, AesEnc) => Native::AesEnc,
        (Arch::X86_64, AesEncLast) => Native::AesEncLast,
        (Arch::X86_64, AesDec) => Native::AesDec,
        (Arch::X86_64, AesDecLast) => Native::AesDecLast,
        (Arch::X86_64, AesImc) => Native::AesImc,
        (Arch::X86_64, ClmulLow) => Native::Pclmul(Half::Low),
        (Arch::X86_64, _) => Native::Pclmul(Half::High),
        (_, AesEnc | AesEncLast) => Native::Aese,
        (_, AesDec | AesDecLast) => Native::Aesd,
        (_, AesImc) => Native::Aesimc,
        (_, ClmulLow) => Native::Pmull(Half::Low),
        (_, _) => Native::Pmull(Half::High),
    };
    if !matches!(native, Native::Aese | Native::Aesd) {
        return marks.replace(cursor.func, inst, native, &[state, key]);
    }

    // Arm adds a key before the substitution and x86 after it, so each round takes over the xor
    // that ends the round before.
    let [state, earlier_key] = addends(cursor, state);
    let mut state = marks.insert(cursor, native, &[state, earlier_key]);
    match builtin {
        AesEnc => state = marks.insert(cursor, Native::Aesmc, &[state, earlier_key]),
        AesDec => state = marks.insert(cursor, Native::Aesimc, &[state, earlier_key]),
        _ => {}
    }
    cursor.func.layout.remove_inst(inst);
    cursor.ins().bxor(state, key)
}

/// Two values whose xor is `value`.
fn addends(cursor: &mut FuncCursor, value: Value) -> [Value; 2] {
    let dfg = &mut cursor.func.dfg;
    if let Some(inst) = dfg.value_def(value).inst()
        && let InstructionData::Binary {
            opcode: Opcode::Bxor,
            args,
        } = dfg.insts[inst]
    {
        return args;
    }
    let zero = dfg.constants.insert([0; 16].as_slice().into());
    [value, cursor.ins().vconst(I8X16, zero)]
}
