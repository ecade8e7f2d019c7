//! The transfer rules of operations on registers.

use super::machine::{Machine, Step, require_public};
use crate::kind::{Kind, NULL, Object};
use crate::op::{ALL_FLAGS, Bytes, Compute, Condition, Flow, Reg, Timing, ZEROED, low};
use crate::value::{Name, Value};
use crate::violation::Violation;
use ctwasm_abi::Field;

impl Machine<'_> {
    pub(super) fn copy(&mut self, dst: Reg, src: Reg, len: u8) -> Step {
        let value = self.read_copy(src, len);
        self.write(dst, value)
    }

    pub(super) fn patch(&mut self, dst: Reg, bits: u16, shift: u8, len: u8) -> Step {
        let mut value = self.read(dst, low(len) & !(0b11 << (shift / 8)));
        let kind = match value.kind {
            Kind::Const(old) => Kind::Const(old & !(0xffff << shift) | u64::from(bits) << shift),
            _ => Kind::Unknown,
        };
        (value.kind, value.name) = (kind.narrowed(len), Name::NONE);
        self.write(dst, value)
    }

    pub(super) fn pick(&mut self, dst: Reg, a: Reg, b: Reg, bytes: &[u8; 16]) -> Step {
        let picked = bytes.iter().fold(0u64, |picked, byte| picked | 1 << byte);
        // An extracted lane may serve as an index.
        let is_zero = |byte: &u8| *byte == ZEROED || (*byte < 16 && a == Reg::ZERO);
        let len = if bytes[4..].iter().all(is_zero) {
            4
        } else {
            16
        };
        let a = self.read(a, picked as Bytes);
        let b = self.read(b, (picked >> 16) as Bytes);
        let both = u64::from(a.secret) | u64::from(b.secret) << 16;
        let secret = bytes
            .iter()
            .rev()
            .fold(0, |secret, byte| secret << 1 | (both >> byte & 1) as Bytes);
        let mut value = Value::unknown(secret, if a.secret != 0 { a.trail } else { b.trail });
        value.kind = value.kind.narrowed(len);
        self.write(dst, value)
    }

    /// The register may keep stale bytes, until a selection by the same flags replaces them.
    pub(super) fn set_unless_equal(&mut self, dst: Reg) -> Step {
        let mut flags = self.get(Reg::FLAGS);
        flags.kind = Kind::FlagsAt(self.site);
        self.cells.set(Reg::FLAGS, flags);
        let mut value = self.read(dst, low(8));
        (value.kind, value.name) = (Kind::PublicUnlessEqual(self.site), Name::NONE);
        self.write(dst, value)
    }

    #[inline]
    pub(super) fn compute(&mut self, op: &Compute) -> Step {
        let mut inputs = op.inputs.map(|reg| self.get(reg));
        let flags = match op.flags.reads {
            0 => Value::PUBLIC,
            reads => self.read(Reg::FLAGS, reads.into()),
        };
        let cancels = matches!(op.flow, Flow::Xor | Flow::Equal)
            && (op.inputs[0] == op.inputs[1] || inputs[0].name.matches(inputs[1].name, op.len));
        match (op.flow, flags.kind) {
            _ if cancels => inputs[..2].fill(Value::PUBLIC),
            (Flow::Select(Condition::Equal), Kind::FlagsAt(site))
                if inputs[1].kind == Kind::PublicUnlessEqual(site) =>
            {
                inputs[1] = Value::PUBLIC;
            }
            _ => {}
        }
        let [a, b, _] = inputs;

        let mut input = Value::PUBLIC;
        let mut bytes = low(op.len);
        if op.flow == Flow::And {
            bytes &= nonzero(a.kind) & nonzero(b.kind);
        }
        for (reg, mut value) in op.inputs.into_iter().zip(inputs) {
            value.secret &= bytes;
            self.mark(reg, &value);
            if input.secret == 0 {
                input.trail = value.trail;
            }
            input.secret |= value.secret;
        }
        if flags.secret != 0 {
            input = Value::unknown(Bytes::MAX, flags.trail);
        }
        if op.timing == Timing::Variable {
            require_public(input, Violation::VariableTime)?;
        }

        let secret = match op.flow {
            Flow::Lookup if b.kind == NULL => all_if(a.secret & 1 != 0),
            flow => spread(flow, input.secret),
        };
        let kind = match (op.flow, op.len) {
            (Flow::Xor, _) if cancels => NULL,
            (Flow::Select(condition), len @ (4 | 8)) => {
                self.selection(condition, len, flags.kind, a, b)
            }
            (Flow::Sum(offset), 8) => {
                self.named(a.kind.plus(b.kind).plus(Kind::Const(offset as u64)))
            }
            (Flow::Difference, 8) => self.named(a.kind.minus(b.kind)),
            (Flow::Shift(bits), 8) => a.kind.shifted(bits),
            (Flow::And, ..=8) => b.kind.bound().map_or(Kind::Unknown, Kind::at_most),
            _ => Kind::Unknown,
        };
        let kind = if input.secret == 0 {
            kind
        } else {
            Kind::Unknown
        };
        self.set_flags(op, input);
        let mut result = Value::unknown(secret & low(op.out), input.trail);
        result.kind = kind.narrowed(op.out);
        self.write(op.dst, result)
    }

    #[inline]
    fn set_flags(&mut self, op: &Compute, input: Value) {
        let changed = Bytes::from(op.flags.writes | op.flags.may_write);
        if changed == 0 {
            return;
        }
        let mut flags = Value::PUBLIC;
        if op.flags.writes != ALL_FLAGS {
            let old = self.get(Reg::FLAGS);
            flags = Value::unknown(old.secret & !Bytes::from(op.flags.writes), old.trail);
        }
        if input.secret != 0 {
            flags.secret |= changed;
            flags.trail = self.trails.extend(input.trail, self.site);
        }
        if op.flow == Flow::Compare {
            flags.kind = Kind::Compared(op.len);
            for (copy, operand) in [Reg::LEFT, Reg::RIGHT].into_iter().zip(op.inputs) {
                (self.cells).rearrange(|state| state.set(copy.into(), state.get(operand.into())));
            }
        }
        if op.dst == Reg::DISCARD {
            self.mark(Reg::FLAGS, &input);
        }
        self.cells.set(Reg::FLAGS, flags);
    }

    /// Recognises the result of `ref.func`.
    #[inline]
    fn named(&self, kind: Kind) -> Kind {
        match kind {
            Kind::Pointer(Object::Context, at @ 1..) => {
                match self.subject.layout.field_at(at as u32) {
                    Some((Field::FuncRef(_), 0)) => Kind::OwnReference(at),
                    _ => kind,
                }
            }
            _ => kind,
        }
    }

    /// The kind of `a` if the condition holds, or else of `b`. No CPU that we support guesses the
    /// outcome of a selection that reaches this rule, so each operand may assume its own.
    fn selection(
        &mut self,
        condition: Condition,
        len: u8,
        flags: Kind,
        a: Value,
        b: Value,
    ) -> Kind {
        let (left, right) = (self.get(Reg::LEFT), self.get(Reg::RIGHT));
        let condition = match flags == Kind::Compared(len) {
            true => condition,
            false => Condition::Other,
        };
        let arms = [(a, condition), (b, condition.negated())];

        // A function reference, or null unless it has the signature of a type.
        if let (Kind::SignatureOf(site), Kind::Signature(ty))
        | (Kind::Signature(ty), Kind::SignatureOf(site)) = (left.kind, right.kind)
        {
            let loaded = Kind::Pointer(Object::Loaded(site), 0);
            let masks = |(value, condition): (Value, Condition)| match condition {
                Condition::Equal => value.kind == loaded,
                Condition::NotEqual => value.kind == NULL,
                _ => false,
            };
            if len == 8 && arms.into_iter().all(masks) {
                return Kind::Pointer(Object::Checked(self.site, ty), 0);
            }
        }

        // A number, or else the limit that it was compared with.
        let [a, b] = arms.map(|(value, condition)| {
            let kind = value.kind.narrowed(len);
            let Some((smaller, larger, gap)) = condition.order(left, right) else {
                return kind;
            };
            let is_capped = match (kind, smaller.kind.narrowed(len)) {
                (Kind::Const(number), Kind::Const(other)) => number <= other.saturating_add(gap),
                _ => value.name.matches(smaller.name, len),
            };
            // Were a fixed limit capped in turn, the bound would change as the number's rises.
            let is_limit = matches!(condition, Condition::Above | Condition::AboveOrEqual)
                && larger.kind.narrowed(len).bound().is_some();
            match is_capped && !is_limit {
                true => kind.capped(larger.kind.narrowed(len)),
                false => kind,
            }
        });
        a.either(b)
    }
}

/// The bytes of a value that may be other than zero.
fn nonzero(kind: Kind) -> Bytes {
    let Kind::Const(number) = kind else {
        return Bytes::MAX;
    };
    number
        .to_be_bytes()
        .into_iter()
        .fold(0, |bytes, byte| bytes << 1 | Bytes::from(byte != 0))
}

fn all_if(condition: bool) -> Bytes {
    if condition { Bytes::MAX } else { 0 }
}

/// The bytes of a result that the given bytes of its inputs can influence.
#[inline]
fn spread(flow: Flow, secret: Bytes) -> Bytes {
    match flow {
        Flow::Bytewise | Flow::And | Flow::Xor | Flow::Select(_) => secret,
        Flow::Carry | Flow::Shift(_) | Flow::Sum(_) | Flow::Difference => {
            secret | secret.wrapping_neg()
        }
        Flow::Lanes(size) => {
            let lanes = (0..16 / size).map(|lane| low(size) << (lane * size));
            lanes.filter(|lane| secret & lane != 0).sum()
        }
        Flow::All | Flow::Equal | Flow::Lookup | Flow::Compare => all_if(secret != 0),
    }
}
