//! Running a test in a process of its own, where it may change or measure what threads share.

use std::env;
use std::process::{Command, Output};

const CHILD: &str = "CTWASM_TEST_CHILD";

/// The emulator, if any, that Cargo runs this binary with.
const RUNNER: &str = "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER";

const FINISHED: &str = "the child has finished";

/// Runs the test `name` again in a new process, and returns how that ended. In the new process it
/// runs `body`, and does not return.
pub(crate) fn output_of(name: &str, body: impl FnOnce()) -> Output {
    if env::var_os(CHILD).is_some() {
        body();
        println!("{FINISHED}");
        std::process::exit(0);
    }
    let runner = env::var(RUNNER)
        .ok()
        .filter(|_| cfg!(target_arch = "aarch64"));
    // The shell is there to keep a child that crashes on purpose from dumping core.
    Command::new("sh")
        .args(["-c", r#"ulimit -c 0 && exec "$@""#, "sh"])
        .args(runner.iter().flat_map(|runner| runner.split_whitespace()))
        .arg(env::current_exe().unwrap())
        .args([name, "--exact", "--nocapture"])
        .env(CHILD, "1")
        .output()
        .unwrap()
}

/// Checks that `body` runs to its end in a process of its own. `name` is the test's.
pub(crate) fn isolated(name: &str, body: impl FnOnce()) {
    let output = output_of(name, body);
    assert!(
        String::from_utf8_lossy(&output.stdout).contains(FINISHED),
        "{}\n{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
}
