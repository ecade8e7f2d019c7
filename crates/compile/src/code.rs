//! A function body as a list of instructions that can be copied and spliced.

use crate::Error;
use ctwasm_abi::Origin;
use ctwasm_validate::{BlockType, Builtin, Label, ModuleInfo, Op, ValType, ValidModule, limits};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::Operator;

/// A function body.
///
/// It differs from the binary format in three ways. A branch names its target by depth from the
/// outside, the body itself being 0. Only `Else` or `End` follows an instruction that does not
/// fall through. Locals that are never used are left out.
#[derive(Clone, Debug)]
pub(crate) struct Code<'a> {
    /// The index of the function's type.
    pub(crate) ty: u32,
    /// The parameters, then the other locals.
    pub(crate) locals: Vec<ValType>,
    /// The instructions, with the body's own `End`.
    pub(crate) instrs: Vec<Instr<'a>>,
    /// Whether the optimiser works on it.
    pub(crate) optimized: bool,
}

/// An integer constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Int {
    I32(i32),
    I64(i64),
}

/// An instruction of a [`Code`].
#[derive(Clone, Debug)]
pub(crate) enum Instr<'a> {
    Block(BlockType),
    Loop(BlockType),
    If(BlockType),
    Else,
    End,
    Br(u32),
    BrIf(u32),
    /// The default target is the last.
    BrTable(Box<[u32]>),
    Get(u32),
    Set(u32),
    Tee(u32),
    /// Gives a local the value that it has on entry.
    Zero(u32),
    Const(Int),
    Call(u32, Origin),
    /// A call of a builtin that the CPU has instructions for.
    Builtin(Builtin),
    Declassify(ValType),
    /// Any other operator, or its secret twin.
    Op(Operator<'a>, Tag),
}

/// What an operator carries beside its immediates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tag {
    pub(crate) label: Label,
    pub(crate) origin: Origin,
}

impl Tag {
    /// For a public operator that a pass makes up.
    pub(crate) const NONE: Self = Self {
        label: Label::Public,
        origin: Origin::Unknown,
    };
}

impl Instr<'_> {
    /// Whether control can go on to the next instruction.
    pub(crate) fn falls_through(&self) -> bool {
        !matches!(
            self,
            Self::Br(_) | Self::BrTable(_) | Self::Op(Operator::Unreachable, _)
        ) && !self.is_tail_call()
    }

    pub(crate) fn is_tail_call(&self) -> bool {
        use Operator::{ReturnCall, ReturnCallIndirect};
        matches!(
            self,
            Self::Op(ReturnCall { .. } | ReturnCallIndirect { .. }, _)
        )
    }
}

/// The parameters and the results of a block.
pub(crate) fn block_signature<'a>(
    info: &'a ModuleInfo,
    ty: &'a BlockType,
) -> (&'a [ValType], &'a [ValType]) {
    match ty {
        BlockType::Empty => (&[], &[]),
        BlockType::Value(result) => (&[], std::slice::from_ref(result)),
        BlockType::Func(ty) => {
            let ty = &info.types[*ty as usize];
            (ty.params(), ty.results())
        }
    }
}

impl<'a> Code<'a> {
    /// Decodes a function that the module defines.
    pub(crate) fn decode(module: &'a ValidModule, func: u32) -> Result<Self, Error> {
        let mut body = module.body(func);
        let mut locals = Locals::new(module.info().func_type(func).params(), &body.locals);
        let mut instrs = Vec::new();
        let mut depth = 0;
        // While in dead code, the number of blocks that were opened there.
        let mut dead: Option<u32> = None;
        while !body.ops.is_empty() {
            let origin = Origin::Own(body.ops.offset() as u32);
            let tag = |label| Tag { label, origin };
            let op = body.ops.read().map_err(Error::codegen)?;
            if let Some(nested) = &mut dead {
                match op {
                    Op::Public(Operator::End | Operator::Else) if *nested == 0 => dead = None,
                    Op::Public(Operator::End) => *nested -= 1,
                    Op::Block(_) | Op::Loop(_) | Op::If(_) => *nested += 1,
                    _ => {}
                }
                if dead.is_some() {
                    continue;
                }
            }
            let instr = match op {
                Op::Classify(_) | Op::Public(Operator::Nop) => continue,
                Op::Declassify(ty) => Instr::Declassify(ty),
                Op::Block(ty) => Instr::Block(ty),
                Op::Loop(ty) => Instr::Loop(ty),
                Op::If(ty) => Instr::If(ty),
                Op::TypedSelect(_) => Instr::Op(Operator::Select, Tag::NONE),
                Op::Public(op) => instr(op, tag(Label::Public), depth, &mut locals)?,
                Op::Secret(op) => instr(op, tag(Label::Secret), depth, &mut locals)?,
            };
            match instr {
                Instr::Block(_) | Instr::Loop(_) | Instr::If(_) => depth += 1,
                Instr::End => depth = depth.saturating_sub(1),
                _ if !instr.falls_through() => dead = Some(0),
                _ => {}
            }
            instrs.push(instr);
        }
        check_size(&locals.used, &instrs)?;
        Ok(Self {
            ty: module.info().funcs[func as usize],
            locals: locals.used,
            instrs,
            optimized: false,
        })
    }
}

/// Fails if Cranelift's table of the value of each local in each block would be too large.
pub(crate) fn check_size(locals: &[ValType], instrs: &[Instr]) -> Result<(), Error> {
    let blocks = |instr: &Instr| match instr {
        Instr::Loop(_) | Instr::If(_) | Instr::Else | Instr::End | Instr::BrIf(_) => 1,
        Instr::BrTable(labels) => labels.iter().collect::<FxHashSet<_>>().len(),
        _ => 0,
    };
    Error::check_limit(
        "a function's number of locals times its number of blocks",
        locals.len() * instrs.iter().map(blocks).sum::<usize>(),
        limits::LOCALS_TIMES_BLOCKS,
    )
}

fn instr<'a>(
    op: Operator<'a>,
    tag: Tag,
    depth: u32,
    locals: &mut Locals,
) -> Result<Instr<'a>, Error> {
    Ok(match op {
        Operator::Else => Instr::Else,
        Operator::End => Instr::End,
        Operator::Return => Instr::Br(0),
        Operator::Br { relative_depth } => Instr::Br(depth - relative_depth),
        Operator::BrIf { relative_depth } => Instr::BrIf(depth - relative_depth),
        Operator::BrTable { targets } => {
            let all = targets.targets().chain([Ok(targets.default())]);
            let all: Result<_, _> = all.map(|target| target.map(|up| depth - up)).collect();
            Instr::BrTable(all.map_err(Error::codegen)?)
        }
        Operator::LocalGet { local_index } => Instr::Get(locals.number(local_index)),
        Operator::LocalSet { local_index } => Instr::Set(locals.number(local_index)),
        Operator::LocalTee { local_index } => Instr::Tee(locals.number(local_index)),
        Operator::I32Const { value } => Instr::Const(Int::I32(value)),
        Operator::I64Const { value } => Instr::Const(Int::I64(value)),
        Operator::Call { function_index } => Instr::Call(function_index, tag.origin),
        op => Instr::Op(op, tag),
    })
}

/// Numbers the locals as they are first used: a few bytes can declare thousands.
struct Locals {
    params: u32,
    /// Each run of declared locals: the index after its last, and its type.
    runs: Vec<(u32, ValType)>,
    numbers: FxHashMap<u32, u32>,
    used: Vec<ValType>,
}

impl Locals {
    fn new(params: &[ValType], declared: &[(u32, ValType)]) -> Self {
        let mut end = params.len() as u32;
        let runs = declared.iter().map(|&(count, ty)| {
            end += count;
            (end, ty)
        });
        Self {
            params: params.len() as u32,
            runs: runs.collect(),
            numbers: FxHashMap::default(),
            used: params.to_vec(),
        }
    }

    fn number(&mut self, index: u32) -> u32 {
        if index < self.params {
            return index;
        }
        *self.numbers.entry(index).or_insert_with(|| {
            let run = self.runs.partition_point(|&(end, _)| end <= index);
            self.used.push(self.runs[run].1);
            self.used.len() as u32 - 1
        })
    }
}
