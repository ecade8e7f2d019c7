//! A scratch directory in which a shell finds `ctwasm-jit`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

/// All that the npm package and the build for Windows may say differently: their name, and the
/// system's words for an error.
const OTHER_WORDS: &[(&str, &str)] = &[
    ("`ctwasm ", "`ctwasm-jit "),
    ("Usage: ctwasm ", "Usage: ctwasm-jit "),
    ("File not found. (os", "No such file or directory (os"),
    (
        "Access denied. (os error 5)",
        "Is a directory (os error 21)",
    ),
    (
        "Disk full. (os error 112)",
        "No space left on device (os error 28)",
    ),
];

pub(crate) struct Sandbox(TempDir);

/// What a command wrote to both of its streams, and its exit code.
#[derive(Debug, PartialEq)]
pub(crate) struct Ran {
    pub output: String,
    pub code: i32,
}

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The files of `directory` that end in `.extension`, in order.
pub(crate) fn files(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|e| e == extension));
    paths.sort();
    assert!(!paths.is_empty(), "no .{extension} in {directory:?}");
    paths
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// Copies what is in the directory `from` into the directory `to`.
    pub(crate) fn copy(&self, from: &Path, to: &str) {
        fs::create_dir_all(self.path(to)).unwrap();
        let mut cp = Command::new("cp");
        cp.arg("-R").arg(from.join(".")).arg(self.path(to));
        assert!(cp.status().unwrap().success());
    }

    pub(crate) fn sh(&self, script: &str) -> Ran {
        let built = Path::new(env!("CARGO_BIN_EXE_ctwasm-jit"));
        // `scripts/replay-cli` puts another program in its place.
        let other = std::env::var_os("CTWASM_JIT_FOLDER").map(PathBuf::from);
        let binaries = other.as_deref().unwrap_or(built.parent().unwrap());
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let ran = Command::new("sh")
            .args(["-c", &format!("exec 2>&1\n{script}")])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env("CTWASM_JIT", built)
            .env("LC_ALL", "C")
            .env_remove("CLICOLOR_FORCE")
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let mut output = String::from_utf8_lossy(&ran.stdout).into_owned();
        for (theirs, ours) in OTHER_WORDS.iter().filter(|_| other.is_some()) {
            output = output.replace(theirs, ours);
        }
        Ran {
            output,
            code: ran.status.code().expect("the shell was killed"),
        }
    }

    /// The output of a script that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, script: &str) -> String {
        let ran = self.sh(script);
        assert_eq!(ran.code, 0, "{script}\n{}", ran.output);
        ran.output
    }
}
