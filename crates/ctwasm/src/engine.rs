//! What the modules and stores of one configuration share.

use crate::pool::{self, Pool};
use crate::precompiled::Settings;
use crate::sys::{self, Signatures};
use crate::{BoundsChecks, Config, Error, ErrorKind, Result};
use ctwasm_abi::Bounds;
use ctwasm_compile::{Compiler, Options};
use std::fmt;
use std::sync::Arc;

/// A compiler for this machine, with a [`Config`]. Clones share it.
///
/// A [`Module`](crate::Module) runs only in a [`Store`](crate::Store) of the engine that compiled it.
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

struct Shared {
    config: Config,
    bounds: Bounds,
    settings: Settings,
    serial_compiler: Compiler,
    parallel_compiler: Compiler,
    signatures: Arc<Signatures>,
    reservations: Pool,
}

impl Engine {
    /// An engine with these settings.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] if the CPU lacks SSE4.2 or the system is unsuitable, as any
    /// but Linux on x86-64 and aarch64 is.
    pub fn new(config: &Config) -> Result<Self> {
        sys::prepare_process()?;
        let ample = pool::has_ample_address_space();
        let mut config = config.clone();
        // glibc reserves 64 MiB for each thread that allocates, so on a machine with many cores the
        // compiler's threads alone would use up a limited address space.
        config.parallel_compilation &= ample;
        let bounds = match config.bounds_checks {
            BoundsChecks::GuardPages => Bounds::Guard,
            BoundsChecks::Auto if ample => Bounds::Guard,
            BoundsChecks::Auto | BoundsChecks::Explicit => Bounds::Explicit,
        };
        let options = |parallel| Options {
            disabled: config.disabled_cpu_features.clone(),
            bounds,
            interruptible: config.interruptible,
            optimize: config.optimize,
            skipped: config.skipped_passes.clone(),
            parallel,
            ..Options::default()
        };
        let compiler = |parallel| {
            Compiler::new(&options(parallel)).map_err(|e| Error::with(ErrorKind::Unsupported, e))
        };
        Ok(Self(Arc::new(Shared {
            serial_compiler: compiler(false)?,
            parallel_compiler: compiler(true)?,
            settings: Settings::new(&options(false))?,
            signatures: Signatures::new(),
            reservations: Pool::new(bounds, config.lock_secret_memories),
            config,
            bounds,
        })))
    }

    /// How this engine's code keeps in bounds: never [`BoundsChecks::Auto`], but what that chose.
    pub fn bounds_checks(&self) -> BoundsChecks {
        match self.bounds() {
            Bounds::Guard => BoundsChecks::GuardPages,
            Bounds::Explicit => BoundsChecks::Explicit,
        }
    }

    /// Whether `a` and `b` are clones of one engine.
    pub fn same(a: &Self, b: &Self) -> bool {
        Arc::ptr_eq(&a.0, &b.0)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.0.config
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.0.bounds
    }

    pub(crate) fn compiler(&self, parallel: bool) -> &Compiler {
        match parallel {
            true => &self.0.parallel_compiler,
            false => &self.0.serial_compiler,
        }
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(crate) fn signatures(&self) -> &Arc<Signatures> {
        &self.0.signatures
    }

    pub(crate) fn reservations(&self) -> &Pool {
        &self.0.reservations
    }
}

impl Default for Engine {
    /// An engine with the default settings.
    ///
    /// # Panics
    ///
    /// Where [`Engine::new`] would fail.
    fn default() -> Self {
        Self::new(&Config::new()).unwrap_or_else(|error| panic!("{error}"))
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(self.config()).finish()
    }
}
