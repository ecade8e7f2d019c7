//! Keeps labels and trust in the check that `call_indirect` makes.
//!
//! Stripped, `(func untrusted (param s32))` and `(func untrusted (param i32))` are one type, so a
//! module could pass a secret through a table to a function that branches on it. Here a labelled
//! type gets further parameters whose types spell its labels: its *tag*. An indirect call passes
//! zeros for them, and a reference to a function is one to a *thunk*, which takes them and drops them.
//!
//! The tag depends on the type alone, so instances agree on it. JavaScript can leave it out when it
//! calls a thunk, since `undefined` converts to each of these types.

use super::encode::{self, Signature};
use ctwasm_validate::{FuncType, ModuleInfo, Trust, ValType};
use wasm_encoder::{self as plain, InstructionSink};

/// The end of each tag. A plain type that ends so gets a tag too, and cannot pass for another.
const MARKER: [ValType; 3] = [ValType::F64, ValType::ExternRef, ValType::F32];

pub(super) fn is_tagged(ty: &FuncType) -> bool {
    ty.trust() == Trust::Untrusted || ty.has_secrets() || ty.params().ends_with(&MARKER)
}

/// Whether a module has such a type, and a table or any other way to pass a reference on.
pub(super) fn may_matter(info: &ModuleInfo) -> bool {
    let in_types = info.types.iter().flat_map(|ty| [ty.params(), ty.results()]);
    let in_globals = info.globals.iter().map(|global| global.content());
    let mut values = in_types.flatten().copied().chain(in_globals);
    info.types.iter().any(is_tagged)
        && (!info.tables.is_empty() || values.any(|ty| ty == ValType::FuncRef))
}

/// A float for the trust and for each label, and the marker. Its length follows from the type's, so
/// no two types come out the same.
fn tag(ty: &FuncType) -> impl Iterator<Item = ValType> {
    let labels = ty
        .params()
        .iter()
        .chain(ty.results())
        .map(|t| t.is_secret());
    let bits = labels.chain([ty.trust() == Trust::Untrusted]);
    bits.map(|bit| if bit { ValType::F64 } else { ValType::F32 })
        .chain(MARKER)
}

pub(super) fn signature(ty: &FuncType) -> Signature {
    let [mut params, results] = encode::signature(ty);
    params.extend(tag(ty).map(encode::value));
    [params, results]
}

/// Pushes the arguments for the tag.
pub(super) fn push(ty: &FuncType, sink: &mut InstructionSink) {
    for part in tag(ty) {
        match part {
            ValType::F32 => sink.f32_const(0.0.into()),
            ValType::F64 => sink.f64_const(0.0.into()),
            _ => sink.ref_null(plain::HeapType::EXTERN),
        };
    }
}

/// In a module with tail calls, the thunk makes one too, so that a loop of them takes no stack.
pub(super) fn thunk(ty: &FuncType, callee: u32, has_tail_calls: bool) -> plain::Function {
    let mut thunk = encode::forwarder(ty.params().len());
    match has_tail_calls {
        true => thunk.instructions().return_call(callee).end(),
        false => thunk.instructions().call(callee).end(),
    };
    thunk
}
