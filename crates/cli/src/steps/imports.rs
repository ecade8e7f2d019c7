//! Finds every import that nothing will satisfy, before any module is compiled.

use crate::failure::{Failure, Result};
use crate::system::system;
use ctwasm_validate::{Escaped, ExternType, Import, Item, Mark, ModuleInfo};
use std::collections::{BTreeSet, HashMap, HashSet};

/// How many imports an error lists, and how many modules its help names.
const LISTED: usize = 200;

/// The names that each preloaded module exports.
#[derive(Default)]
pub(super) struct Preloaded<'a>(HashMap<&'a str, HashSet<&'a str>>);

impl<'a> Preloaded<'a> {
    pub(super) fn add(&mut self, name: &'a str, info: &'a ModuleInfo) {
        let exports = info.exports.iter().map(|export| export.name.as_str());
        self.0.insert(name, exports.collect());
    }

    /// The imports of `info` that are neither preloaded nor made to fit.
    pub(super) fn missing(&self, info: &'a ModuleInfo, stub_funcs: bool) -> Vec<Missing<'a>> {
        let missing = info.imports.iter().filter_map(|import| {
            let exports = self.0.get(import.module.as_str());
            let is_made = match import.item {
                Item::Func(_) => stub_funcs || Mark::of(info, import).is_some(),
                _ => exports.is_none(),
            };
            let is_exported = exports.is_some_and(|names| names.contains(import.name.as_str()));
            (!is_made && !is_exported).then(|| Missing {
                import,
                ty: ExternType::of(info, import.item),
                is_preloaded: exports.is_some(),
            })
        });
        missing.collect()
    }
}

pub(super) struct Missing<'a> {
    import: &'a Import,
    ty: ExternType,
    /// Whether its module is there, and lacks only this export.
    is_preloaded: bool,
}

impl Missing<'_> {
    fn show(&self) -> String {
        let (module, name) = (Escaped(&self.import.module), Escaped(&self.import.name));
        format!("unknown import \"{module}\" \"{name}\" {}", self.ty)
    }

    fn help(&self) -> String {
        let module = Escaped(&self.import.module);
        if self.is_preloaded {
            format!("the module `{module}` has no such export")
        } else if self.import.module.starts_with("wasi_") || self.import.module.starts_with("wasi:")
        {
            "there is no WASI here: a module gets no files, clock or other system calls".to_owned()
        } else {
            format!("link a module that exports it with `--preload {module}=FILE`")
        }
    }
}

/// Fails with all of `missing`, unless there are none.
pub(super) fn refuse(missing: &[Missing<'_>]) -> Result {
    let listed = &missing[..missing.len().min(LISTED)];
    let mut failure = match missing {
        [] => return Ok(()),
        [only] => Failure::rejected(only.show()),
        _ => {
            let title = Failure::rejected(format!("{} imports are missing", missing.len()));
            listed.iter().map(Missing::show).fold(title, Failure::note)
        }
    };
    if missing.len() > LISTED {
        let rest = missing.len() - LISTED;
        let command = system().command();
        failure = failure.note(format!("and {rest} more, which `{command} check` lists"));
    }
    let helps: BTreeSet<String> = listed.iter().map(Missing::help).collect();
    failure = helps.into_iter().fold(failure, Failure::help);
    if missing.iter().any(|m| matches!(m.ty, ExternType::Func(_))) {
        failure = failure.help("`--stub-imports` makes each missing function trap when called");
    }
    Err(failure)
}
