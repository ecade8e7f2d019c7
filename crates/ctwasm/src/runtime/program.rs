//! What the instances of one module share.

use crate::backtrace::Frame;
use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::load::{Loaded, Source};
use crate::precompiled::{Precompiled, Settings};
use crate::{sys, workers};
use ctwasm_abi::Role;
use ctwasm_validate::{Item, ModuleInfo};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Modules with fewer bytes of code compile sooner than a thread wakes.
const PARALLEL_FROM: usize = 400;

/// Likewise for verifying alone, in bytes of machine code.
const VERIFY_IN_PARALLEL_FROM: usize = 64 << 10;

/// A module's runnable form.
pub(crate) struct Program {
    engine: Engine,
    code: Arc<sys::Code>,
    exports: HashMap<String, Item>,
    source: Source,
    made: Made,
}

/// Where a program's code comes from.
enum Made {
    /// From this engine's compiler, which took so long.
    Here(Duration),
    /// From a file.
    Earlier(Settings),
}

/// How long the phases after validation took.
#[derive(Clone, Copy, Debug)]
pub struct PhaseTimes {
    /// Optimising and compiling.
    pub compile: Duration,
    /// Verifying the machine code.
    pub verify: Duration,
}

impl Program {
    /// Compiles and verifies a module.
    pub(crate) fn build(engine: &Engine, Loaded { module, source }: Loaded) -> Result<Self> {
        let size: usize = module
            .info()
            .bodies
            .iter()
            .map(ExactSizeIterator::len)
            .sum();
        let wanted = engine.config().parallel_compilation && size >= PARALLEL_FROM;
        workers::parallel(wanted, |parallel| {
            let started = Instant::now();
            let image = (engine.compiler(parallel).compile(&module)).map_err(not_compiled)?;
            let compile_time = started.elapsed();
            let code = sys::Code::new(module, image, engine.signatures(), parallel)?;
            Ok(Self::new(engine, code, source, Made::Here(compile_time)))
        })
    }

    /// Verifies the code in `file`, whose module this is, or compiles afresh if that is for another
    /// engine.
    pub(crate) fn restore(engine: &Engine, loaded: Loaded, file: Precompiled) -> Result<Self> {
        let ours = engine.settings();
        // The verifier cannot tell whether code declassifies the values that the module says.
        let declassifies = !loaded.module.info().declassifications.is_empty();
        let usable = |(stored, _): &(Settings, _)| ours.admit(stored) && !declassifies;
        let Some((settings, image)) = file.image()?.filter(usable) else {
            return Self::build(engine, loaded);
        };
        let Loaded { module, source } = loaded;
        let wanted =
            engine.config().parallel_compilation && image.code.len() >= VERIFY_IN_PARALLEL_FROM;
        let verify = |parallel| sys::Code::new(module, image, engine.signatures(), parallel);
        let code = workers::parallel(wanted, verify)?;
        Ok(Self::new(engine, code, source, Made::Earlier(settings)))
    }

    pub(crate) fn serialize(&self) -> Vec<u8> {
        let settings = match &self.made {
            Made::Here(_) => self.engine.settings(),
            Made::Earlier(settings) => settings,
        };
        let code = &self.code;
        Precompiled::write(code.module().bytes(), settings, code.tables(), code.bytes())
    }

    pub(crate) fn is_restored(&self) -> bool {
        matches!(self.made, Made::Earlier(_))
    }

    fn new(engine: &Engine, code: sys::Code, source: Source, made: Made) -> Self {
        let exports = code.module().info().exports.iter();
        Self {
            engine: engine.clone(),
            exports: exports.map(|e| (e.name.clone(), e.item)).collect(),
            code: Arc::new(code),
            source,
            made,
        }
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    pub(crate) fn code(&self) -> &Arc<sys::Code> {
        &self.code
    }

    pub(crate) fn info(&self) -> &ModuleInfo {
        self.code.module().info()
    }

    pub(crate) fn export(&self, name: &str) -> Option<Item> {
        self.exports.get(name).copied()
    }

    pub(crate) fn times(&self) -> PhaseTimes {
        PhaseTimes {
            compile: match self.made {
                Made::Here(time) => time,
                Made::Earlier(_) => Duration::ZERO,
            },
            verify: self.code.verify_time(),
        }
    }

    /// The bytes of a data segment.
    pub(super) fn data(&self, segment: u32) -> &[u8] {
        &self.code.module().bytes()[self.info().data[segment as usize].bytes.clone()]
    }

    /// The frames that the machine code at `offset` stands for, innermost first.
    pub(super) fn frames_at(&self, offset: u32) -> impl Iterator<Item = Frame> {
        let (info, functions) = (self.info(), &self.code.tables().functions);
        let index = functions.partition_point(|function| function.range.end <= offset);
        let function = functions.get(index).filter(|f| f.range.contains(&offset));
        let calls = match function.map(|function| function.role) {
            Some(Role::Wasm(func)) => self.code.tables().positions.calls_at(func, offset),
            _ => Vec::new(),
        };
        calls.into_iter().rev().filter_map(|(func, offset)| {
            let body = (info.bodies).get(func.checked_sub(info.imported.funcs)? as usize)?;
            let offset = offset.map(|offset| offset as usize);
            let offset = offset.filter(|at| body.contains(at)).unwrap_or(body.start);
            // The definition of a builtin is no part of the module's source.
            (offset < self.code.module().bytes().len()).then(|| Frame {
                func,
                name: info.func_name(func).map(str::to_owned),
                offset,
                line: self.source.line(offset),
                file: self.source.file.clone(),
            })
        })
    }
}

fn not_compiled(error: ctwasm_compile::Error) -> Error {
    match error {
        ctwasm_compile::Error::Limit { .. } => Error::invalid(error),
        _ => Error::with(ErrorKind::Unsupported, error),
    }
}
