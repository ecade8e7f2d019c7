//! Stage 1: the module to label, and all that is known about it before its code is followed.

pub(crate) mod border;
mod choices;
mod classes;
pub(crate) mod dwarf;
mod places;
mod site;

pub(crate) use choices::{Effect, Origin, Place, Placement, Variant};
pub(crate) use classes::{Classes, constant_tables};
pub(crate) use places::Places;
pub(crate) use site::Site;

use super::options::{InferOptions, Pins};
use crate::names::Names;
use crate::references::References;
use crate::sections::Section;
use ctwasm_validate::{
    Body, ConstOp, DataSegment, Decoded, Label, Mark, ModuleInfo, PublicTwin, SegmentMode,
};
use std::sync::LazyLock;

/// The module to label. Its functions may be followed by further [`Variant`]s of them.
#[derive(Clone)]
pub(crate) struct Input<'a> {
    pub module: &'a Decoded,
    pub info: &'a ModuleInfo,
    pub sections: &'a [Section<'a>],
    pub names: &'a Names<'a>,
    pub references: &'a References,
    pub options: &'a InferOptions,
    pub pins: &'a Pins,
    /// The functions and the parameters that point to public data.
    pub public_data: &'a [(u32, u32)],
    pub places: &'a Places,
    /// The mark that each imported function is, if it is one.
    pub marks: &'a [Option<Mark>],
    /// The twin that an earlier run has left in the module.
    pub twin: Option<PublicTwin>,
    pub classes: Classes,
    /// For each function of the module, whether the exports that the user wants can do without it.
    pub unwanted: &'a [bool],
    /// For each function of the module, whether its body is to be replaced by a trap.
    pub dormant: Vec<bool>,
    /// For each function, the one of the module that it is a variant of, and how. It may be empty.
    pub variants: &'a [(u32, Variant)],
    /// Pairs of an offset in `module` and the one in the user's module that it comes from, in
    /// ascending order. It is empty if the two are the same.
    pub moved: &'a [(usize, usize)],
}

impl<'a> Input<'a> {
    pub(crate) fn origin(&self, func: u32) -> u32 {
        self.variants.get(func as usize).map_or(func, |v| v.0)
    }

    pub(crate) fn variant(&self, func: u32) -> &'a Variant {
        static PLAIN: LazyLock<Variant> = LazyLock::new(Variant::default);
        self.variants.get(func as usize).map_or(&PLAIN, |v| &v.1)
    }

    pub(crate) fn body(&self, func: u32) -> Body<'a> {
        self.module.body(self.origin(func))
    }

    /// What to call `func` in a message. It is not escaped.
    pub(crate) fn name(&self, func: u32) -> String {
        self.names.func(self.origin(func))
    }

    pub(crate) fn pin(&self, func: u32, index: u32) -> Option<Label> {
        self.pins.get(&(self.origin(func), index)).copied()
    }

    pub(crate) fn mark(&self, func: u32) -> Option<Mark> {
        *self.marks.get(func as usize)?
    }

    pub(crate) fn is_dormant(&self, func: u32) -> bool {
        let func = self.origin(func) as usize;
        self.dormant[func] || self.unwanted[func]
    }

    /// Where the instruction at `offset` is in the user's module.
    pub(crate) fn users_offset(&self, offset: usize) -> usize {
        let next = self.moved.partition_point(|&(new, _)| new <= offset);
        self.moved[..next].last().map_or(offset, |&(_, old)| old)
    }

    /// Whether the user lets a secret steer the instruction at `offset`.
    pub(crate) fn may_reveal(&self, offset: usize) -> bool {
        self.places.contains(self.users_offset(offset))
    }
}

/// Where in memory 0 a data segment starts, if that is known.
pub(crate) fn segment_start(segment: &DataSegment) -> Option<u64> {
    match &segment.mode {
        SegmentMode::Active { target: 0, offset } => match **offset {
            [ConstOp::Bits(start)] => Some(start as u64),
            _ => None,
        },
        _ => None,
    }
}
