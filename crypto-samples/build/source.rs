//! Reads a file of `wat/`. One whose name ends in `.wat.j2` is a Jinja template, which writes out
//! the steps that an unrolled kernel repeats for each block and each round.

use minijinja::{Environment, UndefinedBehavior, context};
use std::{fs, io};

use crate::{keccak, p256};

pub(crate) fn read(name: &str) -> io::Result<String> {
    let path = format!("wat/{name}.wat.j2");
    if !fs::exists(&path)? {
        return fs::read_to_string(format!("wat/{name}.wat"));
    }
    let mut jinja = Environment::new();
    jinja.set_undefined_behavior(UndefinedBehavior::Strict);
    jinja.set_trim_blocks(true);
    jinja.set_lstrip_blocks(true);
    jinja.set_loader(|name| Ok(fs::read_to_string(format!("wat/{name}")).ok()));
    // The constants that stand in the code itself. Imported macros see only globals.
    jinja.add_global("keccak_offsets", keccak::offsets().to_vec());
    let numbers = context! {
        keccak_constants => keccak::round_constants().map(|word| format!("{word:#018x}")),
        moduli => p256::moduli(),
    };
    let text = jinja.render_named_str(&path, &fs::read_to_string(&path)?, numbers);
    Ok(tidy(&text.map_err(io::Error::other)?))
}

/// Indents each line by its depth, and keeps only single empty lines between fields.
fn tidy(text: &str) -> String {
    let (mut tidied, mut depth) = (String::new(), 0);
    for line in text.lines().map(str::trim) {
        if line == ")" {
            tidied.pop();
            tidied += ")\n";
        } else if !line.is_empty() || depth == 0 && !tidied.ends_with("\n\n") {
            tidied += &format!("{}{line}\n", "  ".repeat(depth));
        }
        let code = line.split(";;").next().unwrap_or(line);
        depth = (depth + code.matches('(').count()).saturating_sub(code.matches(')').count());
    }
    tidied
}
