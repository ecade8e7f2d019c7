//! Rewrites placeholders on x86-64: in place, or in a function with 256-bit values by writing all of
//! it out again.

mod encoding;
mod layout;
mod patch;
mod spills;
mod widen;

pub(super) use patch::patch;
pub(crate) use spills::Spills;
pub(super) use widen::widen;
