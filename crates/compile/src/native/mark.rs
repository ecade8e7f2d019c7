//! The placeholders in a function's IR, what each stands for, and where its code went.

use crate::error::Error;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{F64X2, I8X16, I16X8};
use cranelift_codegen::ir::{
    Endianness, Function, Inst, InstBuilder, InstructionData, MemFlagsData, Opcode, SourceLoc,
    Type, Value,
};
use std::collections::BTreeMap;
use std::ops::Range;

/// The source location of instruction 0 if it is marked. Those below are the module's own.
const FIRST_LOCATION: u32 = 1 << 31;

/// One half of a 256-bit register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Half {
    Low,
    High,
}

/// An instruction that a placeholder becomes. Its operands are in the order of the vendor's manual,
/// with a destination that is also read first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Native {
    // x86-64.
    AesEnc,
    AesEncLast,
    AesDec,
    AesDecLast,
    /// Takes its operand twice.
    AesImc,
    Pclmul(Half),
    Sha256Rnds2,
    Sha256Msg1,
    Sha256Msg2,
    /// A 256-bit value made of a half of each operand. A 128-bit value is a low half.
    Join(Half, Half),
    /// The high half of its operand, which it takes twice.
    High,

    // aarch64. Where one has fewer than three operands, the others are ignored.
    Aese,
    Aesd,
    Aesmc,
    Aesimc,
    Pmull(Half),
    Sha256H,
    Sha256H2,
    Sha256Su0,
    Sha256Su1,
}

/// An instruction that Cranelift emits as it is given, one for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placeholder {
    Pmulhrsw,
    /// It has an immediate.
    Palignr,
    /// Without AVX its third operand is `xmm0`.
    Pblendvb,
    /// Its destination is its first operand.
    Bsl,
    Fdiv,
}

impl Native {
    pub(super) fn placeholder(self) -> Placeholder {
        use Native::*;
        match self {
            AesEnc | AesEncLast | AesDec | AesDecLast | AesImc | Sha256Msg1 | Sha256Msg2 => {
                Placeholder::Pmulhrsw
            }
            Pclmul(_) | Join(..) | High => Placeholder::Palignr,
            Sha256Rnds2 => Placeholder::Pblendvb,
            Aese | Aesd | Aesmc | Aesimc | Sha256H | Sha256H2 | Sha256Su0 | Sha256Su1 => {
                Placeholder::Bsl
            }
            Pmull(_) => Placeholder::Fdiv,
        }
    }
}

/// What becomes of the code of one instruction of the IR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    /// It is the placeholder for this.
    Native(Native),
    /// The same, on 256 bits.
    WideNative(Native),
    /// It does what it says, on 256 bits. A constant is repeated.
    Wide,
    /// A load of 128 bits, into both halves of a register.
    Broadcast,
}

impl Mark {
    /// Whether Cranelift must not fold this load into its user, or a load into this placeholder.
    fn needs_registers(self) -> bool {
        use Native::{High, Join};
        let inserts = self == Self::Native(Join(Half::Low, Half::Low));
        !inserts && matches!(self, Self::Broadcast | Self::Native(Join(..) | High))
    }
}

/// The code of a marked instruction.
pub(super) struct Site {
    pub(super) range: Range<usize>,
    pub(super) mark: Mark,
}

/// The marked instructions of one function.
#[derive(Default)]
pub(crate) struct Marks {
    marks: BTreeMap<Inst, Mark>,
    /// The source locations that marks have taken the place of.
    displaced: BTreeMap<Inst, SourceLoc>,
}

impl Marks {
    pub(crate) fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    pub(crate) fn get(&self, inst: Inst) -> Option<Mark> {
        self.marks.get(&inst).copied()
    }

    pub(crate) fn set(&mut self, inst: Inst, mark: Mark) {
        self.marks.insert(inst, mark);
    }

    /// Whether the function has 256-bit values.
    pub(crate) fn any_wide(&self) -> bool {
        let mut marks = self.marks.values();
        marks.any(|mark| !matches!(mark, Mark::Native(_)))
    }

    /// Whether the function uses x86's instructions for SHA-256.
    pub(crate) fn any_x86_sha(&self) -> bool {
        let mut marks = self.marks.values();
        marks.any(|&mark| mark == Mark::Native(Native::Sha256Rnds2))
    }

    /// Inserts the placeholder for `native`, and gives its result.
    pub(crate) fn insert(
        &mut self,
        cursor: &mut FuncCursor,
        native: Native,
        args: &[Value],
    ) -> Value {
        let inst = cursor.ins().nop();
        self.replace(cursor.func, inst, native, args)
    }

    /// Turns `inst`, which has no results, into the placeholder for `native`. Gives its result, in
    /// whatever shape.
    pub(super) fn replace(
        &mut self,
        function: &mut Function,
        inst: Inst,
        native: Native,
        args: &[Value],
    ) -> Value {
        self.set(inst, Mark::Native(native));
        let shape = match native.placeholder() {
            Placeholder::Pmulhrsw => I16X8,
            Placeholder::Fdiv => F64X2,
            _ => I8X16,
        };
        let cursor = &mut FuncCursor::new(function).at_inst(inst);
        let args: Vec<Value> = args.iter().map(|&arg| cast(cursor, arg, shape)).collect();
        let (a, b, last) = (args[0], args[1], args[args.len() - 1]);
        match native.placeholder() {
            Placeholder::Pmulhrsw => function.replace(inst).x86_pmulhrsw(a, b),
            Placeholder::Palignr => {
                let by_one_byte = function.dfg.immediates.push((1..=16).collect());
                function.replace(inst).shuffle(b, a, by_one_byte)
            }
            Placeholder::Pblendvb => function.replace(inst).blendv(last, b, a),
            Placeholder::Bsl => function.replace(inst).bitselect(a, b, last),
            Placeholder::Fdiv => function.replace(inst).fdiv(a, b),
        }
    }

    /// Gives each marked instruction a source location of its own. No pass may follow.
    pub(crate) fn stamp(&mut self, function: &mut Function) {
        self.marks
            .retain(|&inst, _| function.layout.inst_block(inst).is_some());
        function.params.ensure_base_srcloc(SourceLoc::new(0));
        for (&inst, mark) in &self.marks {
            self.displaced.insert(inst, function.srcloc(inst));
            function.set_srcloc(inst, SourceLoc::new(FIRST_LOCATION + inst.as_u32()));
            if mark.needs_registers() {
                // Only a load with one use is folded. This one is dead, so it generates no code.
                let value = match mark {
                    Mark::Broadcast => function.dfg.first_result(inst),
                    _ => function.dfg.inst_args(inst)[0],
                };
                FuncCursor::new(function).after_inst(inst).ins().bnot(value);
            }
        }
    }

    fn at(location: SourceLoc) -> Option<Inst> {
        let number = location.bits().checked_sub(FIRST_LOCATION)?;
        (!location.is_default()).then(|| Inst::from_u32(number))
    }

    /// What `location` was before [`Self::stamp`].
    pub(crate) fn original(&self, location: SourceLoc) -> SourceLoc {
        let displaced = Self::at(location).and_then(|inst| self.displaced.get(&inst));
        displaced.copied().unwrap_or(location)
    }

    /// By ascending offset. An instruction whose result Cranelift did not need has none.
    pub(super) fn sites(&self, compiled: &CompiledCode) -> Result<Vec<Site>, Error> {
        let located = compiled.buffer.get_srclocs_sorted().iter();
        let sites: Vec<Site> = located
            .filter_map(|code| {
                Some(Site {
                    range: code.start as usize..code.end as usize,
                    mark: self.get(Self::at(code.loc)?)?,
                })
            })
            .collect();
        // Folded into a wide instruction, such a load would read twice as much.
        let is_broadcast = |mark: &Mark| *mark == Mark::Broadcast;
        let found = sites.iter().map(|site| site.mark).filter(is_broadcast);
        if found.count() == self.marks.values().copied().filter(is_broadcast).count() {
            Ok(sites)
        } else {
            Err(Error::codegen(
                "a load for both halves has no code of its own",
            ))
        }
    }
}

/// `vector` in another shape, which costs no instruction.
pub(crate) fn cast(cursor: &mut FuncCursor, mut vector: Value, shape: Type) -> Value {
    let dfg = &cursor.func.dfg;
    vector = dfg.resolve_aliases(vector);
    if dfg.value_type(vector) != shape
        && let Some(inst) = dfg.value_def(vector).inst()
        && let InstructionData::LoadNoOffset {
            opcode: Opcode::Bitcast,
            arg,
            ..
        } = dfg.insts[inst]
    {
        vector = arg;
    }
    if dfg.value_type(vector) == shape {
        return vector;
    }
    let flags = MemFlagsData::new().with_endianness(Endianness::Little);
    cursor.ins().bitcast(shape, flags, vector)
}

/// The one of `found`, which are the placeholders in the code of an instruction that is to become
/// `what`.
pub(super) fn only<T>(mut found: impl Iterator<Item = T>, what: Mark) -> Result<T, Error> {
    match (found.next(), found.next()) {
        (Some(one), None) => Ok(one),
        _ => Err(Error::codegen(format!(
            "Cranelift did not emit exactly one placeholder for {what:?}"
        ))),
    }
}
