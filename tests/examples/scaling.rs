//! Measures how the cost of loading a module grows with its size, for the shapes that strain a
//! compiler. `docs/limits.md` shows the table.
//!
//! With a shape and a size as arguments, it measures only that.

use ctwasm::internal::module_from_valid;
use ctwasm_validate::{Features, validate};
use std::error::Error;
use std::process::Command;

/// Each shape, and the smaller of its two sizes.
const SHAPES: [(&str, usize); 6] = [
    ("functions", 10_000),
    ("straight-line", 20_000),
    ("branches", 10_000),
    ("nested-blocks", 10_000),
    ("nested-ifs", 10_000),
    ("nested-loops", 100),
];

fn source(shape: &str, size: usize) -> Result<String, Box<dyn Error>> {
    let step = "(local.set $x (s32.add (s32.rotl (local.get $x) (s32.const 7)) (s32.load (local.get $at))))";
    let test = "(i32.load $open (local.get $at))";
    let store = "(i32.store $open (local.get $at) (i32.const 0))";
    let function = |body: &str| {
        format!(
            "(func untrusted (param $at i32) (param $x s32) (result s32) {body} (local.get $x))"
        )
    };
    let nest = |open: String, close: String| function(&(open.repeat(size) + &close.repeat(size)));
    let functions = match shape {
        "functions" => function(step).repeat(size),
        "straight-line" => function(&step.repeat(size)),
        "branches" => function(&format!("(if {test} (then {step} {store}))").repeat(size)),
        "nested-blocks" => nest(
            format!("(block (br_if 0 {test}) {step} {store}"),
            ")".into(),
        ),
        "nested-ifs" => nest(format!("(if {test} (then {step} {store}"), "))".into()),
        "nested-loops" => nest(
            format!("(loop {step} {store}"),
            format!("(br_if 0 {test}))"),
        ),
        _ => return Err(format!("unknown shape `{shape}`").into()),
    };
    Ok(format!("(memory secret 1) (memory $open 1) {functions}"))
}

/// The CPU time of all threads so far, in milliseconds, and the peak of memory, in MiB.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library has no CPU clock")]
fn usage() -> (f64, i64) {
    // SAFETY: `rusage` holds only integers, so zeros are a value of it, and `getrusage` writes
    // only to the one that it is given.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    let ms = |time: libc::timeval| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3;
    (
        ms(usage.ru_utime) + ms(usage.ru_stime),
        usage.ru_maxrss >> 10,
    )
}

#[cfg(not(target_os = "linux"))]
fn usage() -> (f64, i64) {
    panic!("this measurement needs Linux")
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = usage().0;
    (work(), usage().0 - start)
}

/// Prints a row of the table.
fn measure(shape: &str, size: usize) -> Result<(), Box<dyn Error>> {
    let source = source(shape, size)?;
    let (assembled, assembling) = timed(|| ctwasm_text::assemble(&source));
    let bytes = assembled?.bytes;
    let (valid, validating) = timed(|| validate(&bytes, Features::ALL));
    let (valid, engine) = (valid?, ctwasm::Engine::default());
    let (module, compiling) = timed(|| module_from_valid(&engine, valid));
    module?;
    let (kib, peak) = (bytes.len() >> 10, usage().1);
    println!(
        "| {shape} | {size} | {kib} | {assembling:.0} | {validating:.1} | {compiling:.0} | {peak} |"
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, shape, size] = &std::env::args().collect::<Vec<_>>()[..] {
        return measure(shape, size.parse()?);
    }
    println!(
        "| Shape | Count | KiB | Assemble, ms | Validate, ms | Compile and verify, ms | Peak MiB |"
    );
    println!("| --- |{}", " ---: |".repeat(6));
    for (shape, size) in SHAPES {
        // A process for each row, so that each has its own peak of memory.
        for size in [size, 10 * size] {
            let mut child = Command::new(std::env::current_exe()?);
            if !child.args([shape, &size.to_string()]).status()?.success() {
                return Err(format!("{shape} failed at {size}").into());
            }
        }
    }
    Ok(())
}
