//! Rewrites a function so that each `i64` on its stack or in a local has its low half in an `i32`
//! local as well. The halves that nothing reads are dead code.

use ctwasm_validate::{Decoded, Op, ValType, encoding};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use wasm_encoder::InstructionSink;
use wasmparser::{FuncToValidate, FunctionBody, MemArg, Operator, ValidatorResources};

/// What to split.
#[derive(Default)]
pub(super) struct Selection {
    pub funcs: FxHashSet<u32>,
    /// For each function that takes low halves after its own parameters, which parameters they are of.
    pub params: BTreeMap<u32, Vec<u32>>,
    /// The offsets of the loads and stores that access the low half a second time.
    pub accesses: FxHashSet<usize>,
}

/// A body, and the offset in it of each instruction with the one that it had in the module.
pub(super) type Rewritten = (Vec<u8>, Vec<(usize, usize)>);

/// What an added local holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    /// The low half of the value at this height of the stack.
    Stack(u32),
    /// The low half of this local.
    Local(u32),
    Whole,
    Number,
}

struct Rewriter<'a> {
    module: &'a Decoded,
    selection: &'a Selection,
    /// How many parameters the function had, and how many it gains.
    params: (u32, u32),
    slots: FxHashMap<Slot, u32>,
    first_added: u32,
    added: Vec<(u32, ValType)>,
    /// The constant that the last instruction pushed.
    constant: Option<i64>,
    code: Vec<u8>,
}

pub(super) fn rewrite(
    module: &Decoded,
    selection: &Selection,
    func: FuncToValidate<ValidatorResources>,
    body: &FunctionBody<'_>,
) -> wasmparser::Result<Rewritten> {
    let (index, start) = (func.index, body.range().start as usize);
    let mut ops = body.get_operators_reader()?;
    if !selection.funcs.contains(&index) {
        let mut offsets = vec![(0, start)];
        while !ops.eof() {
            let offset = ops.read_with_offset()?.1 as usize;
            offsets.push((offset - start, offset));
        }
        return Ok((body.as_bytes().to_vec(), offsets));
    }
    let mut types = func.into_validator(Default::default());
    types.read_locals(&mut body.get_binary_reader())?;
    let params = module.info().func_type(index).params();
    let split = selection
        .params
        .get(&index)
        .map_or(&[][..], |params| params);
    let count = params.len() as u32;
    let mut rewriter = Rewriter {
        module,
        selection,
        params: (count, split.len() as u32),
        slots: split
            .iter()
            .map(|&param| Slot::Local(param))
            .zip(count..)
            .collect(),
        first_added: types.len_locals() + split.len() as u32,
        added: Vec::new(),
        constant: None,
        code: Vec::new(),
    };
    for (param, _) in (0..)
        .zip(params)
        .filter(|&(param, &ty)| ty == ValType::I64 && !split.contains(&param))
    {
        let low = rewriter.slot(Slot::Local(param));
        rewriter
            .sink()
            .local_get(param)
            .i32_wrap_i64()
            .local_set(low);
    }
    let mut offsets = Vec::new();
    while !ops.eof() {
        let (operator, offset) = ops.read_with_offset()?;
        let is_live = |types: &wasmparser::FuncValidator<_>| {
            types
                .get_control_frame(0)
                .is_some_and(|frame| !frame.unreachable)
        };
        let is_wide = |types: &wasmparser::FuncValidator<_>, depth| {
            types.get_operand_type(depth) == Some(Some(wasmparser::ValType::I64))
        };
        let (was_live, height, took_wide) = (
            is_live(&types),
            types.operand_stack_height(),
            is_wide(&types, 0),
        );
        let made = operator
            .operator_arity(&types.visitor(offset))
            .map_or(0, |arity| arity.1);
        types.op(offset, &operator)?;
        offsets.push((rewriter.code.len(), offset as usize));
        let top = Top {
            height,
            took_wide,
            gives_wide: is_wide(&types, 0),
        };
        let has_half = rewriter.instruction(&operator, offset as usize, was_live.then_some(top));
        if !has_half && is_live(&types) {
            let wide: Vec<_> = (0..made as usize)
                .map(|depth| is_wide(&types, depth))
                .collect();
            if wide.iter().skip(1).any(|&wide| wide) {
                rewriter.derive_all(&types, made as usize);
            } else if wide.first() == Some(&true) {
                rewriter.derive(types.operand_stack_height() - 1);
            }
        }
    }
    let mut out = Vec::new();
    encoding::encode_locals(
        &[module.body(index).locals, rewriter.added].concat(),
        &mut out,
    );
    let offsets = offsets.into_iter().map(|(new, old)| (out.len() + new, old));
    let offsets = [(0, start)].into_iter().chain(offsets).collect();
    out.extend(rewriter.code);
    Ok((out, offsets))
}

/// The height of the stack before an instruction, and whether its top is an `i64` before and after.
#[derive(Clone, Copy)]
struct Top {
    height: u32,
    took_wide: bool,
    gives_wide: bool,
}

impl Rewriter<'_> {
    fn sink(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.code)
    }

    fn fresh(&mut self, ty: ValType) -> u32 {
        self.added.push((1, ty));
        self.first_added + self.added.len() as u32 - 1
    }

    fn slot(&mut self, slot: Slot) -> u32 {
        if let Some(&local) = self.slots.get(&slot) {
            return local;
        }
        let local = self.fresh(if slot == Slot::Whole {
            ValType::I64
        } else {
            ValType::I32
        });
        self.slots.insert(slot, local);
        local
    }

    fn emit(&mut self, operator: Operator<'_>) {
        Op::Public(operator).encode(&mut self.code);
    }

    /// Takes the low half of the value on top, at `height`, from that value.
    fn derive(&mut self, height: u32) {
        let (whole, low) = (self.slot(Slot::Whole), self.slot(Slot::Stack(height)));
        self.sink()
            .local_tee(whole)
            .local_get(whole)
            .i32_wrap_i64()
            .local_set(low);
    }

    /// Does so for each of the `count` values on top.
    fn derive_all(&mut self, types: &wasmparser::FuncValidator<ValidatorResources>, count: usize) {
        let mut spills = Vec::new();
        for depth in 0..count {
            let erased = types.get_operand_type(depth).flatten();
            let known = [
                ValType::I64,
                ValType::F32,
                ValType::F64,
                ValType::V128,
                ValType::FuncRef,
                ValType::ExternRef,
            ];
            let ty = known
                .into_iter()
                .find(|&ty| Some(encoding::erased_type(ty)) == erased);
            if ty == Some(ValType::I64) {
                self.derive(types.operand_stack_height() - 1 - depth as u32);
            }
            let spill = self.fresh(ty.unwrap_or(ValType::I32));
            self.sink().local_set(spill);
            spills.push(spill);
        }
        spills
            .iter()
            .rev()
            .for_each(|&spill| _ = self.sink().local_get(spill));
    }

    /// Writes an instruction, and says whether the low half of its result is known.
    fn instruction(&mut self, operator: &Operator<'_>, offset: usize, top: Option<Top>) -> bool {
        use Operator::*;
        let constant = std::mem::replace(
            &mut self.constant,
            match *operator {
                I64Const { value } => Some(value),
                _ => None,
            },
        );
        let mut shifted = operator.clone();
        if let LocalGet { local_index } | LocalSet { local_index } | LocalTee { local_index } =
            &mut shifted
        {
            *local_index += if *local_index < self.params.0 {
                0
            } else {
                self.params.1
            };
        }
        let Some(Top {
            height,
            took_wide,
            gives_wide,
        }) = top
        else {
            if let Call { function_index } | ReturnCall { function_index } = *operator {
                let added = self
                    .selection
                    .params
                    .get(&function_index)
                    .map_or(0, Vec::len);
                (0..added).for_each(|_| _ = self.sink().i32_const(0));
            }
            self.emit(shifted);
            return false;
        };
        let mut at = |depth: u32| self.slot(Slot::Stack(height.wrapping_sub(depth)));
        let is_selected = |this: &Self| this.selection.accesses.contains(&offset);
        let narrow = |memarg: MemArg| MemArg { align: 0, ..memarg };
        match *operator {
            I64Const { value } => {
                let low = at(0);
                self.sink().i32_const(value as i32).local_set(low);
            }
            I64ExtendI32U | I64ExtendI32S => {
                let low = at(1);
                self.sink().local_tee(low);
            }
            I32WrapI64 => {
                let low = at(1);
                self.sink().drop().local_get(low);
                return true;
            }
            I64Add | I64Sub | I64Mul | I64And | I64Or | I64Xor => {
                let (a, b) = (at(2), at(1));
                self.sink().local_get(a).local_get(b);
                self.emit(match operator {
                    I64Add => I32Add,
                    I64Sub => I32Sub,
                    I64Mul => I32Mul,
                    I64And => I32And,
                    I64Or => I32Or,
                    _ => I32Xor,
                });
                self.sink().local_set(a);
                if matches!(operator, I64And) && constant.is_some_and(|mask| mask >> 32 == 0) {
                    self.sink().drop().drop().local_get(a).i64_extend_i32_u();
                    return true;
                }
            }
            I64Shl if let Some(count) = constant => {
                let low = at(2);
                match count & 63 {
                    count @ ..32 => self
                        .sink()
                        .local_get(low)
                        .i32_const(count as i32)
                        .i32_shl()
                        .local_set(low),
                    _ => self.sink().i32_const(0).local_set(low),
                };
            }
            LocalGet { local_index } if gives_wide => {
                let (to, from) = (at(0), self.slot(Slot::Local(local_index)));
                self.sink().local_get(from).local_set(to);
            }
            LocalSet { local_index } | LocalTee { local_index } if took_wide => {
                let (from, to) = (at(1), self.slot(Slot::Local(local_index)));
                self.sink().local_get(from).local_set(to);
            }
            Select if gives_wide => {
                let (a, b, condition) = (at(3), at(2), self.slot(Slot::Number));
                self.sink()
                    .local_set(condition)
                    .local_get(a)
                    .local_get(b)
                    .local_get(condition);
                self.sink().select().local_set(a).local_get(condition);
            }
            I64Load { memarg } if is_selected(self) => {
                let (low, address) = (self.slot(Slot::Stack(height - 1)), self.slot(Slot::Number));
                self.sink().local_tee(address).local_get(address);
                self.emit(I32Load {
                    memarg: narrow(memarg),
                });
                self.sink().local_set(low);
            }
            I64Store { memarg } | I64Store32 { memarg } if is_selected(self) => {
                let (low, whole) = (self.slot(Slot::Stack(height - 1)), self.slot(Slot::Whole));
                let address = self.slot(Slot::Number);
                self.sink()
                    .local_set(whole)
                    .local_tee(address)
                    .local_get(whole);
                self.emit(shifted);
                self.sink().local_get(address).local_get(low);
                self.emit(I32Store {
                    memarg: narrow(memarg),
                });
                return true;
            }
            Call { function_index } | ReturnCall { function_index } => {
                let first =
                    height - self.module.info().func_type(function_index).params().len() as u32;
                for &param in self
                    .selection
                    .params
                    .get(&function_index)
                    .into_iter()
                    .flatten()
                {
                    let low = self.slot(Slot::Stack(first + param));
                    self.sink().local_get(low);
                }
                self.emit(shifted);
                return false;
            }
            _ => {
                self.emit(shifted);
                return false;
            }
        }
        self.emit(shifted);
        true
    }
}
