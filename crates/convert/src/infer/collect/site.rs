//! Places in the code.

use ctwasm_validate::ModuleInfo;

/// An instruction of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    pub func: u32,
    pub offset: usize,
}

impl Site {
    /// The start of a function's body, or of the module if the function is imported.
    pub(crate) fn start(info: &ModuleInfo, func: u32) -> Self {
        let defined = func.checked_sub(info.imported.funcs);
        let offset = defined.map_or(0, |index| info.bodies[index as usize].start);
        Self { func, offset }
    }
}
