//! The words of a report: what happens to a secret, and what the user can do about it.

use crate::infer::collect::{Input, Origin};
use crate::infer::flow::event::{Event, Misuse};
use ctwasm_validate::Escaped;

/// What would give a module its labelling.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Remedy {
    /// Checks at run time, which the user has refused.
    Checks,
    /// A change to the source, or the user's word that a value may be known.
    Source,
}

/// The advice for a secret that starts at `source` and reaches `misuse` in `place`, a line for
/// each likely cause.
pub(super) fn help(
    input: &Input<'_>,
    remedy: Remedy,
    source: Option<Event>,
    misuse: Misuse,
    place: &str,
) -> String {
    let options = input.options;
    if remedy == Remedy::Checks {
        let assumption = match source {
            Some(Event::Load(Origin::Data)) if !options.constant_data => {
                "\nor, if nothing ever writes that data, say so with `--assume-constant-data`"
            }
            Some(Event::Load(Origin::Frame)) if !options.private_stack => {
                "\nor, if no stray pointer writes that frame, say so with `--assume-private-stack`"
            }
            _ => "",
        };
        return format!(
            "the value is public, but lies among secrets: without `--static`, its load is checked at run time{assumption}"
        );
    }
    let (_, fix) = misuse.describe();
    let Some(Event::Load(origin)) = source else {
        return fix.to_owned();
    };
    let mut lines = vec![fix.to_owned()];
    if let Origin::Input { func, index } = origin {
        let name = input.name(func);
        let (shown, flag) = (
            Escaped(&name),
            Escaped(name.strip_prefix("func ").unwrap_or(&name)),
        );
        let also = if options.static_only {
            ", without `--static`"
        } else {
            ""
        };
        lines.push(format!(
            "it comes from what parameter {index} of `{shown}` points to: if that is public, say so with `--public-data {flag}:{index}`{also}"
        ));
    }
    if misuse.steers() {
        lines.push(format!(
            "if it is revealed on purpose, as a verdict is, say so with `--declassify {}`",
            Escaped(place)
        ));
    }
    lines.join("\n")
}

impl Misuse {
    /// What the secret reaches, and what to do about it.
    pub(super) fn describe(self) -> (&'static str, &'static str) {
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
            Self::Twin => (
                "a store that is taken for a public counter or pointer",
                "keep the secret out of that field, or give it a function of its own",
            ),
        }
    }
}

impl Event {
    pub(crate) fn describe(self, name: impl Fn(u32) -> String) -> String {
        let callee_name = |callee: Option<u32>| match callee {
            Some(func) => format!("`{}`", Escaped(&name(func))),
            None => "an indirect call".to_owned(),
        };
        match self {
            Self::Load(Origin::Memory | Origin::Input { .. }) => {
                "is loaded from secret memory".to_owned()
            }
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
}
