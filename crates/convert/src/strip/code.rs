//! Rewrites the bodies of an erased module, where erasing is not enough.

use super::expand::{self, Scratch};
use crate::{ConvertError, sections};
use ctwasm_validate::{Features, Op, ValidModule};
use wasm_encoder::{Encode, InstructionSink};
use wasmparser::{FuncToValidate, FuncValidator, FunctionBody, Operator, Parser, ValidPayload};
use wasmparser::{Validator, ValidatorResources};

// Opcodes, since validating an `Operator` would add a tenth to what a page downloads of this.
const MISC_PREFIX: u8 = 0xfc;
const SELECT: (u8, u32) = (0x1b, 0);
const ADD128: (u8, u32) = (MISC_PREFIX, 19);
const SUB128: (u8, u32) = (MISC_PREFIX, 20);
const MUL_WIDE_S: (u8, u32) = (MISC_PREFIX, 21);
const MUL_WIDE_U: (u8, u32) = (MISC_PREFIX, 22);

/// The contents of the code section for `erased`, which is `module` without its labels.
pub(super) fn rewrite(
    module: &ValidModule,
    erased: &[u8],
    lower_wide: bool,
) -> Result<Vec<u8>, ConvertError> {
    // No immediate gives the type of a `secret_select`, so wasmparser follows the stack.
    let mut validator = Validator::new_with_features(Features::ALL.to_wasmparser());
    let mut bodies = Vec::new();
    for payload in Parser::new(0).parse_all(erased) {
        let valid = payload.and_then(|payload| validator.payload(&payload));
        if let ValidPayload::Func(func, body) = valid.map_err(ConvertError::reread)? {
            let selects = secrecy_of_selects(module, func.index)?;
            // Borrowed, as the validator's is, so that the npm package holds this code once.
            let func = FuncToValidate {
                resources: &func.resources,
                index: func.index,
                ty: func.ty,
                features: func.features,
            };
            let types = func.into_validator(Default::default());
            let body = rewrite_body(erased, &body, types, &selects, lower_wide);
            bodies.push(body.map_err(ConvertError::reread)?);
        }
    }
    Ok(sections::vector(bodies, |body, out| body.encode(out)))
}

/// For each untyped `select` of `func`, whether it is a `secret_select`.
fn secrecy_of_selects(module: &ValidModule, func: u32) -> Result<Vec<bool>, ConvertError> {
    let mut selects = Vec::new();
    let mut ops = module.body(func).ops;
    while !ops.is_empty() {
        match ops.read().map_err(ConvertError::input)? {
            Op::Public(Operator::Select) => selects.push(false),
            Op::Secret(Operator::Select) => selects.push(true),
            _ => {}
        }
    }
    Ok(selects)
}

fn rewrite_body(
    erased: &[u8],
    body: &FunctionBody<'_>,
    mut types: FuncValidator<&ValidatorResources>,
    selects: &[bool],
    lower_wide: bool,
) -> wasmparser::Result<Vec<u8>> {
    let bytes = |start: u64, end: u64| &erased[start as usize..end as usize];
    let runs = body.get_locals_reader()?;
    let mut ops = body.get_binary_reader();
    types.read_locals(&mut ops)?;
    let mut scratch = Scratch::new(types.len_locals());
    let mut selects = selects.iter().copied();
    let locals = bytes(runs.original_position(), ops.original_position());
    let mut code = Vec::new();
    while !ops.eof() {
        let (offset, mut opcode) = (ops.original_position(), ops.clone());
        let ty = [1, 2].iter().find_map(|&at| types.get_operand_type(at)?);
        ops.visit_operator(&mut types.visitor(offset))??;
        let sink = &mut InstructionSink::new(&mut code);
        let opcode = match opcode.read_u8()? {
            MISC_PREFIX => (MISC_PREFIX, opcode.read_var_u32()?),
            byte => (byte, 0),
        };
        match opcode {
            SELECT if selects.next() == Some(true) => expand::select(ty, &mut scratch, sink),
            ADD128 if lower_wide => expand::add128(&mut scratch, sink),
            SUB128 if lower_wide => expand::sub128(&mut scratch, sink),
            MUL_WIDE_S if lower_wide => expand::mul_wide_s(&mut scratch, sink),
            MUL_WIDE_U if lower_wide => expand::mul_wide_u(&mut scratch, sink),
            _ => code.extend(bytes(offset, ops.original_position())),
        }
    }
    let mut out = Vec::new();
    (runs.get_count() as usize + scratch.types().len()).encode(&mut out);
    out.extend(locals);
    for ty in scratch.types() {
        1u32.encode(&mut out);
        ty.encode(&mut out);
    }
    out.extend(code);
    Ok(out)
}
