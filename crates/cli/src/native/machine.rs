//! The options that choose what machine code is made, to run here or to read for any target.

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Result};
use crate::input::Input;
use ctwasm::{BoundsChecks, Config, CpuFeature};
use ctwasm_abi::{Arch, Bounds, Image, Role};
use ctwasm_compile::{Compiler, Options};
use ctwasm_validate::{Mnemonic, ValidModule};

#[derive(clap::Args)]
#[command(next_help_heading = "Machine code")]
pub(crate) struct CodeOptions {
    /// Turn the optimiser off
    #[arg(long)]
    no_optimize: bool,
    /// Use no optional CPU feature: on x86-64, nothing above SSE4.2
    #[arg(long)]
    baseline_cpu: bool,
    /// Compare each address with the memory's size, in place of guard pages
    #[arg(long)]
    explicit_bounds: bool,
}

impl CodeOptions {
    pub(crate) fn config(&self) -> Config {
        let mut config = Config::new();
        config.optimize(!self.no_optimize);
        for &feature in self.disabled() {
            config.disable_cpu_feature(feature);
        }
        if self.explicit_bounds {
            config.bounds_checks(BoundsChecks::Explicit);
        }
        config
    }

    fn disabled(&self) -> &'static [CpuFeature] {
        if self.baseline_cpu {
            CpuFeature::OPTIONAL
        } else {
            &[]
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    #[value(name = "x86_64", alias = "x86-64")]
    X86_64,
    #[value(alias = "arm64")]
    Aarch64,
}

#[derive(clap::Args)]
pub(crate) struct TargetOptions {
    /// Compile for this target with all of its CPU features, in place of this machine
    #[arg(long)]
    target: Option<Target>,
    #[command(flatten)]
    code: CodeOptions,
}

impl TargetOptions {
    /// The module's machine code, which is not yet verified. It is that of a precompiled file, unless
    /// an option asks for other code.
    pub(crate) fn image(&self, input: &Input, module: &ValidModule) -> Result<Image> {
        let code = &self.code;
        let asks =
            self.target.is_some() || code.no_optimize || code.baseline_cpu || code.explicit_bounds;
        if let Some(file) = input.precompiled()?.filter(|_| !asks) {
            if let Some((_, image)) = file.image()? {
                return Ok(image);
            }
            let message =
                "another release wrote this machine code, so the module is compiled afresh";
            Diagnostic::remark(message).emit();
        }
        compile(&self.options(), module)
    }

    pub(crate) fn options(&self) -> Options {
        Options {
            cross: self.target.map(|target| match target {
                Target::X86_64 => Arch::X86_64,
                Target::Aarch64 => Arch::Aarch64,
            }),
            disabled: self.code.disabled().to_vec(),
            bounds: if self.code.explicit_bounds {
                Bounds::Explicit
            } else {
                Bounds::Guard
            },
            optimize: !self.code.no_optimize,
            ..Options::default()
        }
    }
}

pub(crate) fn compile(options: &Options, module: &ValidModule) -> Result<Image> {
    let image = Compiler::new(options).and_then(|compiler| compiler.compile(module));
    image.map_err(Failure::rejected)
}

pub(crate) fn target_name(image: &Image) -> &'static str {
    match image.arch {
        Arch::X86_64 => "x86_64",
        _ => "aarch64",
    }
}

/// What a function of an image is called.
pub(crate) fn role_name(role: Role, names: &crate::interface::Names) -> String {
    match role {
        Role::Wasm(func) => names.show(func),
        Role::Declassify(ty) => format!("the marker of {}", Mnemonic::Declassify(ty)),
    }
}
