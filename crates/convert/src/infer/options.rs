//! What the user can tell `infer`.

use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{Escaped, Item, Label, ModuleInfo, ValType};
use std::collections::BTreeMap;

/// The options of [`infer`](crate::infer).
///
/// A function is named by its export, by its name in the name section (with or without `$`), by
/// its import (`name` or `module.name`), or by its index. Parameters count from 0.
#[derive(Clone, Debug, Default)]
pub struct InferOptions {
    pins: Vec<(String, u32, Label)>,
    pub(crate) public_memories: Vec<u32>,
    pub(crate) constant_data: bool,
    pub(crate) private_stack: bool,
    pub(crate) static_only: bool,
    pub(crate) declassified: Vec<String>,
    pub(crate) exports: Vec<String>,
    public_data: Vec<(String, u32)>,
}

/// The labels that the user has pinned, by function and parameter.
pub(crate) type Pins = BTreeMap<(u32, u32), Label>;

impl InferOptions {
    /// The defaults: no pin, every memory secret, and no assumption.
    pub fn new() -> Self {
        Self::default()
    }

    /// Pins a parameter secret, so that it is a leak if it would have to be public.
    #[must_use]
    pub fn secret_param(mut self, func: &str, index: u32) -> Self {
        self.pins.push((func.to_owned(), index, Label::Secret));
        self
    }

    /// Pins a parameter public, so that it is a leak to pass it a secret.
    #[must_use]
    pub fn public_param(mut self, func: &str, index: u32) -> Self {
        self.pins.push((func.to_owned(), index, Label::Public));
        self
    }

    /// Leaves a memory public, so that it is a leak to store a secret in it.
    #[must_use]
    pub fn public_memory(mut self, index: u32) -> Self {
        self.public_memories.push(index);
        self
    }

    /// Whether to assume that neither the host nor a pointer writes the module's read-only data.
    ///
    /// A load from it that must be public then reads a copy in a new, public memory, and traps if
    /// it leaves its data segment. If the assumption is false, it sees the original bytes.
    #[must_use]
    pub fn assume_constant_data(mut self, assume: bool) -> Self {
        self.constant_data = assume;
        self
    }

    /// Whether to assume that no stray pointer writes the stack: that a frame whose address does
    /// not escape is written only by its own function, and likewise a scalar variable that DWARF
    /// describes and whose own address is not taken.
    ///
    /// A slot that must be public is then kept in a local as well. If the assumption is false, a
    /// load of the slot sees what its function last stored there.
    #[must_use]
    pub fn assume_private_stack(mut self, assume: bool) -> Self {
        self.private_stack = assume;
        self
    }

    /// Whether to refuse a module that would need loads which are checked at run time.
    #[must_use]
    pub fn static_only(mut self, only: bool) -> Self {
        self.static_only = only;
        self
    }

    /// Says that a parameter points to public input, such as a length word or a public key.
    ///
    /// That takes no trust. The host must write the bytes that the module needs public with
    /// `Memory::write_public`, or the load of them traps.
    #[must_use]
    pub fn public_data(mut self, func: &str, index: u32) -> Self {
        self.public_data.push((func.to_owned(), index));
        self
    }

    /// Declassifies each secret that steers a branch or an address in `place`: a function, inlined
    /// or not, or `FILE:LINE`. What is inlined and where lines are is known from DWARF.
    ///
    /// The functions that reach such a place become trusted.
    #[must_use]
    pub fn declassify(mut self, place: &str) -> Self {
        self.declassified.push(place.to_owned());
        self
    }

    /// Keeps this export and what it reaches. Once one is named, the functions that are not named
    /// are no longer exported.
    #[must_use]
    pub fn export(mut self, name: &str) -> Self {
        self.exports.push(name.to_owned());
        self
    }

    /// The functions and the parameters that point to public data.
    pub(crate) fn resolve_data(&self, info: &ModuleInfo) -> Result<Vec<(u32, u32)>, ConvertError> {
        let resolve = |(name, index): &(String, u32)| match find_param(info, name, *index)? {
            (func, ValType::I32) => Ok((func, *index)),
            (_, ty) => refuse(format!(
                "parameter {index} of `{name}` has type {ty}, so it is no pointer"
            )),
        };
        self.public_data.iter().map(resolve).collect()
    }

    /// Checks the options against a module, and finds the functions that the pins name.
    pub(crate) fn resolve(&self, info: &ModuleInfo) -> Result<Pins, ConvertError> {
        for &index in &self.public_memories {
            match info.memories.get(index as usize).map(|ty| ty.label()) {
                Some(Label::Public) => {}
                Some(Label::Secret) => return refuse(format!("memory {index} is written secret")),
                None => return refuse(format!("the module has no memory {index}")),
            }
        }
        let mut pins = Pins::new();
        for (name, index, label) in &self.pins {
            let (func, ty) = find_param(info, name, *index)?;
            let what = format!("parameter {index} of `{name}`");
            match label {
                Label::Public if ty.is_secret() => {
                    return refuse(format!("{what} is written secret, and cannot be public"));
                }
                Label::Secret if ty.to_secret().is_none() => {
                    return refuse(format!("{what} has type {ty}, which is always public"));
                }
                _ if *pins.entry((func, *index)).or_insert(*label) != *label => {
                    return refuse(format!("{what} is pinned both secret and public"));
                }
                _ => {}
            }
        }
        Ok(pins)
    }
}

/// The error for an option that does not fit the module.
pub(crate) fn refuse<T>(message: String) -> Result<T, ConvertError> {
    let message = Escaped(&message).to_string();
    Err(ConvertError::new(ConvertErrorKind::Option, message))
}

fn find_param(info: &ModuleInfo, name: &str, index: u32) -> Result<(u32, ValType), ConvertError> {
    let Some(func) = find_func(info, name) else {
        return refuse(format!("the module has no function `{name}`"));
    };
    match info.func_type(func).params().get(index as usize) {
        Some(&ty) => Ok((func, ty)),
        None => refuse(format!(
            "`{name}` has no parameter {index}; they count from 0"
        )),
    }
}

pub(crate) fn find_func(info: &ModuleInfo, name: &str) -> Option<u32> {
    let bare = name.strip_prefix('$').unwrap_or(name);
    let exports = info.exports.iter().filter(|export| export.name == name);
    let named = info.func_names.iter().filter(|(_, known)| *known == bare);
    let imports = info.imports.iter();
    let imports = imports.filter(|i| i.name == name || format!("{}.{}", i.module, i.name) == name);
    let index = name.parse().ok().filter(|&i| i < info.funcs.len() as u32);
    (exports.map(|export| export.item))
        .chain(named.map(|(&func, _)| Item::Func(func)))
        .chain(imports.map(|import| import.item))
        .find_map(|item| match item {
            Item::Func(func) => Some(func),
            _ => None,
        })
        .or(index)
}
