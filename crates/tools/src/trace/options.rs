//! What a trace is told beside its module.

use std::time::Duration;

/// How to set a [`Tracer`](super::Tracer) up.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TraceOptions {
    pub(super) secret_params: Vec<(String, u32)>,
    pub(super) preloads: Vec<(String, Vec<u8>)>,
    pub(super) stub_imports: bool,
    pub(super) max_instructions: Option<u64>,
    pub(super) timeout: Option<Duration>,
}

impl TraceOptions {
    /// No secret parameter, no other module, and a billion instructions for each call.
    pub fn new() -> Self {
        Self::default()
    }

    /// Follows the argument of parameter `index`, from 0, as a secret in each call of `function`:
    /// an export, a name from the name section, or an index.
    pub fn secret_param(mut self, function: &str, index: u32) -> Self {
        self.secret_params.push((function.to_owned(), index));
        self
    }

    /// Instantiates the binary `module` first, and lets later modules import from it as `name`.
    pub fn preload(mut self, name: &str, module: &[u8]) -> Self {
        self.preloads.push((name.to_owned(), module.to_vec()));
        self
    }

    /// Whether an imported function that is missing traps when it is called, and else fails to link.
    pub fn stub_imports(mut self, stub: bool) -> Self {
        self.stub_imports = stub;
        self
    }

    /// Stops each call after this many instructions.
    pub fn max_instructions(mut self, count: u64) -> Self {
        self.max_instructions = Some(count);
        self
    }

    /// Stops each call after this long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }
}
