//! `ctwasm-jit headers`.

use crate::failure::{Failure, Result};
use crate::output;
use crate::system::{Audience, system};
use ctwasm_convert::HEADERS;
use std::path::PathBuf;

/// Write ctwasm.h, its counterpart for Rust, and a stand-in for valgrind/memcheck.h
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ctwasm-jit headers include")]
pub(crate) struct Args {
    /// The folder to write them to, which is created if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Args {
    pub(crate) fn run(self) -> Result {
        for (name, text) in HEADERS {
            let path = self.folder.join(name);
            let folder = path.parent().unwrap_or(&self.folder);
            system()
                .create_folder(folder)
                .map_err(|error| Failure::io("create", folder, &error))?;
            output::file(&path, text.as_bytes(), Audience::Anyone)?;
        }
        Ok(())
    }
}
