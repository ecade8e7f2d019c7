//! Traces each entry point that `libraries/build` has put in a folder, and prints a table.
//!
//! It fails if `trace` reports anything of an entry that reveals nothing, outside its `--may-leak`;
//! if it is silent on one that needs `--declassify`; or if it misses the line of a planted leak.

use ctwasm_tests::libraries::{BUFFER_SIZE, BUFFERS, Entry, Guest, entries};
use ctwasm_tools::trace::{Leak, TraceOptions, Tracer};
use ctwasm_validate::{Features, ValidModule, validate};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The length of the message, and where it is split.
const MESSAGE: (usize, usize) = (300, 77);

struct Traced {
    module: ValidModule,
    tracer: Tracer,
    rng: fastrand::Rng,
}

impl Guest for Traced {
    fn call(&mut self, export: &str, args: &[u64]) -> Option<u64> {
        let info = self.module.info();
        let params = info.func_type(info.find_func(export)?).params().len();
        let args: Vec<_> = args.iter().take(params).map(|&arg| arg.into()).collect();
        let results = self.tracer.call(export, &args);
        let results = results.unwrap_or_else(|error| panic!("`{export}`: {error}"));
        results.first().map(|&bits| bits as u64)
    }

    fn fill(&mut self, address: usize, len: usize) {
        let mut bytes = vec![0; len];
        self.rng.fill(&mut bytes);
        self.tracer.write(address, &bytes).expect("a buffer fits");
    }
}

fn leaks(entry: &Entry, path: &Path) -> Result<Vec<Leak>, Box<dyn Error>> {
    let bytes = std::fs::read(path)?;
    let mut guest = Traced {
        module: validate(&bytes, Features::ALL)?,
        tracer: Tracer::new(&bytes, &TraceOptions::new().stub_imports(true))?,
        rng: fastrand::Rng::with_seed(1),
    };
    if entry.uses_buffers() {
        for (_, address) in BUFFERS {
            guest.fill(address, BUFFER_SIZE);
        }
    }
    entry.run(&mut guest, MESSAGE.0, MESSAGE.1);
    Ok(guest.tracer.leaks())
}

fn is_planted(leak: &Leak) -> bool {
    let site = &leak.calls()[0];
    site.file().is_some_and(|file| file.ends_with("PLANTED")) && site.line() == Some(1)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let folder = PathBuf::from(
        args.next()
            .ok_or("usage: traced_libraries FOLDER [FILTER]")?,
    );
    let filter = args.next().unwrap_or_default();
    let (mut rows, mut wrong) = (0, 0);
    println!("| Entry | Build | Leaks | Seconds | |\n| --- | --- | ---: | ---: | --- |");
    for entry in entries() {
        let name = format!("{}.{}", entry.library, entry.name);
        let planted = folder.join(format!("planted.{name}.wasm"));
        let mut modules = entry.modules(&folder);
        modules.extend(planted.exists().then_some(("planted", planted)));
        for (build, path) in modules.into_iter().filter(|_| name.contains(&filter)) {
            let start = Instant::now();
            let leaks = leaks(&entry, &path)?;
            let seconds = start.elapsed().as_secs_f64();
            let is_known = |leak: &Leak| entry.may_leak_in(leak.calls()[0].function());
            let is_right = match build {
                "planted" => leaks.iter().any(is_planted),
                _ => leaks.iter().all(is_known) == entry.declassify.is_empty(),
            };
            let verdict = if is_right { "" } else { "wrong" };
            println!(
                "| {name} | {build} | {} | {seconds:.2} | {verdict} |",
                leaks.len()
            );
            if !is_right {
                leaks.iter().take(3).for_each(|leak| eprintln!("{leak}"));
            }
            (rows, wrong) = (rows + 1, wrong + usize::from(!is_right));
        }
    }
    match (rows, wrong) {
        (0, _) => Err("there is no such module in that folder".into()),
        (_, 0) => Ok(()),
        _ => Err(format!("{wrong} of {rows} are wrong").into()),
    }
}
