//! Stage 4: finds public values for the loads from secret memory that must give one.
//!
//! [`proved`] finds those that can do without the memory, at no cost. If that is not enough,
//! [`checked`] lets loads read a public twin of it, with a check at run time.

pub(crate) mod checked;
pub(crate) mod proved;
