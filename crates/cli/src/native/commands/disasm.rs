//! `ctwasm-jit disasm`.

use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::interface::Names;
use crate::native::machine::{TargetOptions, role_name};
use crate::output;
use crate::policy::Policy;
use ctwasm_abi::Role;
use ctwasm_validate::{Escaped, ModuleInfo};
use ctwasm_verify::Line;
use std::path::PathBuf;

/// Print a module's machine code, with the secret operands marked
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit disasm sample:tea --func tea_encrypt --target aarch64")]
pub(crate) struct Args {
    /// The module
    file: PathBuf,
    /// Only this function: an export, a name from the name section, or an index
    #[arg(long, value_name = "NAME")]
    func: Option<String>,
    #[command(flatten)]
    target: TargetOptions,
}

impl Args {
    pub(crate) fn run(self, policy: Policy) -> Result {
        let input = Input::open(&self.file)?;
        let module = input.validate(policy)?;
        let info = module.info();
        let only = self.func.map(|name| find_func(info, &name)).transpose()?;
        let image = self.target.image(&input, &module)?;
        let mut functions: Vec<_> = image.functions.iter().collect();
        if let Some(func) = only {
            functions.retain(|function| function.role == Role::Wasm(func));
            if functions.is_empty() {
                return Err(
                    Failure::usage("that function has no machine code of its own")
                        .help("it is inlined or never called; `--no-optimize` turns inlining off"),
                );
            }
        }

        let names = Names::new(info);
        for (index, function) in functions.into_iter().enumerate() {
            let gap = if index == 0 { "" } else { "\n" };
            let mut text = format!("{gap}{}:", role_name(function.role, &names));
            if let Role::Wasm(func) = function.role {
                text += &format!(" {}", info.func_type(func));
            }
            text.extend(
                ctwasm_verify::disassemble(info, &image, function)
                    .iter()
                    .map(show),
            );
            output::line(text)?;
        }
        Ok(())
    }
}

fn find_func(info: &ModuleInfo, name: &str) -> Result<u32> {
    let func = info
        .find_func(name)
        .filter(|&func| func >= info.imported.funcs);
    func.ok_or_else(|| {
        Failure::usage(format!(
            "the module defines no function `{}`",
            Escaped(name)
        ))
    })
}

fn show(line: &Line) -> String {
    let secrets =
        (!line.secrets.is_empty()).then(|| format!("secret: {}", line.secrets.join(", ")));
    let remarks: Vec<String> = line.callee.iter().cloned().chain(secrets).collect();
    let Line { offset, text, .. } = line;
    if remarks.is_empty() {
        format!("\n  {offset:#06x}  {text}")
    } else {
        format!("\n  {offset:#06x}  {text:<40} ; {}", remarks.join("; "))
    }
}
