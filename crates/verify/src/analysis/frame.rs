//! The memory whose contents are followed byte by byte: the frame, and the area for results.

use super::machine::{Machine, Step, require};
use super::state::Place;
use crate::kind::{Kind, NULL, Object};
use crate::op::{Bytes, low};
use crate::value::{Name, Value};
use crate::violation::Violation;

/// A part of memory whose contents are tracked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tracked {
    Stack,
    Area,
}

/// The size of a frame record: the caller's frame pointer, and above it the return address.
const RECORD_SIZE: i32 = 16;

impl Machine<'_> {
    /// The key of the word that holds the byte at `offset`, if `len` bytes from there are the
    /// function's. The bytes that follow that word have the keys below.
    #[inline]
    fn key(&mut self, part: Tracked, offset: i32, len: u8) -> Step<u32> {
        let (start, end) = match part {
            Tracked::Stack => (self.stack_pointer()?, self.top),
            Tracked::Area => (0, self.area_size),
        };
        let inside = start <= offset && offset <= end - i32::from(len);
        require(inside, Violation::UnknownAddress)?;
        Ok(match part {
            Tracked::Stack => self.stack_words(offset) - 1,
            Tracked::Area => (end.abs_diff(offset) - 1) / 8,
        })
    }

    #[inline]
    fn word(&mut self, key: u32) -> Value {
        let mut word = self.cells.get(Place::word(key));
        word.secret &= low(8);
        word
    }

    /// The contents of tracked memory.
    #[inline]
    pub(super) fn peek(&mut self, part: Tracked, offset: i32, len: u8) -> Step<Value> {
        let key = self.key(part, offset, len)?;
        let skip = offset.rem_euclid(8) as u8;
        let first = self.word(key);
        let (mut secret, mut trail) = (u32::from(first.secret), first.trail);
        let mut name = first.name.part(skip, len);
        let mut kind = match first.kind {
            kind if skip == 0 || kind == NULL => kind,
            _ => Kind::Unknown,
        };
        let wanted = u32::from(low(len)) << skip;
        for index in 1..(skip + len).div_ceil(8).into() {
            let word = self.word(key - index);
            if secret & wanted == 0 {
                trail = word.trail;
            }
            secret |= u32::from(word.secret) << (8 * index);
            if (kind, word.kind) != (NULL, NULL) {
                kind = Kind::Unknown;
            }
            name = match (skip, len) {
                (0, 16) => name.followed_by(word.name),
                _ => Name::NONE,
            };
        }
        Ok(Value {
            secret: ((secret & wanted) >> skip) as Bytes,
            kind: kind.narrowed(len),
            name,
            trail,
        })
    }

    pub(super) fn poke(&mut self, part: Tracked, offset: i32, len: u8, value: Value) -> Step {
        let key = self.key(part, offset, len)?;
        if part == Tracked::Stack {
            self.record = self.record.filter(|at| offset + i32::from(len) <= *at);
        }
        let skip = offset.rem_euclid(8) as u8;
        let written = u32::from(low(len)) << skip;
        let secret = u32::from(value.secret) << skip & written;
        for index in 0..(skip + len).div_ceil(8) {
            let key = key - u32::from(index);
            let part_of = |bytes: u32| (bytes >> (8 * index)) as Bytes & low(8);
            let mut word = Value::unknown(part_of(secret), value.trail);
            if part_of(written) != low(8) {
                let old = self.word(key);
                if word.secret == 0 {
                    word.trail = old.trail;
                }
                word.secret |= old.secret & !part_of(written);
            } else if skip == 0 {
                word.name = value.name.part(8 * index, 8);
                if len == 8 || value.kind == NULL {
                    word.kind = value.kind;
                }
            }
            let cell = self.cells.next();
            self.cells.set(Place::word(key), word);
            if word.kind.expires(self.subject.image.bounds) {
                self.cells.rearrange(|state| state.expiring.set(key, cell));
            }
        }
        Ok(())
    }

    /// Checks that a backtrace from here would go on to the caller, and would meet no secret. The
    /// stack below `free` may be overwritten first.
    pub(super) fn check_record(&mut self, free: i32) -> Step {
        let pointer = self.convention.frame_pointer;
        let record = match self.get(pointer).kind {
            kind if kind == Kind::Saved(pointer) => self.top,
            Kind::Pointer(Object::Stack, at)
                if (free.max(self.stack_pointer()?)..=self.top - RECORD_SIZE).contains(&at) =>
            {
                let caller = self.peek(Tracked::Stack, at, 8)?.kind;
                let address = self.peek(Tracked::Stack, at + 8, 8)?.kind;
                let intact = (caller, address) == (Kind::Saved(pointer), Kind::ReturnAddress);
                require(intact, Violation::BrokenFrame)?;
                at
            }
            _ => return Err(Violation::BrokenFrame.into()),
        };
        self.record = Some(record);
        Ok(())
    }
}
