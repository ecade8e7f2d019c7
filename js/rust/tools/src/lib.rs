//! The commands of `ctwasm-jit` that involve no machine code, on a system that JavaScript provides.

#![forbid(unsafe_code)]

use ctwasm_jit::{Audience, System};
use ctwasm_samples::Sample;
use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::time::Duration;
use wasm_bindgen::prelude::{JsValue, wasm_bindgen};

#[wasm_bindgen]
extern "C" {
    /// The `Host` of `src/commands.ts`. A method that fails throws a string.
    #[derive(Clone)]
    pub type Host;

    #[wasm_bindgen(method, catch)]
    fn read(this: &Host, path: &str, most: f64) -> Result<Vec<u8>, JsValue>;
    #[wasm_bindgen(method)]
    fn size(this: &Host, path: &str) -> f64;
    #[wasm_bindgen(method, catch)]
    fn write(this: &Host, path: &str, contents: &[u8], is_private: bool) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch, js_name = createFolder)]
    fn create_folder(this: &Host, path: &str) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    fn print(this: &Host, bytes: &[u8]) -> Result<(), JsValue>;
    #[wasm_bindgen(method)]
    fn say(this: &Host, text: &str);
    #[wasm_bindgen(method, getter)]
    fn collects(this: &Host) -> bool;
    #[wasm_bindgen(method)]
    fn collect(this: &Host, diagnostic: &str);

    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn milliseconds() -> f64;
}

thread_local! {
    /// That of the command that is running.
    static HOST: RefCell<Option<Host>> = const { RefCell::new(None) };
}

fn host() -> Host {
    HOST.with_borrow(Clone::clone)
        .expect("a command is running")
}

fn io_error(thrown: JsValue) -> io::Error {
    match thrown.as_string().unwrap_or_default() {
        reason if reason == "EPIPE" => io::ErrorKind::BrokenPipe.into(),
        reason => io::Error::other(reason),
    }
}

struct JavaScript;

impl System for JavaScript {
    fn command(&self) -> &'static str {
        "ctwasm"
    }

    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let bytes = host().read(&path.to_string_lossy(), most as f64);
        bytes.map_err(io_error)
    }

    fn size(&self, path: &Path) -> u64 {
        host().size(&path.to_string_lossy()) as u64
    }

    fn write(&self, path: &Path, contents: &[u8], audience: Audience) -> io::Result<()> {
        let written = host().write(
            &path.to_string_lossy(),
            contents,
            audience == Audience::Owner,
        );
        written.map_err(io_error)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        host()
            .create_folder(&path.to_string_lossy())
            .map_err(io_error)
    }

    fn print(&self, bytes: &[u8]) -> io::Result<()> {
        host().print(bytes).map_err(io_error)
    }

    fn say(&self, text: &str) {
        host().say(text);
    }

    fn now(&self) -> Duration {
        Duration::from_secs_f64(milliseconds() / 1e3)
    }

    fn collects(&self) -> bool {
        host().collects()
    }

    fn collect(&self, diagnostic: &str) {
        host().collect(diagnostic);
    }
}

/// Runs a command, and gives its exit code.
#[wasm_bindgen]
pub fn run(host: Host, args: Vec<String>) -> u8 {
    HOST.set(Some(host));
    let code = ctwasm_jit::hosted::run(&JavaScript, args);
    HOST.set(None);
    code
}

/// What may follow `sample:`.
#[wasm_bindgen]
pub fn samples() -> Vec<String> {
    Sample::ALL.iter().map(|s| s.name().to_owned()).collect()
}

/// The source of a sample, with its comments.
#[wasm_bindgen]
pub fn sample(name: &str) -> Option<String> {
    Sample::from_name(name).map(|sample| sample.source().to_owned())
}
