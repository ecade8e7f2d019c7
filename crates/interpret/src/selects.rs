//! Finds the `select`s of a plain module that could not be `secret_select`s: those of floats and of
//! references. The instruction need not name its type, so this asks WebAssembly's validator.

use ctwasm_validate::{Features, ValidModule, erase};
use std::collections::HashSet;
use wasmparser::{Operator, OperatorsReader, Parser, ValType, ValidPayload, Validator};

/// The function of each, and its position there.
pub(crate) type Selects = HashSet<(u32, usize)>;

/// A module with labels needs no search, since it says which it means.
pub(crate) fn without_twin(module: &ValidModule) -> Selects {
    if module.info().has_secrets {
        return Selects::new();
    }
    // It may still have untrusted functions.
    let plain = erase(module.bytes()).ok();
    let selects = plain.and_then(|plain| find(&plain).ok());
    selects.expect("a valid module is valid WebAssembly without its labels")
}

fn find(plain: &[u8]) -> wasmparser::Result<Selects> {
    let mut selects = Selects::new();
    let mut module = Validator::new_with_features(Features::ALL.to_wasmparser());
    let mut parser = Parser::new(0);
    parser.set_features(Features::ALL.to_wasmparser());
    for payload in parser.parse_all(plain) {
        let ValidPayload::Func(func, body) = module.payload(&payload?)? else {
            continue;
        };
        let mut func = func.into_validator(Default::default());
        let mut reader = body.get_binary_reader();
        func.read_locals(&mut reader)?;
        let operators = OperatorsReader::new(reader).into_iter_with_offsets();
        for (position, operator) in operators.enumerate() {
            let (operator, offset) = operator?;
            func.op(offset, &operator)?;
            if let Operator::Select | Operator::TypedSelect { .. } = operator
                && let Some(Some(ValType::F32 | ValType::F64 | ValType::Ref(_))) =
                    func.get_operand_type(0)
            {
                selects.insert((func.index(), position));
            }
        }
    }
    Ok(selects)
}
