//! The names by which Cranelift's IR refers to the functions of an image.

use cranelift_codegen::ir::UserExternalName;
use ctwasm_abi::Role;
use ctwasm_validate::ValType;

/// What Cranelift calls the function with this role.
pub(crate) fn name(role: Role) -> UserExternalName {
    match role {
        Role::Wasm(func) => UserExternalName::new(0, func),
        Role::Declassify(ValType::S32) => UserExternalName::new(32, 0),
        Role::Declassify(ValType::S64) => UserExternalName::new(64, 0),
        Role::Declassify(_) => UserExternalName::new(128, 0),
    }
}

/// The inverse of [`name`].
pub(crate) fn role(name: &UserExternalName) -> Role {
    match name.namespace {
        0 => Role::Wasm(name.index),
        32 => Role::Declassify(ValType::S32),
        64 => Role::Declassify(ValType::S64),
        _ => Role::Declassify(ValType::S128),
    }
}
