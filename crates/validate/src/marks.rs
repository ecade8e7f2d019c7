//! The reserved names by which source code speaks to `infer`, and `infer`'s output to its host.

use crate::{Import, Item, Label, ModuleInfo, Mutability, ValType};

/// A function that `ctwasm.h` makes a plain module import. A call of it changes no value: it says
/// what is secret from there on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// `declassify(address, length)`: those bytes of memory 0 may be known.
    Declassify,
    /// `classify(address, length)`: those bytes of memory 0 are secret.
    Classify,
    /// `declassify_i32(value)` gives its argument, which may be known.
    DeclassifyI32,
    /// `declassify_i64(value)` gives its argument, which may be known.
    DeclassifyI64,
}

impl Mark {
    /// The module that marks are imported from.
    pub const MODULE: &str = "ctwasm:marks/v1";

    /// The mark that `import` is, if it has the name and the unlabelled type of one.
    pub fn of(info: &ModuleInfo, import: &Import) -> Option<Self> {
        use ValType::{I32, I64};
        let (Item::Func(func), Self::MODULE) = (import.item, import.module.as_str()) else {
            return None;
        };
        let ty = info.func_type(func);
        match (import.name.as_str(), ty.params(), ty.results()) {
            ("declassify", [I32, I32], []) => Some(Self::Declassify),
            ("classify", [I32, I32], []) => Some(Self::Classify),
            ("declassify_i32", [I32], [I32]) => Some(Self::DeclassifyI32),
            ("declassify_i64", [I64], [I64]) => Some(Self::DeclassifyI64),
            _ => None,
        }
    }
}

/// The public twin of memory 0, in which a module from `infer` keeps the public values that the
/// plain module kept among its secrets.
///
/// Whoever else writes memory 0 must keep the twin in step: fill the same range of `marks` with
/// [`SECRET`](Self::SECRET), or else write the same bytes to `values` and fill `marks` with zeros.
/// Whoever grows memory 0 grows both. Results depend on that; constant time does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicTwin {
    /// The memory that holds each public byte, at its own address.
    pub values: u32,
    /// The memory that holds a zero at the address of each public byte.
    pub marks: u32,
    /// The `i64` global in which the module says why it is about to run `unreachable`. It holds 0,
    /// [`SECRET_LOAD`](Self::SECRET_LOAD) plus an address, or [`NO_ROOM`](Self::NO_ROOM).
    pub fault: u32,
}

impl PublicTwin {
    /// The name of the export of [`values`](Self::values).
    pub const VALUES: &str = "ctwasm:twin/v1.values";
    /// The name of the export of [`marks`](Self::marks).
    pub const MARKS: &str = "ctwasm:twin/v1.marks";
    /// The name of the export of [`fault`](Self::fault).
    pub const FAULT: &str = "ctwasm:twin/v1.fault";

    /// A mark of a secret byte. So is any other but zero.
    pub const SECRET: u8 = 0xff;
    /// A load that must be public has met a secret byte.
    pub const SECRET_LOAD: u64 = 1 << 32;
    /// Memory 0 has grown, and the twin could not.
    pub const NO_ROOM: u64 = 2 << 32;

    /// The twin of a module that exports one, and defines each of its parts itself.
    pub fn of(info: &ModuleInfo) -> Option<Self> {
        let find = |name| Some(info.exports.iter().find(|e| e.name == name)?.item);
        let parts = (find(Self::VALUES)?, find(Self::MARKS)?, find(Self::FAULT)?);
        let (Item::Memory(values), Item::Memory(marks), Item::Global(fault)) = parts else {
            return None;
        };
        let is_own = |memory: u32| {
            memory >= info.imported.memories.max(1)
                && info.memories[memory as usize].label() == Label::Public
        };
        let global = info.globals[fault as usize];
        let fits = is_own(values)
            && is_own(marks)
            && values != marks
            && fault >= info.imported.globals
            && (global.content(), global.mutability()) == (ValType::I64, Mutability::Var);
        fits.then_some(Self {
            values,
            marks,
            fault,
        })
    }
}
