//! Prints the table of other people's libraries: what `infer` takes, with how many checks at run
//! time, and at what cost. `libraries/README.md` says how to run it.

use ctwasm::internal::first_memory;
use ctwasm::{Engine, Instance, Linker, Memory, Module, Store};
use ctwasm_abi::Arch;
use ctwasm_compile::{Compiler, Options};
use ctwasm_tests::libraries::{BUFFER_SIZE, BUFFERS, Entry, Guest, entries};
use ctwasm_tools::{InferOptions, Leak, infer};
use ctwasm_validate::{Features, Mark, Trust, validate};
use ctwasm_wast::Value;
use fastrand::Rng;
use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Lengths around the sizes of blocks and chunks.
const LENGTHS: [usize; 20] = [
    0, 1, 15, 16, 17, 55, 56, 63, 64, 65, 111, 127, 128, 129, 136, 300, 1024, 1025, 3000, 9000,
];
/// The length of the message that is timed, and how the best time is found.
const TIMED_LENGTH: usize = 4096;
const ROUNDS: usize = 60;
const ROUND: Duration = Duration::from_millis(1);

struct Library {
    store: Store<()>,
    instance: Instance,
    memory: Memory,
    secrets: Vec<u8>,
    /// The first trap.
    failure: Option<String>,
}

impl Library {
    fn new(engine: &Engine, module: &Module, entry: &Entry) -> Result<Self> {
        let mut linker = Linker::new(engine);
        for mark in ["declassify", "classify"] {
            linker.func_wrap(Mark::MODULE, mark, |_: i32, _: i32| {})?;
        }
        linker.define_unknown_imports_as_traps(module)?;
        let mut store = Store::new(engine, ());
        let instance = linker.instantiate(&mut store, module)?;
        let memory = first_memory(&store, instance)?.ok_or("there is no memory")?;
        let mut secrets = vec![0; 2 * BUFFER_SIZE];
        Rng::with_seed(1).fill(&mut secrets);
        for (index, (_, address)) in BUFFERS
            .into_iter()
            .enumerate()
            .filter(|_| entry.uses_buffers())
        {
            memory.write(&mut store, address, &secrets[index..][..BUFFER_SIZE])?;
        }
        Ok(Self {
            store,
            instance,
            memory,
            secrets,
            failure: None,
        })
    }

    /// The time of one run of `entry`, in seconds.
    fn time(&mut self, entry: &Entry) -> f64 {
        let (start, mut runs) = (Instant::now(), 0);
        while runs == 0 || start.elapsed() < ROUND {
            entry.run(self, TIMED_LENGTH, TIMED_LENGTH / 3);
            runs += 1;
        }
        start.elapsed().as_secs_f64() / f64::from(runs)
    }
}

impl Guest for Library {
    fn call(&mut self, export: &str, args: &[u64]) -> Option<u64> {
        let store = &mut self.store;
        let func = self
            .instance
            .get_func(&*store, export)
            .expect("the entry names an export");
        let ty = func.ty(&*store);
        let args = ty.params().iter().zip(args);
        let args: Vec<_> = args
            .map(|(&ty, &bits)| {
                Value {
                    ty,
                    bits: bits.into(),
                }
                .to_val(store)
            })
            .collect();
        let mut results = vec![ctwasm::Val::I32(0); ty.results().len()];
        if let Err(error) = func.call(&mut *store, &args, &mut results) {
            self.failure.get_or_insert(format!("{export}: {error:?}"));
        }
        Some(Value::from_val(results.pop()?, store).bits as u64)
    }

    fn fill(&mut self, address: usize, len: usize) {
        let written = self
            .memory
            .write(&mut self.store, address, &self.secrets[len % 64..][..len]);
        written.expect("the entry fills a buffer");
    }
}

fn verify_for_both_targets(module: &[u8]) -> Result<()> {
    let module = validate(module, Features::ALL)?;
    for arch in [Arch::X86_64, Arch::Aarch64] {
        let options = Options {
            cross: Some(arch),
            ..Options::default()
        };
        let image = Compiler::new(&options)?.compile(&module)?;
        ctwasm_verify::verify(module.info(), &image)?;
    }
    Ok(())
}

/// The checks of an entry, and its time over the plain module's if that is wanted. There is
/// nothing for one that is refused where it is known to leak.
fn row(
    engine: &Engine,
    entry: &Entry,
    path: &Path,
    timed: bool,
) -> Result<Option<(usize, Option<f64>)>> {
    let bytes = std::fs::read(path)?;
    let options = entry
        .declassify
        .iter()
        .fold(InferOptions::new(), |o, place| o.declassify(place));
    let is_known = |leak: &Leak| {
        leak.steps()
            .last()
            .is_some_and(|sink| entry.may_leak_in(sink.function()))
    };
    let inferred = match infer(&bytes, &options) {
        Err(error) if !error.leaks().is_empty() && error.leaks().iter().all(is_known) => {
            return Ok(None);
        }
        other => other?,
    };
    if let [warning, ..] = inferred.warnings() {
        return Err(warning.clone().into());
    }
    let modules = [
        Module::new(engine, &bytes)?,
        Module::new(engine, inferred.bytes())?,
    ];
    let [plain, labelled] = modules.each_ref().map(ctwasm::internal::module_info);
    let may_reveal = !entry.declassify.is_empty() || !plain.imports.is_empty();
    if !may_reveal && labelled.types.iter().any(|ty| ty.trust() == Trust::Trusted) {
        return Err("a function is trusted".into());
    }
    if !timed {
        verify_for_both_targets(inferred.bytes())?;
    }

    let mut plain = Library::new(engine, &modules[0], entry)?;
    let mut labelled = Library::new(engine, &modules[1], entry)?;
    let mut rng = Rng::with_seed(0);
    for len in LENGTHS.into_iter().filter(|_| !timed) {
        for cut in [0, rng.usize(..=len), len] {
            let agree = entry.run(&mut plain, len, cut) == entry.run(&mut labelled, len, cut);
            if let Some(failure) = plain.failure.take().or(labelled.failure.take()) {
                return Err(format!("{len} bytes split at {cut}: {failure}").into());
            }
            if !agree
                || plain.memory.data_secret(&plain.store)?
                    != labelled.memory.data_secret(&labelled.store)?
            {
                return Err(format!("{len} bytes split at {cut}: another result").into());
            }
        }
    }
    let cost = timed.then(|| {
        let rounds = (0..ROUNDS).map(|_| (plain.time(entry), labelled.time(entry)));
        let best = rounds.fold((f64::MAX, f64::MAX), |a, b| (a.0.min(b.0), a.1.min(b.1)));
        best.1 / best.0
    });
    match labelled.failure {
        Some(failure) => Err(failure.into()),
        None => Ok(Some((inferred.checked_loads(), cost))),
    }
}

/// Checks that a planted leak is refused, at its line and nowhere else.
fn planted(path: &Path, name: &str) -> Result<()> {
    let entry = entries()
        .into_iter()
        .find(|e| name == format!("planted.{}.{}.wasm", e.library, e.name));
    let places = entry.ok_or("no entry has that name")?.declassify;
    let options = places
        .iter()
        .fold(InferOptions::new(), |o, place| o.declassify(place));
    let error = infer(&std::fs::read(path)?, &options)
        .err()
        .ok_or("the leak comes in")?;
    let mut sinks = error.leaks().iter().filter_map(|leak| leak.steps().last());
    let is_planted = |sink: &ctwasm_tools::Step| {
        sink.line() == Some(1) && sink.file().is_some_and(|f| f.ends_with("PLANTED"))
    };
    match !error.leaks().is_empty() && sinks.all(is_planted) {
        true => Ok(()),
        false => Err(error.into()),
    }
}

fn main() -> Result<ExitCode> {
    let (flags, args): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg == "--time");
    let (folder, filters) = args
        .split_first()
        .ok_or("usage: libraries DIR [--time] [FILTER...]")?;
    let is_wanted =
        |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    let (engine, timed) = (Engine::default(), !flags.is_empty());
    let (mut passed, mut failed, mut costs) = (0, 0, Vec::new());
    let mut report = |name: &str, outcome: Result<String>| {
        *if outcome.is_ok() {
            &mut passed
        } else {
            &mut failed
        } += 1;
        println!(
            "{name:44} {}",
            outcome.unwrap_or_else(|error| format!("FAILED: {error}"))
        );
    };
    println!(
        "{:44} {:7} {:>5} {:>6} {:>5}",
        "module", "", "flags", "checks", "cost"
    );
    for entry in entries() {
        for (level, path) in entry.modules(Path::new(folder)) {
            let name = format!("{}.{}.{level}", entry.library, entry.name);
            if is_wanted(&name) {
                let row = row(&engine, &entry, &path, timed).map(|row| {
                    let Some((checks, cost)) = row else {
                        return "refused: the compiler has let a secret steer it".to_owned();
                    };
                    costs.extend(cost);
                    let cost = cost.map_or(String::new(), |cost| format!("{cost:.2}"));
                    format!(
                        "{:7} {:5} {checks:6} {cost:>5}",
                        "in",
                        entry.declassify.len()
                    )
                });
                report(&name, row);
            }
        }
    }
    let mut files = std::fs::read_dir(folder)?
        .map(|file| Ok(file?.file_name()))
        .collect::<Result<Vec<_>>>()?;
    files.sort();
    for name in files.iter().filter_map(|name| name.to_str()) {
        if name.starts_with("planted.") && is_wanted(name) && !timed {
            report(
                name,
                planted(&Path::new(folder).join(name), name).map(|()| "refused".to_owned()),
            );
        }
    }
    if let Some(worst) = costs.iter().copied().reduce(f64::max) {
        let mean = (costs.iter().map(|cost| cost.ln()).sum::<f64>() / costs.len() as f64).exp();
        println!("cost: {mean:.3} as a geometric mean, and {worst:.2} at worst");
    }
    println!("{passed} passed, {failed} failed");
    Ok(if failed == 0 && passed > 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
