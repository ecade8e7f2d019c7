//! Modules, and their interfaces.

use crate::load::{Loaded, Loader};
use crate::{Engine, Error, ExternType, Result, Trust, runtime};
use ctwasm_validate::{Escaped, Export, Import, ModuleInfo};
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

/// A module that is validated and compiled, and whose machine code is verified to be constant-time
/// if it handles secrets. Clones share the code, which is freed with the last clone and instance.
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
        let path = path.as_ref();
        File::open(path)
            .map_err(Error::from)
            .and_then(|file| Self::from_reader(engine, file))
            .map_err(|error| error.at(Escaped(&path.to_string_lossy())))
    }

    /// Loads a module from a reader, as [`new`](Self::new) does. Reading a binary stops at its
    /// first invalid function.
    pub fn from_reader(engine: &Engine, mut reader: impl Read) -> Result<Self> {
        let mut loader = Loader::new(engine.config());
        let mut chunk = vec![0; 64 << 10];
        loop {
            match reader.read(&mut chunk) {
                Ok(0) => return Self::build(engine, loader.finish()?),
                Ok(len) => loader.push(&chunk[..len])?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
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
