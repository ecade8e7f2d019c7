//! Prints every ratio that the project has a target for, as Markdown, and draws the README's chart.
//!
//! ```sh
//! cargo bench -p ctwasm-benches --features peers --bench table -- [--chart OUT.svg] [FILTER…]
//! ```
//!
//! A filter keeps the work whose name contains it, in either case. A whole, optimised run with
//! the peers and `CTWASM_BENCH_LIBRARIES` rewrites `docs/performance.svg`, unless `--chart` names
//! another file.

mod chart;
mod overheads;
mod report;
mod running;

use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

use ctwasm_benches::libraries;
use report::Report;

fn main() -> ExitCode {
    let (mut filters, mut chart) = (Vec::new(), None);
    let mut args = env::args().skip(1);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            // Cargo passes this to every benchmark.
            "--bench" => {}
            "--chart" => chart = args.next().map(PathBuf::from),
            option if option.starts_with("--") => {
                eprintln!(
                    "error: unknown option {option}\nusage: table [--chart OUT.svg] [FILTER…]"
                );
                return ExitCode::from(2);
            }
            filter => filters.push(filter.to_lowercase()),
        }
    }
    if cfg!(debug_assertions) {
        eprintln!("warning: this build is not optimised, so only the times of generated code hold");
    } else if filters.is_empty() && cfg!(feature = "peers") && !libraries::modules().is_empty() {
        chart.get_or_insert(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.svg").into());
    }

    let mut report = Report::new(filters);
    running::measure(&mut report);
    overheads::measure(&mut report);
    if report.rows.is_empty() {
        eprintln!("error: no work has such a name");
        return ExitCode::from(2);
    }
    print!("{report}");
    if let Some(path) = chart
        && let Err(error) = fs::write(&path, chart::draw(&report))
    {
        eprintln!("error: cannot write {}: {error}", path.display());
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}
