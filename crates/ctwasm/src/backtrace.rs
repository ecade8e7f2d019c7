//! Where a call was when it stopped.

use ctwasm_validate::Escaped;
use std::fmt;
use std::sync::Arc;

/// The most frames that a backtrace keeps.
pub(crate) const MAX_FRAMES: usize = 100;

/// The WebAssembly functions that were active when a call trapped or a host function failed.
/// See [`Error::backtrace`](crate::Error::backtrace).
///
/// It shows the path that the code took, which never depends on a secret. Inlined functions have
/// their frames. One that has made a tail call has none.
#[derive(Clone, Debug, Default)]
pub struct Backtrace {
    frames: Vec<Frame>,
    truncated: bool,
}

impl Backtrace {
    /// The frames, innermost first, and at most 100.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Whether there were more frames, further out.
    pub fn is_truncated(&self) -> bool {
        self.truncated
    }

    pub(crate) fn extend(&mut self, outer: impl IntoIterator<Item = Frame>) {
        let mut outer = outer.into_iter();
        let room = MAX_FRAMES - self.frames.len();
        self.frames.extend(outer.by_ref().take(room));
        self.truncated = self.truncated || outer.next().is_some();
    }
}

/// A line for each frame, or for each run of equal ones.
impl fmt::Display for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, run) in self.frames.chunk_by(Frame::eq).enumerate() {
            let start = if index == 0 { "" } else { "\n" };
            write!(f, "{start}  in {}", run[0])?;
            if run.len() > 1 {
                write!(f, " ({} times)", run.len())?;
            }
        }
        if self.truncated {
            f.write_str("\n  and further out")?;
        }
        Ok(())
    }
}

/// One function in a [`Backtrace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub(crate) func: u32,
    pub(crate) name: Option<String>,
    pub(crate) offset: usize,
    pub(crate) line: Option<usize>,
    pub(crate) file: Option<Arc<str>>,
}

impl Frame {
    /// The function's index in its module, counting the imports.
    pub fn func_index(&self) -> u32 {
        self.func
    }

    /// What the name section calls the function, or else its first export.
    pub fn func_name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The offset in the module's binary of the instruction that trapped, or of the call. For a
    /// trap on entry, such as an exhausted stack, it is that of the function's body.
    pub fn module_offset(&self) -> usize {
        self.offset
    }

    /// The line of that place, from 1, if the module was loaded from text.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

/// It also names the file, if the module was loaded from one.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "function `{}`", Escaped(name))?,
            None => write!(f, "function {}", self.func)?,
        }
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, ", at {file}:{line}"),
            (Some(file), None) => write!(f, ", at offset {:#x} of {file}", self.offset),
            (None, Some(line)) => write!(f, ", at line {line}"),
            (None, None) => write!(f, ", at offset {:#x}", self.offset),
        }
    }
}
