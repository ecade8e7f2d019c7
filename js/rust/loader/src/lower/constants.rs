//! Extended constant expressions, for an engine without them. A function of a part computes each,
//! and the main module imports the result as a global.

use super::encode::{self, Types};
use ctwasm_validate::{ConstOp, Item, ModuleInfo, SegmentMode, ValType};
use wasm_encoder::{
    CodeSection, ExportKind, ExportSection, FunctionSection, ImportSection, Module,
};

pub(super) type Constant<'a> = (&'a [ConstOp], ValType);

pub(super) fn name(index: usize) -> String {
    format!("constant.{index}")
}

pub(super) fn are_extended(info: &ModuleInfo) -> bool {
    let elements = info.elements.iter().map(|segment| &segment.mode);
    let modes = elements.chain(info.data.iter().map(|segment| &segment.mode));
    let offsets = modes.filter_map(|mode| match mode {
        SegmentMode::Active { offset, .. } => Some(offset),
        _ => None,
    });
    offsets.chain(&info.global_inits).any(|ops| ops.len() > 1)
}

/// The part, which imports the same globals as the module does.
pub(super) fn part(info: &ModuleInfo, constants: &[Constant]) -> Vec<u8> {
    let mut imports = ImportSection::new();
    for import in &info.imports {
        if let Item::Global(_) = import.item {
            let ty = encode::entity(info, import.item);
            imports.import(&import.module, &import.name, ty);
        }
    }
    let (mut types, mut funcs) = (Types::default(), FunctionSection::new());
    let (mut exports, mut code) = (ExportSection::new(), CodeSection::new());
    for (index, &(ops, ty)) in constants.iter().enumerate() {
        funcs.function(types.index([vec![], vec![encode::value(ty)]]));
        exports.export(&name(index), ExportKind::Func, index as u32);
        let mut body = encode::forwarder(0);
        encode::expression(ops, ty, &mut body.instructions());
        body.instructions().end();
        code.function(&body);
    }
    let mut part = Module::new();
    part.section(&types.section).section(&imports);
    part.section(&funcs).section(&exports).section(&code);
    part.finish()
}
