//! `ctwasm-js-bindgen MODULE FOLDER/NAME…` writes the JavaScript bindings of each module.
//!
//! wasm-bindgen's own command must be of the very version that the macros have, and builds a test
//! runner and an HTTP client besides. This is the part of it that the package needs.

#![forbid(unsafe_code)]

use std::error::Error;
use std::path::Path;
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    for [module, output] in args.as_chunks().0 {
        let output = Path::new(output);
        let name = output.file_name().and_then(|name| name.to_str());
        let (folder, name) = output.parent().zip(name).ok_or("expected FOLDER/NAME")?;
        Bindgen::new()
            .input_path(module)
            .out_name(name)
            .web(true)?
            .typescript(true)
            .omit_default_module_path(true)
            .reset_state_function(true)
            .remove_name_section(true)
            .remove_producers_section(true)
            .generate(folder)?;
    }
    Ok(())
}
