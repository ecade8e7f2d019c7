//! The target-neutral operations that machine instructions are lifted to. They say where data
//! flows, and what it is only where the analysis needs that: for constants and pointers.

use crate::violation::Violation;

/// A set of the bytes of a register, or of the flags: bit `i` stands for byte `i`.
pub(crate) type Bytes = u16;

/// The first `len` bytes, of at most 16.
pub(crate) const fn low(len: u8) -> Bytes {
    ((1u32 << len) - 1) as Bytes
}

/// A register of the machine, or one that the lifting adds. Each has 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reg(pub(crate) u8);

impl Reg {
    /// Always the constant zero. It also stands for an immediate whose value does not matter.
    pub(crate) const ZERO: Self = Self(0);
    /// Receives results that nothing reads.
    pub(crate) const DISCARD: Self = Self(1);
    /// Holds what an instruction reads from memory, within that instruction.
    pub(crate) const LOADED: Self = Self(2);
    /// Holds an intermediate result within one instruction.
    pub(crate) const TEMP: Self = Self(3);
    /// Holds a second intermediate result.
    pub(crate) const TEMP2: Self = Self(4);
    /// The first operand of the latest comparison.
    pub(crate) const LEFT: Self = Self(5);
    /// Its second operand.
    pub(crate) const RIGHT: Self = Self(6);
    /// The condition flags, one for each "byte". From here on, registers outlive a join of paths.
    pub(crate) const FLAGS: Self = Self(7);
    /// Stands for the store's record of the calling instance.
    pub(crate) const CALLER: Self = Self(8);

    /// The number of registers on the target that has the most.
    pub(crate) const COUNT: usize = Self::machine(64).0 as usize;

    /// The machine's register of this number, in its front end's numbering.
    pub(crate) const fn machine(number: u8) -> Self {
        Self(Self::CALLER.0 + 1 + number)
    }
}

/// `base + (index << shift) + offset`, in 64 bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub(crate) base: Reg,
    pub(crate) index: Reg,
    pub(crate) shift: u8,
    pub(crate) offset: i32,
}

impl Address {
    pub(crate) fn at(base: Reg, offset: i32) -> Self {
        Self {
            base,
            index: Reg::ZERO,
            shift: 0,
            offset,
        }
    }
}

/// Which bytes of a result depend on which bytes of the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    /// Each on the bytes in its own position.
    Bytewise,
    /// As `Bytewise`, but not where an input is a constant whose byte is zero.
    And,
    /// As `Bytewise`, but zero if the first two inputs are copies of one value. Cranelift clears a
    /// register that way, and its register allocator may put a copy between the two operands.
    Xor,
    /// As `All`, but a constant if the first two inputs are copies of one value.
    Equal,
    /// Each on the bytes in its own position and below.
    Carry,
    /// As `Carry`; the result is the first input, shifted left by this many bits.
    Shift(u8),
    /// Each on its own lane, of this many bytes.
    Lanes(u8),
    /// Each on all.
    All,
    /// As `All`, except that a second input of zero picks the first input's first byte.
    Lookup,
    /// As `Carry`; the result is the sum of the first two inputs and this constant.
    Sum(i32),
    /// As `Carry`; the result is the first input less the second.
    Difference,
    /// There is no result, and the flags compare the first input with the second.
    Compare,
    /// As `Bytewise`; the result is the first input if the condition holds, else the second.
    Select(Condition),
}

/// The conditions that the analysis learns something from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Equal,
    NotEqual,
    /// Less than. Like the next three, it compares without a sign.
    Below,
    BelowOrEqual,
    Above,
    AboveOrEqual,
    Other,
}

impl Condition {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Below => Self::AboveOrEqual,
            Self::BelowOrEqual => Self::Above,
            Self::Above => Self::BelowOrEqual,
            Self::AboveOrEqual => Self::Below,
            Self::Other => Self::Other,
        }
    }

    /// If it orders the operands of a comparison: the smaller, the larger, and their least distance.
    pub(crate) fn order<T>(self, left: T, right: T) -> Option<(T, T, u64)> {
        match self {
            Self::Below => Some((left, right, 1)),
            Self::BelowOrEqual => Some((left, right, 0)),
            Self::Above => Some((right, left, 1)),
            Self::AboveOrEqual => Some((right, left, 0)),
            Self::Equal | Self::NotEqual | Self::Other => None,
        }
    }
}

/// Whether an instruction's duration is independent of its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    Constant,
    /// Its vendor does not say, but floats cannot do without it: see `vendor`.
    ForFloats,
    Variable,
}

/// The set of all flags.
pub(crate) const ALL_FLAGS: u8 = 0x1f;

/// The flags that an operation uses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FlagUse {
    /// Those that influence all its results.
    pub(crate) reads: u8,
    /// Those that it computes from its inputs.
    pub(crate) writes: u8,
    /// Those that it either computes or leaves as they were.
    pub(crate) may_write: u8,
}

/// Computes `out` bytes, zero-extended, from the first `len` bytes of each input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Compute {
    pub(crate) dst: Reg,
    pub(crate) inputs: [Reg; 3],
    pub(crate) len: u8,
    pub(crate) out: u8,
    pub(crate) flow: Flow,
    pub(crate) flags: FlagUse,
    pub(crate) timing: Timing,
}

impl Compute {
    /// A constant-time operation on up to three inputs of the result's size, without flags.
    pub(crate) fn new(dst: Reg, given: &[Reg], len: u8, flow: Flow) -> Self {
        let mut inputs = [Reg::ZERO; 3];
        inputs[..given.len()].copy_from_slice(given);
        Self {
            dst,
            inputs,
            len,
            out: len,
            flow,
            flags: FlagUse::default(),
            timing: Timing::Constant,
        }
    }

    pub(crate) fn out(self, out: u8) -> Self {
        Self { out, ..self }
    }

    pub(crate) fn flags(self, flags: FlagUse) -> Self {
        Self { flags, ..self }
    }

    pub(crate) fn timing(self, timing: Timing) -> Self {
        Self { timing, ..self }
    }
}

/// Where a call goes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Callee {
    /// To this offset in the image.
    Direct(u32),
    /// To the address in this register.
    Indirect(Reg),
}

/// An operation. Front ends give the targets of jumps as offsets in the image, and the graph
/// replaces them with the numbers of blocks.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// Sets a register to a zero-extended constant.
    Const {
        dst: Reg,
        value: u64,
    },
    /// Replaces the 16 bits at `shift` with a constant, and zero-extends from `len` bytes.
    Patch {
        dst: Reg,
        value: u16,
        shift: u8,
        len: u8,
    },
    /// Sets a register to the address of this offset in the image.
    Constants {
        dst: Reg,
        offset: u32,
    },
    /// Copies `len` bytes and zero-extends them.
    Copy {
        dst: Reg,
        src: Reg,
        len: u8,
    },
    /// Builds a register from bytes: 0 to 15 are those of `a`, 16 to 31 those of `b`, and
    /// [`ZEROED`] is a zero.
    Pick {
        dst: Reg,
        a: Reg,
        b: Reg,
        bytes: [u8; 16],
    },
    Compute(Compute),
    /// Sets a register to something public, unless the flags say "equal": then it stays as it was.
    SetUnlessEqual {
        dst: Reg,
    },
    /// Loads `len` bytes and zero-extends them.
    Load {
        dst: Reg,
        address: Address,
        len: u8,
    },
    Store {
        src: Reg,
        address: Address,
        len: u8,
    },
    Call(Callee),
    /// Jumps or goes on, as `bytes` of `test` decide.
    Branch {
        test: Reg,
        bytes: Bytes,
        condition: Condition,
        target: u32,
    },
    Jump(u32),
    /// Jumps through entry `index` of a table whose entries `0..=last` hold `targets`.
    Table {
        index: Reg,
        last: u32,
        targets: Box<[u32]>,
    },
    TailCall(Callee),
    /// Returns to `address`, with the arguments already off the stack.
    Return {
        address: Reg,
    },
    /// Faults.
    Trap,
    /// Faults for some operands.
    MayTrap,
    /// Holds back all that follows until each guess before it is known to be right.
    Fence,
    /// Stands for what a front end does not accept.
    Refuse(Violation),
}

/// In [`Op::Pick`], a byte that is zero.
pub(crate) const ZEROED: u8 = 32;

impl Op {
    /// Builds `dst` from lanes of `size` bytes, each numbered through `a` and on through `b`.
    /// Lanes that `lane` numbers past both are zero.
    pub(crate) fn lanes(dst: Reg, a: Reg, b: Reg, size: u8, lane: impl Fn(u8) -> u8) -> Self {
        let byte = |i: u8| {
            lane(i / size)
                .saturating_mul(size)
                .saturating_add(i % size)
                .min(ZEROED)
        };
        Self::Pick {
            dst,
            a,
            b,
            bytes: std::array::from_fn(|i| byte(i as u8)),
        }
    }

    /// `base`, with lane `to` replaced by lane `from` of `src`.
    pub(crate) fn insert(dst: Reg, base: Reg, to: u8, src: Reg, from: u8, size: u8) -> Self {
        Self::lanes(dst, base, src, size, |i| {
            if i == to { 16 / size + from } else { i }
        })
    }

    /// Lane `from` of `src`, zero-extended.
    pub(crate) fn extract(dst: Reg, src: Reg, from: u8, size: u8) -> Self {
        Self::insert(dst, Reg::ZERO, 0, src, from, size)
    }

    /// Whether the next operation never follows this one.
    pub(crate) fn ends_block(&self) -> bool {
        matches!(
            self,
            Self::Jump(_)
                | Self::Table { .. }
                | Self::TailCall(_)
                | Self::Return { .. }
                | Self::Trap
                | Self::Refuse(_)
        )
    }

    /// Where it may jump, within its function.
    pub(crate) fn targets(&mut self) -> &mut [u32] {
        match self {
            Self::Branch { target, .. } | Self::Jump(target) => std::slice::from_mut(target),
            Self::Table { targets, .. } => targets,
            _ => &mut [],
        }
    }
}

impl From<Compute> for Op {
    fn from(compute: Compute) -> Self {
        Self::Compute(compute)
    }
}
