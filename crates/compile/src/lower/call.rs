//! Calls: direct, imported, indirect, and to the marker for `declassify`.

use super::{Lowering, signature};
use crate::{Error, symbol, trap};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    ExtFuncData, ExternalName, InstBuilder, MemFlagsData, TrapCode, Value,
};
use ctwasm_abi::{Role, func_ref};
use ctwasm_validate::{FuncType, Trust, ValType};

/// A function reference never changes.
const FUNC_REF: MemFlagsData = MemFlagsData::trusted().with_readonly();

fn faults_if_null(code: TrapCode) -> MemFlagsData {
    FUNC_REF.with_trap_code(Some(code))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Returning,
    Tail,
}

impl Lowering<'_> {
    pub(super) fn call(&mut self, func: u32, kind: Kind) -> Result<(), Error> {
        let ty = self.env.info.func_type(func);
        if func < self.env.info.imported.funcs {
            let reference = self.func_ref(func)?;
            self.call_reference(reference, FUNC_REF, ty, kind);
        } else {
            self.call_direct(Role::Wasm(func), ty, kind);
        }
        Ok(())
    }

    pub(super) fn declassify(&mut self, ty: ValType) {
        let identity = FuncType::new(Trust::Trusted, [ty], [ty.to_public()]);
        self.call_direct(Role::Declassify(ty), &identity, Kind::Returning);
    }

    pub(super) fn call_indirect(&mut self, ty: u32, table: u32, kind: Kind) {
        let index = self.pop();
        let (flags, element) = self.table_element(table, index, trap::UNDEFINED_ELEMENT);
        let reference = self.b.ins().load(I64, flags, element, 0);
        let flags = faults_if_null(trap::UNINITIALIZED_ELEMENT);
        let actual = self
            .b
            .ins()
            .load(I64, flags, reference, func_ref::SIGNATURE as i32);
        let expected = self.context_word(self.env.layout.signature(ty));
        // A branch could be mispredicted, and run the callee with a secret in a public parameter.
        let differs = self.b.ins().icmp(IntCC::NotEqual, actual, expected);
        let null = self.b.ins().iconst(I64, 0);
        let checked = self.b.ins().select_spectre_guard(differs, null, reference);
        let ty = &self.env.info.types[ty as usize];
        self.call_reference(checked, faults_if_null(trap::BAD_SIGNATURE), ty, kind);
    }

    /// The address of a function's reference in the instance context.
    pub(super) fn func_ref(&mut self, func: u32) -> Result<Value, Error> {
        let offset = self.env.layout.func_ref(func);
        let offset =
            offset.ok_or_else(|| Error::codegen("a reference to an undeclared function"))?;
        Ok(self.b.ins().iadd_imm_u(self.context, i64::from(offset)))
    }

    fn call_direct(&mut self, role: Role, ty: &FuncType, kind: Kind) {
        let callee = *self.callees.entry(role).or_insert_with(|| {
            let name = self
                .b
                .func
                .declare_imported_user_function(symbol::name(role));
            let signature = self.b.import_signature(signature(ty));
            self.b.import_function(ExtFuncData {
                name: ExternalName::User(name),
                signature,
                colocated: true,
                patchable: false,
            })
        });
        let args = self.arguments(self.context, ty);
        let call = match kind {
            Kind::Returning => self.b.ins().call(callee, &args),
            Kind::Tail => self.b.ins().return_call(callee, &args),
        };
        self.stack.extend(self.b.inst_results(call));
    }

    fn call_reference(&mut self, reference: Value, flags: MemFlagsData, ty: &FuncType, kind: Kind) {
        self.record_caller();
        let code = self
            .b
            .ins()
            .load(I64, flags, reference, func_ref::CODE as i32);
        let context = self
            .b
            .ins()
            .load(I64, flags, reference, func_ref::CONTEXT as i32);
        let signature = self.b.import_signature(signature(ty));
        let args = self.arguments(context, ty);
        let call = match kind {
            Kind::Returning => self.b.ins().call_indirect(signature, code, &args),
            Kind::Tail => self.b.ins().return_call_indirect(signature, code, &args),
        };
        self.stack.extend(self.b.inst_results(call));
    }

    fn arguments(&mut self, context: Value, ty: &FuncType) -> Vec<Value> {
        self.passed += ty.params().len();
        let operands = self.stack.drain(self.stack.len() - ty.params().len()..);
        [context].into_iter().chain(operands).collect()
    }
}
