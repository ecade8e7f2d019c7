//! Reads the body of a valid function into [`Instruction`]s, and finds where each block ends.

use crate::instruction::{Access, Block, Callee, Choice, Instruction};
use crate::numeric::Numeric;
use crate::selects::Selects;
use ctwasm_validate::{BlockType, Mnemonic, ModuleInfo, Op, Opcode, ValidModule};
use wasmparser::{MemArg, MemArgTarget, Operator};

const VALID: &str = "the validator has checked this";

#[derive(Default)]
pub(crate) struct Code {
    /// How many locals follow the parameters.
    pub(crate) locals: usize,
    pub(crate) instructions: Vec<Instruction>,
    /// The offset of each instruction in the module, and what it was there.
    pub(crate) places: Vec<(usize, Mnemonic)>,
    /// The targets of each `br_table`, with its default last.
    pub(crate) targets: Vec<Vec<u32>>,
}

impl Code {
    pub(crate) fn new(module: &ValidModule, func: u32, without_twin: &Selects) -> Self {
        let mut body = module.body(func);
        let mut code = Self {
            locals: body.locals.iter().map(|&(run, _)| run as usize).sum(),
            ..Self::default()
        };
        let mut open = Vec::new();
        while !body.ops.is_empty() {
            let (offset, op) = (body.ops.offset(), body.ops.read().expect(VALID));
            let instruction = match code.read(module.info(), &op, &mut open) {
                Instruction::Select(_)
                    if without_twin.contains(&(func, code.instructions.len())) =>
                {
                    Instruction::Select(Choice::Public)
                }
                instruction => instruction,
            };
            code.instructions.push(instruction);
            code.places.push((offset, op.mnemonic()));
        }
        code
    }

    /// `open` has the position of each block that has not ended.
    fn read(&mut self, info: &ModuleInfo, op: &Op<'_>, open: &mut Vec<usize>) -> Instruction {
        let here = self.instructions.len();
        let mut begin = |ty| {
            open.push(here);
            block(info, ty)
        };
        match op {
            Op::Block(ty) => Instruction::Block(begin(*ty)),
            Op::Loop(ty) => Instruction::Loop(begin(*ty)),
            Op::If(ty) => Instruction::If {
                block: begin(*ty),
                otherwise: 0,
            },
            Op::Public(Operator::Else) => {
                let start = &mut self.instructions[*open.last().expect(VALID)];
                if let Instruction::If { otherwise, .. } = start {
                    *otherwise = here + 1;
                }
                Instruction::Br(0)
            }
            Op::Public(Operator::End) => {
                let Some(start) = open.pop() else {
                    return Instruction::Return;
                };
                if let Instruction::If {
                    otherwise: no_else @ 0,
                    ..
                } = &mut self.instructions[start]
                {
                    *no_else = here;
                }
                if let Instruction::Block(block)
                | Instruction::Loop(block)
                | Instruction::If { block, .. } = &mut self.instructions[start]
                {
                    block.end = here;
                }
                Instruction::End
            }
            Op::Public(Operator::BrTable { targets }) => {
                let listed = targets.targets().map(|target| target.expect(VALID));
                self.targets
                    .push(listed.chain([targets.default()]).collect());
                Instruction::BrTable(self.targets.len() - 1)
            }
            Op::Public(Operator::Select) | Op::TypedSelect(_) => match info.has_secrets {
                true => Instruction::Select(Choice::Public),
                false => Instruction::Select(Choice::Unlabelled),
            },
            Op::Secret(Operator::Select) => Instruction::Select(Choice::Secret),
            Op::Classify(_) => Instruction::Nop,
            Op::Declassify(_) => Instruction::Declassify,
            Op::Public(operator) | Op::Secret(operator) => simple(operator),
        }
    }
}

fn block(info: &ModuleInfo, ty: BlockType) -> Block {
    let (params, results) = match ty {
        BlockType::Empty => (0, 0),
        BlockType::Value(_) => (0, 1),
        BlockType::Func(index) => {
            let ty = &info.types[index as usize];
            (ty.params().len() as u32, ty.results().len() as u32)
        }
    };
    Block {
        params,
        results,
        end: 0,
    }
}

/// An instruction that needs no context.
fn simple(operator: &Operator<'_>) -> Instruction {
    use Instruction::*;
    let indirect = |table, ty| Callee::Indirect { table, ty };
    match *operator {
        Operator::Unreachable => Unreachable,
        Operator::Nop => Nop,
        Operator::Br { relative_depth } => Br(relative_depth),
        Operator::BrIf { relative_depth } => BrIf(relative_depth),
        Operator::Return => Return,
        Operator::Call { function_index } => Call(Callee::Direct(function_index)),
        Operator::ReturnCall { function_index } => ReturnCall(Callee::Direct(function_index)),
        Operator::CallIndirect {
            type_index,
            table_index,
        } => Call(indirect(table_index, type_index)),
        Operator::ReturnCallIndirect {
            type_index,
            table_index,
        } => ReturnCall(indirect(table_index, type_index)),
        Operator::Drop => Drop,
        Operator::LocalGet { local_index } => LocalGet(local_index),
        Operator::LocalSet { local_index } => LocalSet(local_index),
        Operator::LocalTee { local_index } => LocalTee(local_index),
        Operator::GlobalGet { global_index } => GlobalGet(global_index),
        Operator::GlobalSet { global_index } => GlobalSet(global_index),
        Operator::I32Const { value } => Const(value.cast_unsigned().into()),
        Operator::I64Const { value } => Const(value.cast_unsigned().into()),
        Operator::F32Const { value } => Const(value.bits().into()),
        Operator::F64Const { value } => Const(value.bits().into()),
        Operator::V128Const { value } => Const(value.i128().cast_unsigned()),
        Operator::RefNull { .. } => Const(0),
        Operator::RefFunc { function_index } => RefFunc(function_index),
        Operator::RefIsNull => RefIsNull,
        Operator::MemorySize { mem } => MemorySize(mem),
        Operator::MemoryGrow { mem } => MemoryGrow(mem),
        Operator::MemoryFill { mem } => MemoryFill(mem),
        Operator::MemoryCopy { dst_mem, src_mem } => MemoryCopy {
            to: dst_mem,
            from: src_mem,
        },
        Operator::MemoryInit { data_index, mem } => MemoryInit {
            to: mem,
            segment: data_index,
        },
        Operator::DataDrop { data_index } => DataDrop(data_index),
        Operator::TableGet { table } => TableGet(table),
        Operator::TableSet { table } => TableSet(table),
        Operator::TableSize { table } => TableSize(table),
        Operator::TableGrow { table } => TableGrow(table),
        Operator::TableFill { table } => TableFill(table),
        Operator::TableCopy {
            dst_table,
            src_table,
        } => TableCopy {
            to: dst_table,
            from: src_table,
        },
        Operator::TableInit { elem_index, table } => TableInit {
            to: table,
            segment: elem_index,
        },
        Operator::ElemDrop { elem_index } => ElemDrop(elem_index),
        _ => match (Opcode::of(operator), Immediates::of(operator)) {
            (
                opcode,
                Immediates {
                    memarg: Some(memarg),
                    lanes,
                },
            ) => access(opcode, memarg, lanes as u8),
            (opcode, Immediates { lanes, .. }) => Numeric(numeric(opcode), lanes),
        },
    }
}

fn numeric(opcode: Opcode) -> &'static Numeric {
    Numeric::of(opcode).expect("each other operator of the language is numeric")
}

/// A load or a store, as a plain access and a numeric operator.
fn access(opcode: Opcode, memarg: MemArg, lane: u8) -> Instruction {
    use Opcode::*;
    let MemArgTarget::Memory(memory) = memarg.target else {
        unreachable!("{VALID}");
    };
    let access = Access {
        memory,
        offset: memarg.offset.try_into().expect(VALID),
        bytes: 1 << memarg.max_align,
    };
    let load = |then| Instruction::Load(access, Some(numeric(then)));
    let load_lane = |then| Instruction::LoadLane(access, numeric(then), lane);
    match opcode {
        I32Load8S => load(I32Extend8S),
        I32Load16S => load(I32Extend16S),
        I64Load8S => load(I64Extend8S),
        I64Load16S => load(I64Extend16S),
        I64Load32S => load(I64Extend32S),
        V128Load8x8S => load(I16x8ExtendLowI8x16S),
        V128Load8x8U => load(I16x8ExtendLowI8x16U),
        V128Load16x4S => load(I32x4ExtendLowI16x8S),
        V128Load16x4U => load(I32x4ExtendLowI16x8U),
        V128Load32x2S => load(I64x2ExtendLowI32x4S),
        V128Load32x2U => load(I64x2ExtendLowI32x4U),
        V128Load8Splat => load(I8x16Splat),
        V128Load16Splat => load(I16x8Splat),
        V128Load32Splat => load(I32x4Splat),
        V128Load64Splat => load(I64x2Splat),
        V128Load8Lane => load_lane(I8x16ReplaceLane),
        V128Load16Lane => load_lane(I16x8ReplaceLane),
        V128Load32Lane => load_lane(I32x4ReplaceLane),
        V128Load64Lane => load_lane(I64x2ReplaceLane),
        _ if opcode.arity() == Some((2, 0)) => Instruction::Store(access, lane),
        _ => Instruction::Load(access, None),
    }
}

/// The immediates that hundreds of operators share.
#[derive(Default)]
struct Immediates {
    memarg: Option<MemArg>,
    lanes: u128,
}

macro_rules! take {
    ($into:ident memarg $value:ident) => {
        $into.memarg = Some(*$value)
    };
    ($into:ident lane $value:ident) => {
        $into.lanes = (*$value).into()
    };
    ($into:ident lanes $value:ident) => {
        $into.lanes = u128::from_le_bytes(*$value)
    };
    ($into:ident $other:ident $value:ident) => {
        _ = $value
    };
}

macro_rules! immediates {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident ($($arity:tt)*))*) => {
        impl Immediates {
            fn of(operator: &Operator<'_>) -> Self {
                let mut found = Self::default();
                match operator {
                    $(Operator::$op $({ $($arg),* })? => { $($(take!(found $arg $arg);)*)? })*
                    _ => {}
                }
                found
            }
        }
    };
}

wasmparser::for_each_operator!(immediates);
