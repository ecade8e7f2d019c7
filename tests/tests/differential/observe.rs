//! What can be seen of an instance, in terms that the engines share.

use ctwasm::Trap;
use ctwasm_validate::{Item, ModuleInfo};
use ctwasm_wast::Value;

/// Why an instantiation or a call did not return.
#[derive(Debug, PartialEq)]
pub(crate) enum Stop {
    Trap(Trap),
    /// The stack ran out, at a depth that the standard leaves open.
    Exhausted,
    /// Anything else, which no generated module should cause.
    Error(String),
}

impl Stop {
    pub(crate) fn of(trap: Trap) -> Self {
        match trap {
            Trap::StackOverflow => Self::Exhausted,
            // wasmi has one code for both.
            Trap::UndefinedElement => Self::Trap(Trap::TableOutOfBounds),
            trap => Self::Trap(trap),
        }
    }
}

/// An instance in one of the engines. Each name is that of an export.
pub(crate) trait Subject {
    /// Fills the fuel up first.
    fn call(&mut self, name: &str, args: &[Value]) -> Result<Vec<Value>, Stop>;
    fn memory(&mut self, name: &str) -> Vec<u8>;
    fn global(&mut self, name: &str) -> Value;
    /// Whether each element is null.
    fn table(&mut self, name: &str) -> Vec<bool>;
}

/// Compares each memory, global and table.
pub(crate) fn compare_state(
    info: &ModuleInfo,
    left: &mut impl Subject,
    right: &mut impl Subject,
) -> Result<(), String> {
    for export in &info.exports {
        let name = &export.name;
        let equal = match export.item {
            Item::Func(_) => true,
            Item::Memory(_) => left.memory(name) == right.memory(name),
            Item::Global(_) => left.global(name) == right.global(name),
            Item::Table(_) => left.table(name) == right.table(name),
        };
        if !equal {
            return Err(format!("{:?} differs", export.item));
        }
    }
    Ok(())
}
