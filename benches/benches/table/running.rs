//! The rows about generated code.

use ctwasm_benches::work::{self, BULK, Work};
use ctwasm_benches::{Times, Who, libraries};

use crate::report::Target::{AtLeast, AtMost};
use crate::report::{Report, Row, Section, Target};

/// The most time that the work may take, in units of a peer's.
fn target(peer: Who, work: &Work) -> Target {
    AtMost(match (peer, work.name.as_str(), work.len) {
        (Who::Ring, "SHA-256", Some(BULK)) => 1.05,
        (Who::Ring, "SHA-256", _) => return Target::None,
        (Who::Ring, "ChaCha20-Poly1305", Some(BULK)) => 1.2,
        (Who::Ring, _, Some(BULK)) => 1.1,
        (Who::Ring, ..) => 1.5,
        (Who::Libsodium, "Salsa20" | "secretbox", Some(BULK)) => 1.05,
        (Who::Libsodium, "SHA-512", Some(BULK)) => 1.0,
        (Who::Libsodium, "Poly1305", Some(BULK)) => 1.25,
        (Who::Libsodium, "X25519", _) => 1.1,
        (Who::Libsodium, "HSalsa20" | "Ed25519 sign", _) => 1.5,
        (Who::Libsodium, "Ed25519 verify", _) => 2.5,
        (Who::Libsodium, ..) => 3.0,
        (Who::Rust, "TEA chained", _) => 1.05,
        _ => return Target::None,
    })
}

/// Work that is nearly all spent in other work's code, and would count it twice in the mean.
const REPEATS: [&str; 6] = [
    "HMAC",
    "XSalsa20",
    "secretbox open",
    "HSalsa20",
    "box",
    "TEA",
];

pub(crate) fn measure(report: &mut Report) {
    for work in [BULK, 1350, 64].into_iter().flat_map(work::aeads) {
        sample(report, &work);
    }
    own_kernels(report);
    others_libraries(report);
    for work in [64, 4 << 10, 1 << 20]
        .into_iter()
        .flat_map(work::on_messages)
    {
        if !REPEATS.contains(&work.name.as_str())
            && let Some(times) = sample(report, &work)
        {
            let target = if work.len > Some(64) {
                AtMost(1.05)
            } else {
                Target::None
            };
            let figures = [times.of(Who::Labelled), times.wasmtime()];
            report.add(Section::Sizes, &work.title(), figures, target);
        }
    }
}

fn own_kernels(report: &mut Report) {
    for work in [work::on_messages(BULK), work::single_operations()].concat() {
        if let Some(times) = sample(report, &work)
            && !REPEATS.contains(&work.name.as_str())
        {
            against_wasmtime(report, Section::Kernels, &work.title(), &times);
        }
    }
    for work in work::untuned_kernels() {
        if report.wants(&work.title()) {
            let times = Times::race(work.contenders());
            against_wasmtime(report, Section::Kernels, &work.title(), &times);
        }
    }
    mean(
        report,
        Section::Kernels,
        "",
        "geometric mean",
        AtLeast(1.15),
    );
}

fn others_libraries(report: &mut Report) {
    let mut modules = libraries::modules();
    for module in &modules {
        if report.wants(&format!("libraries/{}", module.title())) {
            let times = Times::race(module.contenders());
            against_wasmtime(report, Section::Libraries, &module.title(), &times);
        }
    }
    modules.dedup_by_key(|module| module.library());
    for library in modules.iter().map(libraries::Module::library) {
        mean(
            report,
            Section::Libraries,
            &format!("{library}."),
            library,
            Target::None,
        );
    }
    mean(
        report,
        Section::Libraries,
        "",
        "geometric mean",
        AtLeast(1.45),
    );
}

/// Measures a sample against native code and against itself without labels.
fn sample(report: &mut Report, work: &Work) -> Option<Times> {
    let title = work.title();
    let times = report
        .wants(&title)
        .then(|| Times::race(work.contenders()))?;
    let labelled = times.of(Who::Labelled);
    for (peer, section) in [
        (Who::Ring, Section::Ring),
        (Who::AwsLc, Section::AwsLc),
        (Who::Graviola, Section::Graviola),
        (Who::Libsodium, Section::Libsodium),
        (Who::Rust, Section::Rust),
    ] {
        report.add(
            section,
            &title,
            [labelled, times.of(peer)],
            target(peer, work),
        );
    }
    let (section, target) = match (work.uses_builtins(), work.len >= Some(4 << 10)) {
        (true, _) => (Section::Builtins, Target::None),
        (false, true) => (Section::Labels, AtMost(1.01)),
        (false, false) => (Section::Labels, Target::None),
    };
    report.add(section, &title, [labelled, times.of(Who::Plain)], target);
    Some(times)
}

fn against_wasmtime(report: &mut Report, section: Section, name: &str, times: &Times) {
    report.add(
        section,
        name,
        [times.wasmtime(), times.of(Who::Plain)],
        AtLeast(0.97),
    );
}

/// Adds the geometric mean of the rows of a section whose names start with `prefix`.
fn mean(report: &mut Report, section: Section, prefix: &str, name: &str, target: Target) {
    let rows = report
        .section(section)
        .filter(|row| row.figures.is_some() && row.name.starts_with(prefix));
    let logarithms: Vec<f64> = rows.map(|row| row.ratio.ln()).collect();
    if logarithms.len() > 1 {
        report.rows.push(Row {
            section,
            name: format!("{name} ({} rows)", logarithms.len()),
            figures: None,
            ratio: (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp(),
            target,
        });
    }
}
