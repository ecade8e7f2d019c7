//! The arguments that name a module and its steps, and all that can be checked before compiling.

use super::flags::Steps;
use super::imports::{self, Preloaded};
use super::instance::Output;
use super::plan::Plan;
use crate::failure::Result;
use crate::input::Input;
use crate::policy::Policy;
use ctwasm_validate::ValidModule;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Program {
    /// The module
    file: PathBuf,
    /// The arguments of the last `--invoke` that has none in parentheses
    args: Vec<String>,
    /// Show secret results, and allow `--read` of a secret memory
    #[arg(long)]
    reveal: bool,
    /// Instantiate FILE first, and let modules import its exports from NAME
    #[arg(long, value_name = "NAME=FILE", value_parser = preload)]
    preload: Vec<(String, PathBuf)>,
    /// Let each imported function that is missing trap when it is called
    #[arg(long)]
    pub(crate) stub_imports: bool,
    /// Stop the program after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    #[command(flatten)]
    steps: Steps,
}

/// A valid module, and the file that it came from.
pub(crate) struct Unit {
    pub(crate) input: Input,
    pub(crate) module: ValidModule,
}

/// The modules of a [`Program`], none of whose imports is missing.
pub(crate) struct Loaded {
    /// In their order, each with the name that others import it by.
    pub(crate) preloads: Vec<(String, Unit)>,
    pub(crate) main: Unit,
}

impl Program {
    /// Reads the modules, and checks the steps and the imports against them.
    pub(crate) fn load(&self, policy: Policy) -> Result<(Loaded, Plan)> {
        let open = |path: &Path| -> Result<Unit> {
            let input = Input::open(path)?;
            let module = input.validate(policy)?;
            Ok(Unit { input, module })
        };
        let steps = self.steps.parse()?;
        let main = open(&self.file)?;
        let plan = Plan::new(main.module.info(), steps, &self.args, self.reveal)?;
        let mut preloads = Vec::new();
        for (name, path) in &self.preload {
            preloads.push((name.clone(), open(path)?));
        }

        let (mut preloaded, mut missing) = (Preloaded::default(), Vec::new());
        for (name, unit) in &preloads {
            missing.extend(preloaded.missing(unit.module.info(), self.stub_imports));
            preloaded.add(name, unit.module.info());
        }
        missing.extend(preloaded.missing(main.module.info(), self.stub_imports));
        imports::refuse(&missing)?;
        Ok((Loaded { preloads, main }, plan))
    }

    /// How the steps print: as was asked for, or not at all if standard output is for a report.
    pub(crate) fn output(&self, quiet: bool) -> Output {
        let reveal = self.reveal;
        Output { reveal, quiet }
    }
}

fn preload(text: &str) -> std::result::Result<(String, PathBuf), &'static str> {
    let (name, file) = text.split_once('=').ok_or("expected `NAME=FILE`")?;
    Ok((name.to_owned(), file.into()))
}

pub(crate) fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let duration = text
        .parse()
        .ok()
        .and_then(|s| Duration::try_from_secs_f64(s).ok());
    duration
        .filter(|d| !d.is_zero())
        .ok_or("expected a number of seconds above 0")
}
