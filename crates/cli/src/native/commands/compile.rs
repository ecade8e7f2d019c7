//! `ctwasm-jit compile`.

use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::native::machine::{self, TargetOptions};
use crate::output;
use crate::policy::Policy;
use crate::system::Audience;
use ctwasm::CpuFeature;
use ctwasm::internal::{Precompiled, Settings};
use std::path::PathBuf;

/// Write a module with its verified machine code, to load it without compiling
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit compile sample:tea -o tea.cwasm
  ctwasm-jit run --allow-precompiled tea.cwasm --invoke 'tea_encrypt(65536, 65544)'
  ctwasm-jit compile sample:nacl --target aarch64 -o nacl.cwasm")]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    /// Where to write it; `-` for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    target: TargetOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let module = Input::open(&self.file)?.validate(policy)?;
        let mut options = self.target.options();
        if options.cross.is_some() {
            // It gains little, and most machines would have to compile the module afresh.
            options.disabled.push(CpuFeature::Avx512);
        }
        let image = machine::compile(&options, &module)?;
        ctwasm_verify::verify(module.info(), &image).map_err(Failure::rejected)?;
        let settings = Settings::new(&options)?;
        let file = Precompiled::write(module.bytes(), &settings, &image, &image.code);
        output::file(&self.output, &file, Audience::Anyone)
    }
}
