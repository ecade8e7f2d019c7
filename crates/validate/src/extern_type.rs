//! The type of an import or an export, and when an export fits an import.

use crate::{FuncType, GlobalType, Item, Label, MemoryType, ModuleInfo, Mutability, TableType};
use std::fmt;

/// The type of an [`Extern`]. It displays as in the text format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExternType {
    /// A function's type.
    Func(FuncType),
    /// A table's type.
    Table(TableType),
    /// A memory's type.
    Memory(MemoryType),
    /// A global's type.
    Global(GlobalType),
}

impl ExternType {
    /// The type of a module's own `item`.
    #[doc(hidden)]
    pub fn of(info: &ModuleInfo, item: Item) -> Self {
        match item {
            Item::Func(index) => Self::Func(info.func_type(index).clone()),
            Item::Table(index) => Self::Table(info.tables[index as usize]),
            Item::Memory(index) => Self::Memory(info.memories[index as usize]),
            Item::Global(index) => Self::Global(info.globals[index as usize]),
        }
    }

    /// Whether an item of this type can be imported as `import`. Labels and trust match exactly.
    #[doc(hidden)]
    pub fn satisfies(&self, import: &Self) -> bool {
        let within = |maximum: Option<u64>, allowed: Option<u64>| {
            allowed.is_none_or(|allowed| maximum.is_some_and(|maximum| maximum <= allowed))
        };
        match (self, import) {
            (Self::Table(given), Self::Table(wanted)) => {
                given.element() == wanted.element()
                    && given.minimum() >= wanted.minimum()
                    && within(given.maximum(), wanted.maximum())
            }
            (Self::Memory(given), Self::Memory(wanted)) => {
                given.label() == wanted.label()
                    && given.minimum() >= wanted.minimum()
                    && within(given.maximum(), wanted.maximum())
            }
            _ => self == import,
        }
    }
}

impl fmt::Display for ExternType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limits = |minimum: u64, maximum: Option<u64>| match maximum {
            Some(maximum) => format!("{minimum} {maximum}"),
            None => minimum.to_string(),
        };
        match self {
            Self::Func(ty) => ty.fmt(f),
            Self::Table(ty) => {
                let limits = limits(ty.minimum(), ty.maximum());
                write!(f, "(table {limits} {})", ty.element())
            }
            Self::Memory(ty) => {
                let limits = limits(ty.minimum(), ty.maximum());
                match ty.label() {
                    Label::Public => write!(f, "(memory {limits})"),
                    Label::Secret => write!(f, "(memory secret {limits})"),
                }
            }
            Self::Global(ty) => match ty.mutability() {
                Mutability::Const => write!(f, "(global {})", ty.content()),
                Mutability::Var => write!(f, "(global (mut {}))", ty.content()),
            },
        }
    }
}
