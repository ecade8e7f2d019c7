//! Instructions with their labels, and how they are read and written.

use crate::encoding::{self, SECRET_PREFIX, peek, position, read_val_type, val_type_byte};
use crate::link::renumbered;
use crate::mnemonic::{RESERVED_CODES, SIGN_EXTENSION_SHIFT};
use crate::{Error, ErrorKind, Features, Mnemonic, Opcode, ValType, explain};
use wasm_encoder::Encode;
use wasm_encoder::reencode::{Reencode, RoundtripReencoder};
use wasmparser::{BinaryReader, FrameKind, FrameStack, Operator};
use wasmparser::{VisitOperator, VisitSimdOperator};

pub(crate) const BLOCK: u8 = 0x02;
pub(crate) const LOOP: u8 = 0x03;
pub(crate) const IF: u8 = 0x04;
const END: u8 = 0x0b;
pub(crate) const TYPED_SELECT: u8 = 0x1c;
pub(crate) const EMPTY_BLOCK: u8 = 0x40;

/// An instruction of CT-Wasm.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op<'a> {
    /// An operator of plain WebAssembly, other than the four below that name a value type.
    Public(Operator<'a>),
    /// The secret twin of an operator. `secret_select` is the twin of `select`.
    Secret(Operator<'a>),
    /// Raises a public value to the given secret type.
    Classify(ValType),
    /// Lowers a value of the given secret type.
    Declassify(ValType),
    /// `block`.
    Block(BlockType),
    /// `loop`.
    Loop(BlockType),
    /// `if`.
    If(BlockType),
    /// `select` with a type, whose condition is public.
    TypedSelect(ValType),
}

/// The type of a `block`, a `loop` or an `if`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlockType {
    /// No parameter and no result.
    Empty,
    /// One result.
    Value(ValType),
    /// The parameters and results of a function type, whatever its trust.
    Func(u32),
}

impl Op<'_> {
    /// The instruction without its immediates.
    pub fn mnemonic(&self) -> Mnemonic {
        match self {
            Self::Public(operator) => Mnemonic::Public(Opcode::of(operator)),
            Self::Secret(operator) => Mnemonic::Secret(Opcode::of(operator)),
            Self::Classify(ty) => Mnemonic::Classify(*ty),
            Self::Declassify(ty) => Mnemonic::Declassify(*ty),
            Self::Block(_) => Mnemonic::Public(Opcode::Block),
            Self::Loop(_) => Mnemonic::Public(Opcode::Loop),
            Self::If(_) => Mnemonic::Public(Opcode::If),
            Self::TypedSelect(_) => Mnemonic::Public(Opcode::TypedSelect),
        }
    }

    /// Appends the instruction's bytes.
    ///
    /// # Panics
    ///
    /// If it names a type by one of wasmparser's internal ids. No decoded instruction does.
    pub fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Public(operator) => encode_operator(operator, out),
            Self::Secret(operator) => {
                let mut public = Vec::new();
                encode_operator(operator, &mut public);
                self.mnemonic().encode(&public, out);
            }
            Self::Classify(_) | Self::Declassify(_) => self.mnemonic().encode(&[], out),
            Self::Block(ty) => ty.encode(BLOCK, out),
            Self::Loop(ty) => ty.encode(LOOP, out),
            Self::If(ty) => ty.encode(IF, out),
            Self::TypedSelect(ty) => out.extend([TYPED_SELECT, 1, val_type_byte(*ty)]),
        }
    }
}

fn encode_operator(operator: &Operator<'_>, out: &mut Vec<u8>) {
    let instruction = RoundtripReencoder.instruction(operator.clone());
    instruction.expect("a decoded operator").encode(out);
}

impl BlockType {
    fn encode(self, opcode: u8, out: &mut Vec<u8>) {
        out.push(opcode);
        match self {
            Self::Empty => out.push(EMPTY_BLOCK),
            Self::Value(ty) => out.push(val_type_byte(ty)),
            Self::Func(index) => i64::from(index).encode(out),
        }
    }

    /// Whether a block type that starts with `byte` is a value type: a negative LEB128 of one byte.
    pub(crate) fn is_value(byte: u8) -> bool {
        (EMPTY_BLOCK + 1..0x80).contains(&byte)
    }

    #[inline]
    pub(crate) fn read(reader: &mut BinaryReader<'_>) -> Result<Self, Error> {
        let offset = position(reader);
        match peek(reader)? {
            EMPTY_BLOCK => Ok(reader.read_u8().map(|_| Self::Empty)?),
            byte if Self::is_value(byte) => read_val_type(reader).map(Self::Value),
            _ => u32::try_from(reader.read_var_s33()?)
                .map(Self::Func)
                .map_err(|_| Error::new(ErrorKind::Malformed, offset, "malformed block type")),
        }
    }

    pub(crate) fn erased(self) -> wasmparser::BlockType {
        match self {
            Self::Empty => wasmparser::BlockType::Empty,
            Self::Value(ty) => wasmparser::BlockType::Type(encoding::erased_type(ty)),
            Self::Func(index) => wasmparser::BlockType::FuncType(index),
        }
    }
}

/// Reads instructions one by one. It checks their encoding, and nothing else.
#[derive(Clone, Debug)]
pub struct OpReader<'a> {
    pub(crate) reader: BinaryReader<'a>,
    /// What linking made of the first function indices.
    pub(crate) numbers: &'a [u32],
}

impl<'a> OpReader<'a> {
    /// A reader of `code`, which starts at `offset` in its module.
    pub fn new(code: &'a [u8], offset: usize) -> Self {
        let features = Features::ALL.to_wasmparser();
        Self {
            reader: BinaryReader::new_features(code, offset as u64, features),
            numbers: &[],
        }
    }

    /// Reads the next instruction.
    pub fn read(&mut self) -> Result<Op<'a>, Error> {
        use Operator::{Call, RefFunc, ReturnCall};
        let mut op = read_op(&mut self.reader);
        if let Ok(Op::Public(
            Call { function_index } | ReturnCall { function_index } | RefFunc { function_index },
        )) = &mut op
        {
            *function_index = renumbered(self.numbers, *function_index);
        }
        op
    }

    /// Whether every instruction has been read, the last `end` included.
    pub fn is_empty(&self) -> bool {
        self.reader.eof()
    }

    /// The offset of the next instruction in the module.
    pub fn offset(&self) -> usize {
        position(&self.reader)
    }
}

pub(crate) fn read_op<'a>(reader: &mut BinaryReader<'a>) -> Result<Op<'a>, Error> {
    let offset = position(reader);
    let first = peek(reader)?;
    if !matches!(
        first,
        BLOCK | LOOP | IF | END | TYPED_SELECT | SECRET_PREFIX
    ) {
        return read_operator(reader).map(Op::Public);
    }
    reader.read_u8()?;
    match first {
        BLOCK => BlockType::read(reader).map(Op::Block),
        LOOP => BlockType::read(reader).map(Op::Loop),
        IF => BlockType::read(reader).map(Op::If),
        END => Ok(Op::Public(Operator::End)),
        TYPED_SELECT if reader.read_var_u32()? == 1 => read_val_type(reader).map(Op::TypedSelect),
        TYPED_SELECT => {
            let message = "invalid result arity: `select` has exactly one result";
            Err(Error::new(ErrorKind::Invalid, offset, message))
        }
        _ => read_prefixed(reader, offset),
    }
}

/// Reads what follows the prefix at `offset`.
fn read_prefixed<'a>(reader: &mut BinaryReader<'a>, offset: usize) -> Result<Op<'a>, Error> {
    let code = peek(reader)?;
    if RESERVED_CODES.contains(&code) {
        reader.read_u8()?;
        return match Mnemonic::from_own_code(code) {
            Some(Mnemonic::Classify(ty)) => Ok(Op::Classify(ty)),
            Some(Mnemonic::Declassify(ty)) => Ok(Op::Declassify(ty)),
            Some(_) => Ok(Op::Secret(sign_extension(code - SIGN_EXTENSION_SHIFT))),
            None => Err(explain::no_twin(offset, code, None)),
        };
    }
    match read_operator(reader) {
        Ok(operator) if Opcode::of(&operator).has_twin() => Ok(Op::Secret(operator)),
        Ok(operator) => Err(explain::no_twin(offset, code, Some(Opcode::of(&operator)))),
        Err(_) if explain::is_gc_code(code) => Err(explain::no_twin(offset, code, None)),
        Err(error) => Err(error),
    }
}

fn sign_extension(code: u8) -> Operator<'static> {
    match code {
        0xc0 => Operator::I32Extend8S,
        0xc1 => Operator::I32Extend16S,
        0xc2 => Operator::I64Extend8S,
        0xc3 => Operator::I64Extend16S,
        _ => Operator::I64Extend32S,
    }
}

fn read_operator<'a>(reader: &mut BinaryReader<'a>) -> Result<Operator<'a>, Error> {
    Ok(reader.visit_operator(&mut Decoder)?)
}

/// Builds an `Operator`. wasmparser's own reader of them cannot step over our encodings.
struct Decoder;

impl FrameStack for Decoder {
    /// Lets `else` stand anywhere: nesting is for the validator to check.
    fn current_frame(&self) -> Option<FrameKind> {
        Some(FrameKind::If)
    }
}

macro_rules! build_operator {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident ($($arity:tt)*))*) => {
        $(fn $visit(&mut self $($(, $arg: $ty)*)?) -> Operator<'a> {
            Operator::$op $({ $($arg),* })?
        })*
    };
}

impl<'a> VisitOperator<'a> for Decoder {
    type Output = Operator<'a>;

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = Self::Output>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(build_operator);
}

impl<'a> VisitSimdOperator<'a> for Decoder {
    wasmparser::for_each_visit_simd_operator!(build_operator);
}
