//! Where each byte of an integer comes from.

use crate::opt::ir::access::Access;
use crate::opt::ir::inspect::constant;
use cranelift_codegen::ir::{DataFlowGraph, Inst, Opcode, Value};
use rustc_hash::FxHashMap;

/// One byte of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Byte {
    Zero,
    /// This byte of that value, counted from the least significant.
    Of(Value, u8),
}

/// The bytes of an integer, the least significant first, and zeros above its width.
pub(super) type Bytes = [Byte; 8];

/// The values that only rearrange the bytes of others.
#[derive(Default)]
pub(super) struct Origins(FxHashMap<Value, Bytes>);

fn width(dfg: &DataFlowGraph, value: Value) -> usize {
    dfg.value_type(value).bytes() as usize
}

fn bytes(width: usize, byte: impl Fn(usize) -> Byte) -> Bytes {
    std::array::from_fn(|at| if at < width { byte(at) } else { Byte::Zero })
}

impl Origins {
    pub(super) fn of(&self, dfg: &DataFlowGraph, value: Value) -> Bytes {
        let value = dfg.resolve_aliases(value);
        let own = || bytes(width(dfg, value), |at| Byte::Of(value, at as u8));
        self.0.get(&value).copied().unwrap_or_else(own)
    }

    /// Notes the zeros that a narrow load fills its value up with.
    pub(super) fn learn_load(&mut self, dfg: &DataFlowGraph, load: &Access) {
        if let Opcode::Uload8 | Opcode::Uload16 | Opcode::Uload32 = dfg.insts[load.inst].opcode() {
            let loaded = bytes(load.ty.bytes() as usize, |at| {
                Byte::Of(load.value, at as u8)
            });
            self.0.insert(load.value, loaded);
        }
    }

    /// Works out the bytes of the result of `inst`, if it only moves bytes.
    pub(super) fn learn(&mut self, dfg: &DataFlowGraph, inst: Inst) -> Option<Bytes> {
        let &[result] = dfg.inst_results(inst) else {
            return None;
        };
        let word = |value: &Value| dfg.value_type(*value).is_int() && width(dfg, *value) <= 8;
        let args = dfg.inst_args(inst);
        if !word(&result) || !args.iter().all(word) {
            return None;
        }
        let n = width(dfg, result);
        let moved = match (dfg.insts[inst].opcode(), args) {
            (Opcode::Uextend | Opcode::Ireduce, &[x]) => {
                let x = self.of(dfg, x);
                bytes(n, |at| x[at])
            }
            (Opcode::Bswap, &[x]) => {
                let x = self.of(dfg, x);
                bytes(n, |at| x[n - 1 - at])
            }
            (Opcode::Band, &[x, mask]) => {
                let (mask, x) = (constant(dfg, mask)?.to_le_bytes(), self.of(dfg, x));
                let whole = mask[..n].iter().all(|&byte| byte == 0 || byte == 0xff);
                whole.then(|| bytes(n, |at| if mask[at] == 0 { Byte::Zero } else { x[at] }))?
            }
            (Opcode::Bor | Opcode::Bxor | Opcode::Iadd, &[x, y]) => {
                let (x, y) = (self.of(dfg, x), self.of(dfg, y));
                let apart = (0..n).all(|at| x[at] == Byte::Zero || y[at] == Byte::Zero);
                apart.then(|| bytes(n, |at| if x[at] == Byte::Zero { y[at] } else { x[at] }))?
            }
            (opcode, &[x, count]) => {
                let bits = constant(dfg, count)? as usize % (8 * n);
                let (by, x) = (bits.is_multiple_of(8).then_some(bits / 8)?, self.of(dfg, x));
                let or = |at: Option<usize>, fill| at.filter(|&at| at < n).map_or(fill, |at| x[at]);
                match opcode {
                    Opcode::Ishl => bytes(n, |at| or(at.checked_sub(by), Byte::Zero)),
                    Opcode::Ushr => bytes(n, |at| or(Some(at + by), Byte::Zero)),
                    Opcode::Sshr => bytes(n, |at| or(Some(at + by), Byte::Of(result, at as u8))),
                    Opcode::Rotl => bytes(n, |at| x[(at + n - by) % n]),
                    Opcode::Rotr => bytes(n, |at| x[(at + by) % n]),
                    _ => return None,
                }
            }
            _ => return None,
        };
        self.0.insert(result, moved);
        Some(moved)
    }
}

/// Neighbouring bytes of one value, in their order or the reverse.
pub(super) struct Slice {
    pub(super) source: Value,
    /// The least significant of them in the source.
    pub(super) lowest: u8,
    pub(super) reversed: bool,
}

impl Slice {
    pub(super) fn of(bytes: &[Byte]) -> Option<Self> {
        let (&Byte::Of(source, first), &Byte::Of(_, last)) = (bytes.first()?, bytes.last()?) else {
            return None;
        };
        let (lowest, reversed) = (first.min(last), last < first);
        let expected = |at: usize| if reversed { bytes.len() - 1 - at } else { at } as u8 + lowest;
        let follows = (0..bytes.len()).all(|at| bytes[at] == Byte::Of(source, expected(at)));
        follows.then_some(Self {
            source,
            lowest,
            reversed,
        })
    }
}
