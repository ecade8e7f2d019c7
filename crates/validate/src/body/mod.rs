//! Validates function bodies.
//!
//! [`visitor`] hands each instruction to wasmparser without its label, and then to [`labels`],
//! which applies the rules of secrecy and trust on the [`stack`] of labels.

mod labels;
mod stack;
mod visitor;

use crate::encoding::{erased_type, position, read_val_type};
use crate::enforcer::Enforcer;
use crate::op::LOOP;
use crate::{Declassification, Error, ErrorKind, ModuleInfo, Trust, explain, limits};
use labels::{Buffers, Labels};
use std::mem::take;
use wasmparser::{BinaryReader, FuncToValidate, FuncValidator, FuncValidatorAllocations};
use wasmparser::{FunctionBody, ValidatorResources};

type WasmValidator<'r> = FuncValidator<&'r ValidatorResources>;

/// The function that is being checked, in its module.
#[derive(Clone, Copy)]
pub(crate) struct Function<'m> {
    /// The module's bytes, as far as they have arrived.
    pub(crate) module: &'m [u8],
    pub(crate) info: &'m ModuleInfo,
    pub(crate) enforcer: &'m Enforcer,
    pub(crate) index: u32,
}

/// What a valid body adds to the [`ModuleInfo`].
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) has_secrets: bool,
    pub(crate) declassifications: Vec<Declassification>,
}

/// The state that lasts from one body to the next.
#[derive(Default)]
pub(crate) struct Bodies {
    /// The size up to which wasmparser alone may accept a trusted body.
    plain_size: usize,
    total_locals: usize,
    allocations: FuncValidatorAllocations,
    buffers: Buffers,
}

impl Bodies {
    /// Prepares for the code section of a module with the declarations `info`.
    pub(crate) fn new(info: &ModuleInfo) -> Self {
        // wasmparser limits neither the nesting nor the operand stack, so it is left alone only
        // with a body that is too short to exceed them. A block takes two bytes to open, and no
        // byte pushes more values than the longest list of types has.
        // That also keeps it far below the limit on the values that a function passes.
        let lists = info.types.iter().flat_map(|ty| [ty.params(), ty.results()]);
        let widest = lists.map(<[_]>::len).fold(2, usize::max);
        let harmless = (2 * limits::NESTING).min(limits::OPERANDS / widest);
        Self {
            plain_size: if info.has_secrets { 0 } else { harmless },
            ..Self::default()
        }
    }

    pub(crate) fn validate(
        &mut self,
        function: Function<'_>,
        wasm: FuncToValidate<ValidatorResources>,
        body: &FunctionBody<'_>,
    ) -> Result<Findings, Error> {
        let start = |allocations| {
            let borrowed = FuncToValidate {
                resources: &wasm.resources,
                index: wasm.index,
                ty: wasm.ty,
                features: wasm.features,
            };
            borrowed.into_validator(allocations)
        };
        let mut validator = start(take(&mut self.allocations));

        // Where no declaration is secret, a trusted function can only break a rule of ours with a
        // label in its own bytes, and wasmparser refuses each of those as a type or an instruction
        // of GC. So what it accepts is valid; the rest is read again, with labels.
        let trusted = function.info.func_type(function.index).trust() == Trust::Trusted;
        let mut findings = None;
        if trusted && self.is_within_limits(body.as_bytes()) {
            match validator.validate(body) {
                Ok(()) => findings = Some(Findings::default()),
                Err(_) => validator = start(validator.into_allocations()),
            }
        }
        let findings = match findings {
            Some(findings) => findings,
            None => self.validate_labelled(function, &mut validator, body.get_binary_reader())?,
        };

        self.total_locals += validator.len_locals() as usize;
        if self.total_locals > limits::TOTAL_LOCALS {
            let offset = body.range().start as usize;
            return Err(Error::limit(
                offset,
                "locals in a module",
                limits::TOTAL_LOCALS,
            ));
        }
        self.allocations = validator.into_allocations();
        Ok(findings)
    }

    /// Whether `body` is sure to stay within the limits that wasmparser does not enforce.
    fn is_within_limits(&self, body: &[u8]) -> bool {
        let loops = || body.iter().filter(|&&byte| byte == LOOP).count();
        body.len() < self.plain_size
            && (body.len() <= 2 * limits::LOOP_NESTING || loops() <= limits::LOOP_NESTING)
    }

    fn validate_labelled(
        &mut self,
        function: Function<'_>,
        wasm: &mut WasmValidator<'_>,
        mut reader: BinaryReader<'_>,
    ) -> Result<Findings, Error> {
        let mut labels = Labels::new(function, take(&mut self.buffers));
        for _ in 0..reader.read_var_u32()? {
            let offset = position(&reader);
            let (count, ty) = (reader.read_var_u32()?, read_val_type(&mut reader)?);
            wasm.define_locals(offset as u64, count, erased_type(ty))
                .map_err(|error| explain::wasm(&error, ErrorKind::Invalid))?;
            labels.define_locals(count, ty);
        }
        visitor::check_code(reader, wasm, &mut labels)?;
        let (findings, buffers) = labels.finish();
        self.buffers = buffers;
        Ok(findings)
    }
}
