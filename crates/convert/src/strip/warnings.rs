//! The guarantees that a module loses with its labels.

use crate::names::Names;
use crate::references::{References, initial_entries};
use crate::{ConvertError, sections};
use ctwasm_validate::{Escaped, Item, Label, ModuleInfo, PublicTwin, Trust, ValType, ValidModule};
use std::fmt;

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// An indirect call, whose check at run time sees no labels.
    IndirectCall,
    /// An imported untrusted function, which any function now satisfies.
    UntrustedImport,
    /// A secret memory that is imported or exported. Only when paranoid.
    SecretMemory,
    /// A secret global that is imported or exported. Only when paranoid.
    SecretGlobal,
    /// A trusted function that is imported, exported or in an exposed table. Only when paranoid.
    TrustedFunction,
    /// A memory with a public twin, which the host must now keep in step with its own writes.
    PublicTwin,
}

/// A place where erasing the labels loses a guarantee. It displays as one line, which is safe to
/// show on a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Escaped(&self.message).fmt(f)
    }
}

pub(super) fn find(module: &ValidModule, paranoid: bool) -> Result<Vec<Warning>, ConvertError> {
    let info = module.info();
    let names = Names::new(info, &sections::split(module.bytes())?);
    let references = References::new(module)?;
    let mut warnings = Vec::new();
    let mut warn = |kind, message| warnings.push(Warning { kind, message });

    let is_labelled = info.has_secrets || info.types.iter().any(|t| t.trust() == Trust::Untrusted);
    for call in references.calls.iter().filter(|_| is_labelled) {
        let message = format!(
            "the `call_indirect` in `{}` at offset {:#x} no longer checks the labels and the trust \
             of its callee",
            names.func(call.func),
            call.offset
        );
        warn(WarningKind::IndirectCall, message);
    }
    for import in &info.imports {
        if matches!(import.item, Item::Func(f) if info.func_type(f).trust() == Trust::Untrusted) {
            let message = format!(
                "the untrusted function imported as `{}.{}` can now be any function, even one that \
                 leaks",
                import.module, import.name
            );
            warn(WarningKind::UntrustedImport, message);
        }
    }
    let exposed = info.exports.iter().any(|e| e.item == Item::Memory(0));
    if PublicTwin::of(info).is_some() && (exposed || info.imported.memories > 0) {
        let message = format!(
            "memory 0 has a public twin: the host must fill `{}` with ones wherever it writes, or \
             the module may compute with the bytes that were there before",
            PublicTwin::MARKS
        );
        warn(WarningKind::PublicTwin, message);
    }
    if !paranoid {
        return Ok(warnings);
    }

    let imports = info.imports.iter();
    let imports = imports.map(|i| (i.item, format!("imported as `{}.{}`", i.module, i.name)));
    let exports = info.exports.iter();
    let exports = exports.map(|e| (e.item, format!("exported as `{}`", e.name)));
    let reachable = (0..).zip(reachable_by_reference(info, &references));
    let reachable = reachable.filter(|&(_, reachable)| reachable).map(|(f, _)| {
        let how = format!("`{}`, in an exposed table or reference,", names.func(f));
        (Item::Func(f), how)
    });
    for (item, how) in imports.chain(exports).chain(reachable) {
        let (kind, what) = match item {
            Item::Memory(i) if info.memories[i as usize].label() == Label::Secret => {
                (WarningKind::SecretMemory, "secret memory")
            }
            Item::Global(i) if info.globals[i as usize].content().is_secret() => {
                (WarningKind::SecretGlobal, "secret global")
            }
            Item::Func(f) if info.func_type(f).trust() == Trust::Trusted => {
                (WarningKind::TrustedFunction, "trusted function")
            }
            _ => continue,
        };
        warn(
            kind,
            format!("the {what} {how} lets the host reach secrets"),
        );
    }
    Ok(warnings)
}

/// For each function, whether the host may come by a reference to it.
fn reachable_by_reference(info: &ModuleInfo, references: &References) -> Vec<bool> {
    let mut exposed = vec![false; info.tables.len()];
    // Where the code can move references out, any of them may get there.
    let mut any = false;
    let imports = info.imports.iter().map(|import| (import.item, true));
    let exports = info.exports.iter().map(|export| (export.item, false));
    for (item, imported) in imports.chain(exports) {
        any |= match item {
            Item::Table(table) => {
                exposed[table as usize] = true;
                let holds_funcs = info.tables[table as usize].element() == ValType::FuncRef;
                holds_funcs && references.written[table as usize]
            }
            Item::Global(global) => info.globals[global as usize].content() == ValType::FuncRef,
            Item::Func(f) if imported => info.func_type(f).params().contains(&ValType::FuncRef),
            Item::Func(f) => info.func_type(f).results().contains(&ValType::FuncRef),
            Item::Memory(_) => false,
        };
    }
    let mut reachable = vec![false; info.funcs.len()];
    let entries = initial_entries(info, |table| exposed[table as usize]);
    for func in entries.chain(references.taken().filter(|_| any)) {
        reachable[func as usize] = true;
    }
    reachable
}
