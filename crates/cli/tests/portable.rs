//! What holds on every system. These tests need no shell, so Windows runs them too.

use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// FIPS 180-4's digest of "abc".
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const HASH_ABC: &str =
    "--write 65600=text:abc --invoke sha256(65536,65600,3) --read 65536:32 --reveal";

/// A scratch folder, with some files of the repository.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        for file in files {
            let from = Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("../..")
                .join(file);
            fs::copy(&from, folder.path().join(from.file_name().unwrap())).unwrap();
        }
        Self(folder)
    }

    /// What a command writes to its output and then to its errors. It must end with `code`.
    #[track_caller]
    fn run(&self, args: &str, code: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ctwasm-jit"));
        let ran = command.args(args.split(' ')).current_dir(&self.0).output();
        let ran = ran.unwrap();
        let output = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
        assert_eq!(ran.status.code(), Some(code), "{args}\n{output}");
        output
    }

    #[track_caller]
    fn json(&self, args: &str, code: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{args} --json"), code)).unwrap()
    }
}

#[test]
fn check_accepts_a_sample_and_shows_a_leak_at_its_line() {
    let folder = Folder::with(&["docs/examples/tag-leaky.wat"]);
    let report = folder.json("check --require-untrusted sample:nacl", 0);
    assert_eq!(report[0]["trusted_functions"], 0);
    let error = folder.run("check tag-leaky.wat", 1);
    assert!(error.contains("--> tag-leaky.wat:"), "{error}");
    folder.run("check absent.wat", 2);
}

#[test]
fn infer_labels_compiled_c_over_an_old_file_and_the_result_still_hashes() {
    let folder = Folder::with(&["c-samples/wasm/sha256.O2.wasm"]);
    fs::write(folder.0.path().join("out.wasm"), "old").unwrap();
    let report = folder.json("infer sha256.O2.wasm -o out.wasm", 0);
    assert_eq!(report["labelled"], true);
    let digest = folder.run(&format!("trace --require-untrusted out.wasm {HASH_ABC}"), 0);
    assert_eq!(digest.trim(), ABC);
    folder.run("strip out.wasm -o plain.wasm", 0);
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[test]
fn infer_finds_a_table_lookup() {
    let folder = Folder::with(&["c-samples/wasm/aes_table.O2.wasm"]);
    let report = folder.json("infer aes_table.O2.wasm -o out.wasm", 1);
    let message = report["sources"][0]["leaks"][0]["message"].to_string();
    assert!(message.contains("address"), "{message}");
}

#[test]
fn machine_code_is_verified_listed_and_stored_for_either_target() {
    let folder = Folder::with(&["docs/examples/max.wat"]);
    for (target, select) in [("x86_64", "cmov"), ("aarch64", "csel")] {
        let report = folder.json(&format!("verify sample:sha256 --target {target}"), 0);
        assert_eq!(report["verified"], true);
        assert_eq!(report["target"], target);

        folder.run(&format!("compile max.wat --target {target} -o stored"), 0);
        let listing = folder.run("disasm --allow-precompiled stored", 0);
        let line = listing.lines().find(|line| line.contains(select));
        assert!(line.unwrap().contains("; secret: "), "{listing}");
    }
}

#[test]
fn scripts_are_interpreted() {
    let folder = Folder::with(&["tests/scripts/secrecy.wast"]);
    let tally = folder.run("wast --interpret secrecy.wast", 0);
    assert!(tally.contains(" passed, 0 failed") && !tally.starts_with('0'));
}

#[test]
fn machine_code_runs_or_the_error_says_what_to_use() {
    let folder = Folder::with(&["tests/scripts/secrecy.wast"]);
    let run = format!("run sample:sha256 {HASH_ABC}");
    if cfg!(target_os = "linux") {
        return assert_eq!(folder.run(&run, 0).trim(), ABC);
    }
    for (args, instead) in [
        (run.as_str(), "`trace`"),
        ("bench sample:tea --invoke tea_encrypt(0,8)", "`trace`"),
        (
            "timing sample:tea --invoke tea_encrypt(0,8) --vary 8:16",
            "`trace`",
        ),
        ("wast secrecy.wast", "`--interpret`"),
    ] {
        let error = folder.run(args, 2);
        assert!(
            error.contains("Linux") && error.contains(instead),
            "{error}"
        );
    }
    let error = ctwasm::Engine::new(&ctwasm::Config::new()).unwrap_err();
    assert_eq!(error.kind(), ctwasm::ErrorKind::Unsupported);
}
