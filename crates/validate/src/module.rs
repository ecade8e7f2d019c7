//! A module that has passed validation.

use crate::encoding::read_val_type;
use crate::link::{link, renumbered};
use crate::{Error, ModuleInfo, OpReader, ValType};
use std::fmt;
use std::ops::Deref;

/// A module that obeys every rule. It owns the bytes that were checked, so that exactly those are
/// compiled. Its declarations and its bodies are those of the module with its builtins linked in.
#[derive(Clone, Debug)]
pub struct ValidModule(Decoded);

impl ValidModule {
    pub(crate) fn new(mut checked: Decoded) -> Self {
        checked.numbers = link(&mut checked.info, checked.bytes.len());
        Self(checked)
    }

    /// The index of the function that the module's bytes call `func`.
    pub fn linked_index(&self, func: u32) -> u32 {
        renumbered(&self.numbers, func)
    }
}

impl Deref for ValidModule {
    type Target = Decoded;

    fn deref(&self) -> &Decoded {
        &self.0
    }
}

/// A module that obeys WebAssembly's rules, and perhaps not those of secrecy and trust.
#[derive(Clone)]
pub struct Decoded {
    bytes: Vec<u8>,
    info: ModuleInfo,
    /// The index that linking gave each function that the bytes import, if it changed any.
    numbers: Vec<u32>,
}

/// The locals and the code of a function.
#[derive(Clone, Debug)]
pub struct Body<'a> {
    /// The locals after the parameters, as runs of one type.
    pub locals: Vec<(u32, ValType)>,
    /// The instructions, up to the function's own `end`.
    pub ops: OpReader<'a>,
}

impl Decoded {
    pub(crate) fn new(bytes: Vec<u8>, info: ModuleInfo) -> Self {
        Self {
            bytes,
            info,
            numbers: Vec::new(),
        }
    }

    /// The module in the binary format, with its labels.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The module's declarations.
    pub fn info(&self) -> &ModuleInfo {
        &self.info
    }

    /// The body of function `func`, an index that counts the imports.
    ///
    /// # Panics
    ///
    /// If the module does not define that function.
    pub fn body(&self, func: u32) -> Body<'_> {
        let range = self.info.bodies[(func - self.info.imported.funcs) as usize].clone();
        let definition = self.info.definition(func);
        let code = definition.unwrap_or_else(|| &self.bytes[range.clone()]);
        let mut ops = OpReader::new(code, range.start);
        ops.numbers = &self.numbers;
        let reader = &mut ops.reader;
        let mut read_locals = || -> Result<_, Error> {
            (0..reader.read_var_u32()?)
                .map(|_| Ok((reader.read_var_u32()?, read_val_type(reader)?)))
                .collect()
        };
        Body {
            locals: read_locals().expect("the validator has read these bytes"),
            ops,
        }
    }
}

impl fmt::Debug for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoded")
            .field("size", &self.bytes.len())
            .field("functions", &self.info.funcs.len())
            .finish_non_exhaustive()
    }
}
