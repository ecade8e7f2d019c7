//! A guess at where a value points: into which objects, and at which offsets.

use crate::infer::flow::graph::Arithmetic;

/// An index into [`Objects`].
pub(super) type Object = u32;

/// All of memory by its addresses. A plain number is a place in it too.
pub(super) const STATIC: Object = 0;
/// Wherever a pointer leads that could not be followed, such as an allocator's.
pub(super) const WILD: Object = 1;
/// Stands for every object that the host may hold a pointer to, in an index of their writes.
pub(super) const OUTSIDE: Object = 2;

/// Linkers put no variable below this address.
pub(super) const LOWEST_STATIC: i32 = 1024;

/// The span of a place that has no known end.
pub(super) const OPEN: u32 = u32::MAX;
/// A longer span counts as open.
pub(super) const LONGEST: u32 = 1 << 20;

/// What kind of thing an object is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Static,
    Wild,
    /// The stack frame of one call.
    Frame,
    /// What one call of an allocator gave.
    Heap,
    /// What a parameter of an export points to, at once or through further pointers.
    Input {
        func: u32,
        index: u32,
    },
    /// What a pointer points to that an earlier call has left in a static variable.
    Kept,
    /// What a parameter points to where the callers are not followed.
    Unknown,
}

#[derive(Clone)]
pub(super) struct Info {
    pub kind: Kind,
    /// The index of the root in whose call it was found.
    pub root: u32,
    /// Whether it was reached through memory, and so may as well be a number.
    pub is_inner: bool,
    pub is_dereferenced: bool,
    /// Whether the user says that it holds public input.
    pub is_public: bool,
    /// Whether its address was passed to a call that is not followed.
    pub is_lost: bool,
    /// Whether its address was passed to an import.
    pub is_lent: bool,
}

/// The offsets from `start` to `start + span` in an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub object: Object,
    pub start: i32,
    pub span: u32,
}

impl Place {
    pub(super) const fn at(object: Object, start: i32) -> Self {
        Self {
            object,
            start,
            span: 0,
        }
    }

    pub(super) fn is_exact(self) -> bool {
        self.span == 0
    }

    pub(super) fn is_open(self) -> bool {
        self.span == OPEN
    }

    pub(super) fn moved(self, by: i32) -> Self {
        Self {
            start: self.start.wrapping_add(by),
            ..self
        }
    }

    pub(super) fn widened(self, by: u32) -> Self {
        let span = self.span.saturating_add(by);
        Self {
            span: if span > LONGEST { OPEN } else { span },
            ..self
        }
    }

    /// Whether it is a number that is too small to be the address of a variable.
    pub(super) fn is_small(self) -> bool {
        self.object == STATIC && self.start < LOWEST_STATIC
    }
}

/// The places that a value may be. Past a few, the rest are forgotten.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Value {
    places: [Place; 3],
    len: u8,
}

impl Value {
    /// A number of which nothing is known.
    pub(super) const NUMBER: Self = Self::of(Place {
        object: STATIC,
        start: 0,
        span: OPEN,
    });

    pub(super) const fn of(place: Place) -> Self {
        Self {
            places: [place; 3],
            len: 1,
        }
    }

    pub(super) const fn exactly(number: u32) -> Self {
        Self::of(Place::at(STATIC, number.cast_signed()))
    }

    pub(super) fn places(&self) -> &[Place] {
        &self.places[..self.len.into()]
    }

    /// The one place that it certainly is.
    pub(super) fn exact(&self) -> Option<Place> {
        Some(self.places[0]).filter(|place| self.len == 1 && place.is_exact())
    }

    pub(super) fn constant(&self) -> Option<u32> {
        let place = self.exact().filter(|place| place.object == STATIC)?;
        Some(place.start.cast_unsigned())
    }

    pub(super) fn map(self, change: impl FnMut(Place) -> Place) -> Self {
        self.places().iter().copied().map(change).collect()
    }

    fn add(&mut self, new: Place) {
        let len = usize::from(self.len);
        let known = &mut self.places[..len];
        // A null pointer or a mere number gives way to anything that can be followed.
        if known.contains(&new) || new.is_small() && known.iter().any(|p| !p.is_small()) {
        } else if !new.is_small() && known.iter().all(|p| p.is_small()) {
            *self = Self::of(new);
        } else if len < self.places.len() {
            self.places[len] = new;
            self.len += 1;
        } else if let Some(same) = self.places.iter_mut().find(|p| p.object == new.object) {
            (same.start, same.span) = (same.start.min(new.start), OPEN);
        }
    }
}

impl FromIterator<Place> for Value {
    fn from_iter<I: IntoIterator<Item = Place>>(places: I) -> Self {
        let mut value = Self::default();
        places.into_iter().for_each(|place| value.add(place));
        if value.len == 0 { Self::NUMBER } else { value }
    }
}

/// Every object that has been met.
pub(super) struct Objects(pub Vec<Info>);

impl Objects {
    pub(super) fn new() -> Self {
        let mut objects = Self(Vec::new());
        for kind in [Kind::Static, Kind::Wild, Kind::Unknown] {
            objects.add(kind, 0, false);
        }
        objects
    }

    pub(super) fn add(&mut self, kind: Kind, root: u32, is_inner: bool) -> Object {
        self.0.push(Info {
            kind,
            root,
            is_inner,
            is_dereferenced: false,
            is_public: false,
            is_lost: false,
            is_lent: false,
        });
        self.0.len() as Object - 1
    }

    pub(super) fn kind(&self, object: Object) -> Kind {
        self.0[object as usize].kind
    }

    /// Whether `object` may outlive the call of an export, at an address that the code does not name.
    pub(super) fn is_outside(&self, object: Object) -> bool {
        matches!(
            self.kind(object),
            Kind::Heap | Kind::Input { .. } | Kind::Kept
        )
    }

    /// `value` plus a constant. What lies before an allocation is the allocator's.
    pub(super) fn offset(&self, value: Value, by: u32) -> Value {
        if by == 0 {
            return value;
        }
        value.map(|place| match place.moved(by.cast_signed()) {
            moved
                if moved.start < 0 && moved.is_exact() && self.kind(moved.object) == Kind::Heap =>
            {
                Place::at(WILD, moved.start)
            }
            moved => moved,
        })
    }

    /// How likely `place` is the pointer, and not the index, in a sum.
    fn rank(&self, place: Place) -> u8 {
        let info = &self.0[place.object as usize];
        match info.kind {
            Kind::Static => 0,
            Kind::Frame => 6,
            Kind::Wild => 5,
            _ if info.is_dereferenced => 4,
            Kind::Heap => 3,
            _ if info.is_inner => 1,
            _ => 2,
        }
    }

    pub(super) fn apply(&self, op: Arithmetic, a: Value, b: Value) -> Value {
        let (left, right) = (a.places().iter(), b.places().iter());
        match op {
            Arithmetic::Select => left.chain(right).copied().collect(),
            _ => {
                let pairs = left.flat_map(|&a| right.clone().map(move |&b| (a, b)));
                pairs.map(|(a, b)| self.combine(op, a, b)).collect()
            }
        }
    }

    fn combine(&self, op: Arithmetic, a: Place, b: Place) -> Place {
        let number = Value::NUMBER.places[0];
        let scaled = |a: Place, by: u32| match a.object {
            STATIC if a.is_open() && !a.is_small() => number,
            STATIC => Place::at(STATIC, a.start.wrapping_mul(by.cast_signed()))
                .widened(a.span.saturating_mul(by.max(1))),
            _ => number,
        };
        let is_constant = |place: Place| place.object == STATIC && place.is_exact();
        match op {
            Arithmetic::Add => {
                // C puts a pointer before its length, and so gives it the earlier object.
                let is_first = (self.rank(a), b.object) >= (self.rank(b), a.object);
                let (base, index) = if is_first { (a, b) } else { (b, a) };
                match index.object {
                    STATIC => base.moved(index.start).widened(index.span),
                    // The constants that were added to an index belong to the sum.
                    _ if index.start > 0 => base.moved(index.start).widened(OPEN),
                    _ => base.widened(OPEN),
                }
            }
            Arithmetic::Sub if b.object == STATIC && !b.is_open() => a
                .moved(b.start.wrapping_add_unsigned(b.span).wrapping_neg())
                .widened(b.span),
            Arithmetic::Sub if a.is_small() || a.object == b.object && !b.is_small() => number,
            Arithmetic::Sub => a.widened(OPEN),
            Arithmetic::Mul if is_constant(b) => scaled(a, b.start.cast_unsigned()),
            Arithmetic::Mul if is_constant(a) => scaled(b, a.start.cast_unsigned()),
            Arithmetic::Shl if is_constant(b) => scaled(a, 1 << (b.start & 31)),
            _ => number,
        }
    }
}
