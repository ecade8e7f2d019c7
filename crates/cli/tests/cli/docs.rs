//! The `console` blocks of the README and the guides are true, and so are the examples of `--help`.

use crate::sandbox::{Sandbox, files, repository};
use crate::transcript::{self, Exchange};
use std::fs;
use std::path::PathBuf;

fn pages() -> Vec<PathBuf> {
    let mut pages = files(&repository().join("docs"), "md");
    pages.push(repository().join("README.md"));
    pages
}

/// A directory with the files that the pages name.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&repository().join("docs/examples"), ".");
    for directory in ["docs/examples", "c-samples", "tests/scripts"] {
        sandbox.copy(&repository().join(directory), directory);
    }
    sandbox
}

fn exchanges(page: &str) -> impl Iterator<Item = Exchange> {
    let blocks = page.split("```console\n").skip(1);
    blocks.flat_map(|block| transcript::parse(block.split("```").next().unwrap()))
}

#[test]
fn console_blocks_show_what_their_commands_print() {
    let mut wrong = String::new();
    for page in pages() {
        let sandbox = sandbox();
        let mut code = 0;
        for Exchange { command, output } in exchanges(&fs::read_to_string(&page).unwrap()) {
            let command = command.replace("cargo run --release --bin ctwasm-jit --", "ctwasm-jit");
            // Each command has a shell of its own, which is told the last exit code for `echo $?`.
            let ran = sandbox.sh(&format!("(exit {code}); {command}"));
            code = ran.code;
            let hides_a_failure = code != 0 && matches!(output.trim(), "" | "...");
            if hides_a_failure || !transcript::matches(&output, &ran.output) {
                let (page, actual) = (page.display(), ran.output);
                wrong += &format!("\n{page}: $ {command}\n{output}-- but it prints --\n{actual}");
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn each_page_with_rust_blocks_is_a_doctest() {
    let doctests = ["tests/src/doctests.rs", "crates/rustls/src/lib.rs"]
        .map(|file| fs::read_to_string(repository().join(file)).unwrap())
        .concat();
    for page in pages() {
        let name = page.file_name().unwrap().to_str().unwrap();
        let has_rust = fs::read_to_string(&page).unwrap().contains("```rust");
        assert!(!has_rust || doctests.contains(name), "{name} is not listed");
    }
}

#[test]
fn each_command_has_examples_that_work_and_a_section_in_the_manual() {
    let sandbox = sandbox();
    let manual = fs::read_to_string(repository().join("docs/cli.md")).unwrap();
    let help = sandbox.ok("ctwasm-jit --help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = commands.filter(|&name| name != "help").collect();
    assert_eq!(commands.len(), 15);
    for name in commands {
        assert!(manual.contains(&format!("\n## {name}\n")), "{name}");
        let help = sandbox.ok(&format!("ctwasm-jit {name} --help"));
        let (_, examples) = help.split_once("Examples:\n").expect(name);
        assert!(examples.contains(&format!("ctwasm-jit {name} ")), "{name}");
        sandbox.ok(&format!("set -e\n{examples}"));
    }
}
