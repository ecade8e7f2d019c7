//! What a script needs of an engine.

use crate::stop::Stop;
use crate::value::Value;
use ctwasm_validate::{ExternType, ValidModule};

/// A store of one of the engines.
pub trait Backend {
    /// A module that is ready to be instantiated.
    type Module: Clone;
    /// An instance.
    type Instance: Copy;
    /// A function, a table, a memory or a global.
    type Item: Copy;

    /// Makes a module ready.
    fn load(&mut self, module: ValidModule) -> Result<Self::Module, Stop>;

    /// Instantiates a module with an item for each of its imports.
    fn instantiate(
        &mut self,
        module: &Self::Module,
        imports: &[Self::Item],
    ) -> Result<Self::Instance, Stop>;

    /// What an instance exports as `name`.
    fn export(&self, instance: Self::Instance, name: &str) -> Option<Self::Item>;

    /// An item's type. For a table or a memory, the minimum is its present size.
    fn ty(&self, item: Self::Item) -> ExternType;

    /// Makes an item of the host: a function that only returns zeros, a table of nulls, a memory of
    /// zeros, or a global with these `bits`.
    fn make(&mut self, ty: ExternType, bits: u128) -> Result<Self::Item, Stop>;

    /// Calls a function with arguments of its types, or gives the value of a global.
    fn evaluate(&mut self, item: Self::Item, args: &[Value]) -> Result<Vec<Value>, Stop>;
}
