//! A leak as the user sees it: the chain from a secret to a place that needs a public value.

use ctwasm_validate::Escaped;
use std::fmt;

/// What needs a public value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Misuse {
    Branch,
    Address,
    Length,
    Division,
    Float,
    Callee,
    Table,
    Fill,
    Shift,
    PublicMemory,
    Import,
    Pinned,
    FixedType,
}

impl Misuse {
    /// What the secret reaches, and what to do about it.
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Branch => (
                "a branch",
                "compute both sides and choose with a mask; if the source does, the compiler \
                 added this branch",
            ),
            Self::Address => (
                "an address",
                "read every entry and keep one with a mask, or compute the value without a table",
            ),
            Self::Length => (
                "a size",
                "work on a length that is public, and mask the rest",
            ),
            Self::Division => (
                "a division",
                "a division's time depends on its operands: multiply by a reciprocal and shift",
            ),
            Self::Float => (
                "a floating-point value",
                "floats are always public: use integers, or `--public-memory` if the memory \
                 holds no secret",
            ),
            Self::Callee => (
                "the target of an indirect call",
                "call every candidate and choose the result with a mask",
            ),
            Self::Table => (
                "a table or a reference",
                "tables and references are always public",
            ),
            Self::Fill => (
                "the value of `memory.fill`",
                "store the bytes in a loop; `-fno-builtin` stops clang from making it a fill",
            ),
            Self::Shift => (
                "the count of a vector shift",
                "shift by each power of two and choose with a mask, or shift scalars",
            ),
            Self::PublicMemory => ("a public memory", "keep it in a secret memory"),
            Self::Import => (
                "a public import",
                "an import keeps its type: label it in the module, or pin a function's \
                 parameter with `--secret`",
            ),
            Self::Pinned => (
                "a parameter that is pinned public",
                "pass a public value, or remove the pin",
            ),
            Self::FixedType => (
                "an indirect call whose type is fixed",
                "label the type: it is shared with an import, or only its labels tell it from \
                 another",
            ),
        }
    }
}

/// Where a load reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Memory,
    /// A data segment that is not known to stay as it is.
    Data,
    /// A stack frame whose address stays in its function.
    Frame,
    /// A stack frame that is indexed, or whose address leaves its function.
    OpenFrame,
}

/// Something that happens to a secret on its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    Load(Origin),
    Store,
    Pinned(u32),
    WrittenParam(u32),
    Written,
    Argument { callee: Option<u32>, index: u32 },
    Result { callee: Option<u32> },
    GlobalGet(u32),
    GlobalSet(u32),
}

impl Event {
    pub(super) fn describe(self, name: impl Fn(u32) -> String) -> String {
        let callee_name = |callee: Option<u32>| match callee {
            Some(func) => format!("`{}`", Escaped(&name(func))),
            None => "an indirect call".to_owned(),
        };
        match self {
            Self::Load(Origin::Memory) => "is loaded from secret memory".to_owned(),
            Self::Load(Origin::Data) => "is loaded from a data segment".to_owned(),
            Self::Load(_) => "is loaded from the stack frame".to_owned(),
            Self::Store => "is stored to memory".to_owned(),
            Self::Pinned(index) => format!("is parameter {index}, which is pinned secret"),
            Self::WrittenParam(index) => format!("is parameter {index}, which is written secret"),
            Self::Written => "is written secret".to_owned(),
            Self::Argument { callee, index } => {
                format!("is passed to {} as parameter {index}", callee_name(callee))
            }
            Self::Result { callee } => format!("comes back from {}", callee_name(callee)),
            Self::GlobalGet(global) => format!("is read from global {global}"),
            Self::GlobalSet(global) => format!("is written to global {global}"),
        }
    }

    /// Advice for a chain that starts here, if its value may be no secret at all.
    fn doubt(self) -> Option<&'static str> {
        match self {
            Self::Load(Origin::Data) => Some(
                "if nothing ever writes that data, it is public: say so with \
                 `--assume-constant-data`",
            ),
            Self::Load(Origin::Frame) => Some(
                "if no stray pointer writes that frame, its slots can be public: say so with \
                 `--assume-private-stack`",
            ),
            Self::Load(Origin::OpenFrame) => Some(
                "that frame is indexed or its address escapes, so all of it is secret: if this \
                 value is public, keep it in a plain variable, and compile with `-O1` \
                 or higher, or with `-g` for `--assume-private-stack`",
            ),
            _ => None,
        }
    }
}

/// One link in the chain of a [`Leak`]. It displays as what happens to the value there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub(super) what: String,
    pub(super) function: String,
    pub(super) offset: usize,
    pub(super) source: Option<(String, u32)>,
}

impl Step {
    /// The function's name, or `func N` if it has none. It is not escaped.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The offset of the instruction in the input.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The source file, if the module has DWARF for the instruction. It is not escaped.
    pub fn file(&self) -> Option<&str> {
        self.source.as_ref().map(|(file, _)| file.as_str())
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<u32> {
        self.source.as_ref().map(|&(_, line)| line)
    }

    fn place(&self) -> String {
        let function = Escaped(&self.function);
        match &self.source {
            Some((file, line)) => format!("in `{function}` at {}:{line}", Escaped(file)),
            None => format!("in `{function}` at offset {:#x}", self.offset),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the value {}", self.what)
    }
}

/// A place where a secret reaches something that must be public. It displays as a headline, and
/// with `{:#}` as the whole report.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leak {
    misuse: Misuse,
    steps: Vec<Step>,
    help: &'static str,
}

impl Leak {
    /// A leak along `steps`, from `source` to the instruction `sink`.
    pub(super) fn new(
        misuse: Misuse,
        source: Option<Event>,
        mut steps: Vec<Step>,
        mut sink: Step,
    ) -> Self {
        let (reached, help) = misuse.describe();
        sink.what = format!("reaches {reached}");
        steps.push(sink);
        Self {
            misuse,
            steps,
            help: source.and_then(Event::doubt).unwrap_or(help),
        }
    }

    /// The chain: the secret's source first, and last the place that needs it public.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// What to do about it.
    pub fn help(&self) -> &str {
        self.help
    }
}

impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a secret reaches {}", self.misuse.describe().0)?;
        if let Some(sink) = self.steps.last() {
            write!(f, " {}", sink.place())?;
        }
        if f.alternate() {
            for step in &self.steps {
                write!(f, "\n  {}: {step}", step.place())?;
            }
            write!(f, "\n  help: {}", self.help)?;
        }
        Ok(())
    }
}
