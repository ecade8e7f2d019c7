//! Writes a module, valid or not, as a `program` of `proof/Syntax.v`.

use crate::term::{identifier, list, reference, signature, value_type, value_types};
use ctwasm_tests::generate::operators;
use ctwasm_validate::{BlockType, Builtin, Features, FuncType, Import, Item, Mnemonic, ModuleInfo};
use ctwasm_validate::{Mutability, Op, OpReader, ValType, decode, erase, validate};
use std::collections::HashMap;
use std::iter::repeat_n;
use std::sync::LazyLock;
use wasm_encoder::{CodeSection, RawSection, SectionId};
use wasmparser::{ElementItems, MemArg, MemArgTarget, Operator, Parser, Payload};

/// The body, without locals, that has every type.
const UNREACHABLE: [u8; 3] = [0x00, 0x00, 0x0b];

/// The term for `module`, on one line.
///
/// The model has no way to say that a module is malformed, or that its fault is in a declaration or
/// in the index of a type. Such a module has no term.
pub(crate) fn program(module: &[u8]) -> Option<String> {
    let (declarations, bodies) = take_bodies(module)?;
    validate(&declarations, Features::ALL).ok()?;
    // Unlike `validate`, this leaves the builtins as imports.
    let decoded = decode(&declarations, Features::ALL).ok()?;
    let info = decoded.info();

    let imports = (info.imports.iter()).filter_map(|import| imported_body(info, import));
    let functions = (imports.chain(bodies).zip(0..))
        .map(|(body, func)| function(info, info.func_type(func), body))
        .collect::<Option<Vec<_>>>()?;
    let globals = info.globals.iter().map(|global| {
        let ty = value_type(global.content());
        match global.mutability() {
            Mutability::Const => format!("Global Constant {ty}"),
            Mutability::Var => format!("Global Mutable {ty}"),
        }
    });
    Some(format!(
        "Program {} {} {} {} {} {}",
        list(functions),
        list(globals),
        list(info.memories.iter().map(|ty| format!("{:?}", ty.label()))),
        list(info.tables.iter().map(|ty| reference(ty.element()))),
        list(element_types(&declarations).into_iter().map(reference)),
        info.data.len(),
    ))
}

/// The definition of a builtin, and [`UNREACHABLE`] for any other function.
fn imported_body<'a>(info: &ModuleInfo, import: &Import) -> Option<&'a [u8]> {
    let Item::Func(func) = import.item else {
        return None;
    };
    Some(match Builtin::imported_as(&import.module, &import.name) {
        Some(builtin) => builtin.definition(info.func_type(func).results()[0].label()),
        None => &UNREACHABLE,
    })
}

/// The module with [`UNREACHABLE`] for each body, and the bodies.
fn take_bodies(module: &[u8]) -> Option<(Vec<u8>, Vec<&[u8]>)> {
    let (mut rest, mut bodies) = (wasm_encoder::Module::new(), Vec::new());
    for payload in Parser::new(0).parse_all(module) {
        match payload.ok()? {
            Payload::CodeSectionStart { count, .. } => {
                let mut code = CodeSection::new();
                for _ in 0..count {
                    code.raw(&UNREACHABLE);
                }
                rest.section(&code);
            }
            Payload::CodeSectionEntry(body) => bodies.push(body.as_bytes()),
            payload => {
                let section = payload.as_section();
                if let Some((id, range)) = section.filter(|(id, _)| *id != SectionId::Custom as u8)
                {
                    let data = &module[range.start as usize..range.end as usize];
                    rest.section(&RawSection { id, data });
                }
            }
        }
    }
    Some((rest.finish(), bodies))
}

/// The type of each element segment of a valid module, which [`ModuleInfo`] does not keep.
fn element_types(module: &[u8]) -> Vec<ValType> {
    let mut types = Vec::new();
    for payload in Parser::new(0).parse_all(&erase(module).unwrap()) {
        if let Payload::ElementSection(segments) = payload.unwrap() {
            types.extend(
                segments
                    .into_iter()
                    .map(|segment| match segment.unwrap().items {
                        ElementItems::Expressions(ty, _) if ty.is_extern_ref() => {
                            ValType::ExternRef
                        }
                        _ => ValType::FuncRef,
                    }),
            );
        }
    }
    types
}

fn function(info: &ModuleInfo, ty: &FuncType, body: &[u8]) -> Option<String> {
    let mut reader = wasmparser::BinaryReader::new(body, 0);
    let mut variables = Vec::new();
    for _ in 0..reader.read_var_u32().ok()? {
        let (count, byte) = (reader.read_var_u32().ok()?, reader.read_u8().ok()?);
        let count = u16::try_from(count).ok()?;
        variables.extend(repeat_n(type_of_byte(byte)?, count.into()));
    }
    let mut ops = OpReader::new(&body[reader.current_position()..], 0);
    let (code, _) = sequence(info, &mut ops)?;
    let (ty, variables) = (function_type(ty), value_types(&variables));
    ops.is_empty()
        .then(|| format!("Fn {ty} {variables} {code}"))
}

fn type_of_byte(byte: u8) -> Option<ValType> {
    use ValType::*;
    let mut all = [I32, I64, F32, F64, V128, FuncRef, ExternRef, S32, S64, S128].into_iter();
    all.find(|ty| ctwasm_validate::encoding::val_type_byte(*ty) == byte)
}

fn function_type(ty: &FuncType) -> String {
    format!("{:?} {}", ty.trust(), signature(ty.params(), ty.results()))
}

/// The instructions up to the next `else` or `end` of this block, and whether that was an `else`.
fn sequence(info: &ModuleInfo, ops: &mut OpReader<'_>) -> Option<(String, bool)> {
    let block_type = |ty| match ty {
        BlockType::Empty => Some(signature(&[], &[])),
        BlockType::Value(ty) => Some(signature(&[], &[ty])),
        BlockType::Func(index) => {
            (info.types.get(index as usize)).map(|ty| signature(ty.params(), ty.results()))
        }
    };
    let mut code = Vec::new();
    loop {
        code.push(match ops.read().ok()? {
            Op::Public(Operator::End) => return Some((list(code), false)),
            Op::Public(Operator::Else) => return Some((list(code), true)),
            Op::Block(ty) => format!("Block {} {}", block_type(ty)?, sequence(info, ops)?.0),
            Op::Loop(ty) => format!("Loop {} {}", block_type(ty)?, sequence(info, ops)?.0),
            Op::If(ty) => {
                let (yes, has_else) = sequence(info, ops)?;
                let no = match has_else {
                    true => sequence(info, ops)?.0,
                    false => list([]),
                };
                format!("If {} {yes} {no}", block_type(ty)?)
            }
            op => control(info, &op).or_else(|| Some(format!("Do ({})", simple(&op)?)))?,
        });
    }
}

fn control(info: &ModuleInfo, op: &Op<'_>) -> Option<String> {
    use Operator::*;
    let indirect = |table: u32, ty: u32| {
        let ty = function_type(info.types.get(ty as usize)?);
        Some(format!("(Indirect {table} {ty})"))
    };
    let Op::Public(operator) = op else {
        return None;
    };
    Some(match *operator {
        Unreachable => "Unreachable".to_owned(),
        Br { relative_depth } => format!("Br {relative_depth}"),
        BrIf { relative_depth } => format!("BrIf {relative_depth}"),
        BrTable { ref targets } => {
            let depths = targets.targets().map(|depth| depth.unwrap().to_string());
            format!("BrTable {} {}", list(depths), targets.default())
        }
        Return => "Return".to_owned(),
        Call { function_index } => format!("Call (Direct {function_index})"),
        ReturnCall { function_index } => format!("ReturnCall (Direct {function_index})"),
        CallIndirect {
            type_index,
            table_index,
        } => format!("Call {}", indirect(table_index, type_index)?),
        ReturnCallIndirect {
            type_index,
            table_index,
        } => format!("ReturnCall {}", indirect(table_index, type_index)?),
        _ => return None,
    })
}

fn simple(op: &Op<'_>) -> Option<String> {
    use Operator::*;
    let operator = match op {
        Op::Classify(ty) => return Some(format!("Classify {}", value_type(*ty))),
        Op::Declassify(ty) => return Some(format!("Declassify {}", value_type(*ty))),
        Op::TypedSelect(ty) => return Some(format!("Select (Some {})", value_type(*ty))),
        Op::Secret(Select) => return Some("SecretSelect".to_owned()),
        Op::Secret(operator) => return listed(op.mnemonic(), operator),
        Op::Public(operator) => operator,
        Op::Block(_) | Op::Loop(_) | Op::If(_) => return None,
    };
    Some(match *operator {
        Nop => "Nop".to_owned(),
        Drop => "Drop".to_owned(),
        Select => "Select None".to_owned(),
        RefNull { hty } if hty == wasmparser::HeapType::FUNC => "Const (Ref Func) 0".to_owned(),
        RefNull { hty } if hty == wasmparser::HeapType::EXTERN => "Const (Ref Extern) 0".to_owned(),
        RefFunc { function_index } => format!("RefFunc {function_index}"),
        RefIsNull => "RefIsNull".to_owned(),
        LocalGet { local_index } => format!("LocalGet {local_index}"),
        LocalSet { local_index } => format!("LocalSet {local_index}"),
        LocalTee { local_index } => format!("LocalTee {local_index}"),
        GlobalGet { global_index } => format!("GlobalGet {global_index}"),
        GlobalSet { global_index } => format!("GlobalSet {global_index}"),
        MemorySize { mem } => format!("MemorySize {mem}"),
        MemoryGrow { mem } => format!("MemoryGrow {mem}"),
        MemoryFill { mem } => format!("MemoryFill {mem}"),
        MemoryCopy { dst_mem, src_mem } => format!("MemoryCopy {dst_mem} {src_mem}"),
        MemoryInit { mem, data_index } => format!("MemoryInit {mem} {data_index}"),
        DataDrop { data_index } => format!("DataDrop {data_index}"),
        TableGet { table } => format!("TableGet {table}"),
        TableSet { table } => format!("TableSet {table}"),
        TableSize { table } => format!("TableSize {table}"),
        TableGrow { table } => format!("TableGrow {table}"),
        TableFill { table } => format!("TableFill {table}"),
        TableCopy {
            dst_table,
            src_table,
        } => format!("TableCopy {dst_table} {src_table}"),
        TableInit { table, elem_index } => format!("TableInit {table} {elem_index}"),
        ElemDrop { elem_index } => format!("ElemDrop {elem_index}"),
        _ => listed(op.mnemonic(), operator)?,
    })
}

/// A constant, or one of the operators that `Signatures.v` lists.
fn listed(mnemonic: Mnemonic, operator: &Operator<'_>) -> Option<String> {
    static BY_NAME: LazyLock<HashMap<&str, &ctwasm_tests::generate::Operator>> =
        LazyLock::new(|| operators().iter().map(|op| (&*op.name, op)).collect());
    let row = BY_NAME.get(&*mnemonic.to_string())?;
    let name = identifier(&row.name);
    if let Some(bits) = constant(operator) {
        return Some(format!("Const {} {bits}", value_type(row.results[0])));
    }
    let Immediates { memarg, lanes } = immediates(operator);
    let Some(MemArg { target, offset, .. }) = memarg else {
        return Some(format!("Numeric {name} {lanes}"));
    };
    let MemArgTarget::Memory(memory) = target else {
        return None;
    };
    Some(match (&row.params[..], &row.results[..]) {
        ([_], [_]) => format!("Load {name} {memory} {offset}"),
        ([_, _], [_]) => format!("LoadLane {name} {memory} {offset} {lanes}"),
        _ => format!("Store {name} {memory} {offset} {lanes}"),
    })
}

fn constant(operator: &Operator<'_>) -> Option<u128> {
    Some(match *operator {
        Operator::I32Const { value } => value.cast_unsigned().into(),
        Operator::I64Const { value } => value.cast_unsigned().into(),
        Operator::F32Const { value } => value.bits().into(),
        Operator::F64Const { value } => value.bits().into(),
        Operator::V128Const { value } => value.into(),
        _ => return None,
    })
}

#[derive(Default)]
struct Immediates {
    memarg: Option<MemArg>,
    /// A lane, or the mask of a shuffle.
    lanes: u128,
}

#[rustfmt::skip]
macro_rules! note {
    ($found:ident memarg $value:ident) => { $found.memarg = Some(*$value) };
    ($found:ident lane $value:ident) => { $found.lanes = u128::from(*$value) };
    ($found:ident lanes $value:ident) => { $found.lanes = u128::from_le_bytes(*$value) };
    ($found:ident $other:ident $value:ident) => { let _ = $value; };
}

macro_rules! define_immediates {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident ($($arity:tt)*))*) => {
        fn immediates(operator: &Operator<'_>) -> Immediates {
            let mut found = Immediates::default();
            match operator {
                $(Operator::$op $({ $($arg),* })? => { $($(note!(found $arg $arg);)*)? })*
                _ => {}
            }
            found
        }
    };
}

wasmparser::for_each_operator!(define_immediates);
