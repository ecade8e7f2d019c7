//! Modules, and their interfaces.

use crate::load::{Loaded, Loader};
use crate::precompiled::Precompiled;
use crate::{Engine, Error, ExternType, Result, Trust, runtime};
use ctwasm_validate::{Escaped, Export, Import, ModuleInfo};
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// A module that is validated and compiled, and whose machine code is verified to keep inside its
/// sandbox and to be constant-time. Clones share the code, which is freed with the last clone and instance.
#[derive(Clone)]
pub struct Module(Arc<runtime::Program>);

impl Module {
    /// Loads a module in the text or the binary format, told apart by content.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Invalid`](crate::ErrorKind::Invalid) if it breaks a rule of the language or the
    /// engine's policy, and [`ErrorKind::Verification`](crate::ErrorKind::Verification) if its
    /// machine code cannot be shown to be constant-time.
    pub fn new(engine: &Engine, source: impl AsRef<[u8]>) -> Result<Self> {
        let mut loader = Loader::new(engine.config());
        loader.push(source.as_ref())?;
        Self::build(engine, loader.finish()?)
    }

    /// Loads a module from a file, as [`new`](Self::new) does. An error names the file.
    pub fn from_file(engine: &Engine, path: impl AsRef<Path>) -> Result<Self> {
        with_file(path.as_ref(), |file, name| {
            Self::build(engine, Loader::new(engine.config()).read(file)?.named(name))
        })
    }

    /// Loads a module from a reader, as [`new`](Self::new) does. Reading a binary stops at its
    /// first invalid function.
    pub fn from_reader(engine: &Engine, reader: impl Read) -> Result<Self> {
        Self::build(engine, Loader::new(engine.config()).read(reader)?)
    }

    /// The module with its machine code, for [`deserialize`](Self::deserialize) to load without
    /// compiling.
    ///
    /// # Errors
    ///
    /// None at present.
    pub fn serialize(&self) -> Result<Vec<u8>> {
        Ok(self.0.serialize())
    }

    /// Loads what [`serialize`](Self::serialize) or `ctwasm-jit compile` wrote.
    ///
    /// This is safe for any bytes, since the module is validated and its machine code verified as
    /// at any load. That shows the code to be confined and constant-time. It does not show that the
    /// code computes what the module says: whoever can write the bytes chooses the results.
    ///
    /// The module is compiled afresh if its code is from another release, is for another target or
    /// configuration, or needs a CPU feature that the engine lacks; and always if the engine is
    /// [interruptible](crate::Config::interruptible) or the module declassifies.
    /// [`is_precompiled`](Self::is_precompiled) tells.
    ///
    /// ```
    /// # fn main() -> ctwasm::Result<()> {
    /// use ctwasm::{Engine, Module};
    ///
    /// let bytes = Module::new(&Engine::default(), r#"(func (export "f"))"#)?.serialize()?;
    /// let module = Module::deserialize(&Engine::default(), &bytes)?;
    /// assert!(module.get_export("f").is_some());
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new). Damaged bytes are [`ErrorKind::Invalid`](crate::ErrorKind::Invalid).
    pub fn deserialize(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let file = Precompiled::open(bytes.as_ref())?;
        let loaded = Loader::new(engine.config()).binary(file.module())?;
        Self::restore(engine, loaded, file)
    }

    /// Loads a file as [`deserialize`](Self::deserialize) does. An error names the file.
    pub fn deserialize_file(engine: &Engine, path: impl AsRef<Path>) -> Result<Self> {
        with_file(path.as_ref(), |mut file, name| {
            // A device may never end, so the rest is read only after a start that fits.
            let mut bytes = Vec::new();
            file.by_ref().take(64).read_to_end(&mut bytes)?;
            if Precompiled::is_start(&bytes) {
                (file.take(Precompiled::MAX_SIZE as u64)).read_to_end(&mut bytes)?;
            }
            let file = Precompiled::open(&bytes)?;
            let loaded = Loader::new(engine.config()).binary(file.module())?;
            Self::restore(engine, loaded.named(name), file)
        })
    }

    /// Whether the machine code was [deserialized](Self::deserialize), and not compiled. If not, a
    /// cache does well to [`serialize`](Self::serialize) the module again.
    pub fn is_precompiled(&self) -> bool {
        self.0.is_restored()
    }

    pub(crate) fn restore(engine: &Engine, loaded: Loaded, file: Precompiled) -> Result<Self> {
        Ok(Self(Arc::new(runtime::Program::restore(
            engine, loaded, file,
        )?)))
    }

    pub(crate) fn build(engine: &Engine, loaded: Loaded) -> Result<Self> {
        Ok(Self(Arc::new(runtime::Program::build(engine, loaded)?)))
    }

    /// The engine that compiled the module.
    pub fn engine(&self) -> &Engine {
        self.0.engine()
    }

    /// The imports, in the order in which [`Instance::new`](crate::Instance::new) takes them.
    pub fn imports(&self) -> impl ExactSizeIterator<Item = ImportType<'_>> {
        let info = self.0.info();
        let imports = info.imports.iter();
        imports.map(move |import| ImportType { info, import })
    }

    /// The exports.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = ExportType<'_>> {
        let info = self.0.info();
        let exports = info.exports.iter();
        exports.map(move |export| ExportType { info, export })
    }

    /// The type of the export called `name`.
    pub fn get_export(&self, name: &str) -> Option<ExternType> {
        Some(ExternType::of(self.0.info(), self.0.export(name)?))
    }

    /// Whether a secret type, memory or operator occurs in the module. One that has none is plain
    /// WebAssembly, and promises nothing about timing.
    pub fn has_secrets(&self) -> bool {
        self.0.info().has_secrets
    }

    /// Whether each function that the module defines or imports is untrusted, as
    /// [`Config::require_untrusted`](crate::Config::require_untrusted) demands.
    pub fn is_untrusted(&self) -> bool {
        let info = self.0.info();
        (0..info.funcs.len() as u32).all(|func| info.func_type(func).trust() == Trust::Untrusted)
    }

    pub(crate) fn program(&self) -> &Arc<runtime::Program> {
        &self.0
    }
}

/// Gives `load` the open file and its name for messages, and puts that name before any error.
fn with_file(path: &Path, load: impl FnOnce(File, &str) -> Result<Module>) -> Result<Module> {
    let name = Escaped(&path.to_string_lossy()).to_string();
    let loaded = File::open(path)
        .map_err(Error::from)
        .and_then(|file| load(file, &name));
    loaded.map_err(|error| error.at(name))
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module")
            .field("imports", &self.imports().collect::<Vec<_>>())
            .field("exports", &self.exports().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

/// An import of a [`Module`].
#[derive(Clone, Copy)]
pub struct ImportType<'a> {
    info: &'a ModuleInfo,
    import: &'a Import,
}

impl<'a> ImportType<'a> {
    /// The first part of its name.
    pub fn module(&self) -> &'a str {
        &self.import.module
    }

    /// The second part of its name.
    pub fn name(&self) -> &'a str {
        &self.import.name
    }

    /// Its type.
    pub fn ty(&self) -> ExternType {
        ExternType::of(self.info, self.import.item)
    }
}

impl fmt::Debug for ImportType<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (module, name, ty) = (self.module(), self.name(), self.ty());
        write!(f, "(import {module:?} {name:?} {ty})")
    }
}

/// An export of a [`Module`].
#[derive(Clone, Copy)]
pub struct ExportType<'a> {
    info: &'a ModuleInfo,
    export: &'a Export,
}

impl<'a> ExportType<'a> {
    /// Its name.
    pub fn name(&self) -> &'a str {
        &self.export.name
    }

    /// Its type.
    pub fn ty(&self) -> ExternType {
        ExternType::of(self.info, self.export.item)
    }
}

impl fmt::Debug for ExportType<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(export {:?} {})", self.name(), self.ty())
    }
}
