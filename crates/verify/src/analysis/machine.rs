//! The abstract machine, and the steps that all transfer rules are made of.

use super::cells::Cells;
use super::state::State;
use super::trails::Trails;
use crate::convention::{Convention, Passing};
use crate::graph::Graph;
use crate::kind::{Kind, NULL, Site};
use crate::op::{Bytes, Reg, low};
use crate::subject::{Subject, Unit};
use crate::value::{Trail, Value};
use crate::violation::{Failure, Violation};
use ctwasm_validate::{FuncType, ValType};

/// How to treat bytes that the function was not given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stale {
    /// As verification must.
    Secret,
    /// To show only where the declared secrets go.
    Public,
}

/// The registers that an operation finds or leaves a secret in, as a set. [`Reg::LOADED`] stands
/// for memory.
pub(crate) type Marks = u128;

/// A rule that the current operation breaks, perhaps with a secret.
pub(super) struct Refusal(Violation, Option<Trail>);

impl From<Violation> for Refusal {
    fn from(violation: Violation) -> Self {
        Self(violation, None)
    }
}

pub(super) type Step<T = ()> = Result<T, Refusal>;

/// See the module's documentation.
pub(super) struct Machine<'a> {
    pub(super) subject: &'a Subject<'a>,
    pub(super) convention: &'static Convention,
    pub(super) graph: &'a Graph,
    pub(super) unit: Unit,
    /// The type that the function is checked against, and where its values are passed.
    pub(super) ty: &'a FuncType,
    pub(super) passing: &'a Passing,
    /// Where the stack arguments end and the caller's frame starts, from the stack pointer on entry.
    pub(super) top: i32,
    /// The size of the result area.
    pub(super) area_size: i32,
    /// The bytes of a stale value that count as secret.
    stale: Bytes,

    /// The operation that is being interpreted.
    pub(super) site: Site,
    pub(super) in_loop: bool,
    pub(super) cells: Cells,
    /// The blocks that the current one has gone on to so far, each with its state there.
    pub(super) exits: Vec<(u32, Box<State>)>,
    /// Where the frame record starts, if this block has checked it and not changed it since.
    pub(super) record: Option<i32>,

    pub(super) trails: Trails,
    marks: Option<&'a mut [Marks]>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(
        subject: &'a Subject<'a>,
        graph: &'a Graph,
        unit: Unit,
        (ty, passing): (&'a FuncType, &'a Passing),
        stale: Stale,
        marks: Option<&'a mut [Marks]>,
    ) -> Self {
        let stale = match stale {
            Stale::Secret => Bytes::MAX,
            Stale::Public => 0,
        };
        Self {
            subject,
            convention: &subject.target.convention,
            graph,
            unit,
            ty,
            passing,
            top: 0,
            area_size: 0,
            stale,
            site: 0,
            in_loop: false,
            cells: Cells::new(Value::unknown(stale, Trail::NONE), graph.ops.len()),
            exits: Vec::new(),
            record: None,
            trails: Trails::new(graph.ops.len()),
            marks,
        }
    }

    /// Locates a refusal of the current operation.
    pub(super) fn failure(&self, Refusal(violation, trail): Refusal) -> Failure {
        let offset = |site: Site| self.graph.offsets[site as usize];
        let mut failure = Failure::new(violation, offset(self.site));
        if let Some((origin, sites)) = trail.map(|trail| self.trails.follow(trail)) {
            failure.origin = Some(origin);
            failure.path = sites.into_iter().map(offset).collect();
            failure.path.dedup();
        }
        failure
    }

    /// Passes the state along an edge.
    pub(super) fn go_to(&mut self, block: u32) {
        if !self.cells.is_replaying() {
            self.exits.push((block, self.cells.state.clone()));
        }
    }

    #[inline]
    pub(super) fn get(&mut self, reg: Reg) -> Value {
        match reg {
            Reg::ZERO => Value::public(NULL),
            _ => self.cells.get(reg),
        }
    }

    /// A register's value, as if only `bytes` of it could be secret.
    #[inline]
    pub(super) fn read(&mut self, reg: Reg, bytes: Bytes) -> Value {
        let mut value = self.get(reg);
        value.secret &= bytes;
        self.mark(reg, &value);
        value
    }

    /// The kind of a register, of which `bytes` must be public.
    #[inline]
    pub(super) fn read_public(
        &mut self,
        reg: Reg,
        bytes: Bytes,
        violation: Violation,
    ) -> Step<Kind> {
        let value = self.read(reg, bytes);
        require_public(value, violation).map(|()| value.kind)
    }

    /// Reads `len` bytes of a register to copy them. One with no name gets one for its copy to share.
    #[inline]
    pub(super) fn read_copy(&mut self, reg: Reg, len: u8) -> Value {
        let mut value = self.get(reg);
        if value.name.is_none() && reg != Reg::ZERO {
            self.cells.set(reg, value);
            value = self.get(reg);
        }
        value.secret &= low(len);
        self.mark(reg, &value);
        Value {
            kind: value.kind.narrowed(len),
            name: value.name.part(0, len),
            ..value
        }
    }

    /// Adds the current operation to a value's trail.
    #[inline]
    pub(super) fn carried(&mut self, mut value: Value) -> Value {
        if value.secret != 0 {
            value.trail = self.trails.extend(value.trail, self.site);
        }
        value
    }

    #[inline]
    pub(super) fn mark(&mut self, reg: Reg, value: &Value) {
        if let Some(marks) = &mut self.marks
            && value.secret != 0
        {
            marks[self.site as usize] |= 1 << reg.0;
        }
    }

    /// A value whose `bytes` are stale.
    pub(super) fn stale(&self, bytes: Bytes) -> Value {
        Value::unknown(self.stale & bytes, Trail::NONE)
    }

    /// Checks that the runtime would turn a fault of the current operation into a trap.
    #[inline]
    pub(super) fn may_trap(&self) -> Step {
        require(
            self.graph.traps[self.site as usize],
            Violation::UnlistedTrap,
        )
    }

    /// Forgets what a call, or a new stack mark, may make untrue.
    pub(super) fn expire(&mut self) {
        let bounds = self.subject.image.bounds;
        self.cells.expire(|kind| kind.expires(bounds));
        self.cells.state.depth.unmarked = None;
    }
}

#[inline]
pub(super) fn require(holds: bool, violation: Violation) -> Step {
    if holds { Ok(()) } else { Err(violation.into()) }
}

#[inline]
pub(super) fn require_public(value: Value, violation: Violation) -> Step {
    match value.secret {
        0 => Ok(()),
        _ => Err(Refusal(violation, Some(value.trail))),
    }
}

/// Checks that a value may be given to a place of type `ty`.
#[inline]
pub(super) fn require_type(value: Value, ty: ValType, leak: Violation) -> Step {
    if !ty.is_secret() {
        require_public(value, leak)?;
    }
    require(value.kind.fits(ty), Violation::ForgedReference)
}
