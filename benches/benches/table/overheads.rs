//! The rows about everything but generated code.

use std::thread;

use ctwasm_benches::programs::Source;
use ctwasm_benches::work::{self, BULK};
use ctwasm_benches::{Contender, Who, overhead};
use ctwasm_samples::Sample;

use crate::report::Target::{AtLeast, AtMost};
use crate::report::{Report, Section, Target};
use ctwasm_benches::{MIN_ROUNDS, Times};

pub(crate) fn measure(report: &mut Report) {
    for &sample in Sample::ALL {
        bytecode(report, sample);
        verification(report, sample);
    }
    for (name, source, load_target) in [
        ("ordinary module", Source::Ordinary, 1.1),
        ("nacl", Source::Sample(Sample::Nacl), 2.0),
    ] {
        validation(report, name, &source);
        for (suffix, parallel) in [("", true), (" on one thread", false)] {
            let name = format!("load {name}{suffix}");
            if report.wants(&name) {
                let times = Times::race(overhead::loading(&source.program(), parallel));
                report.add(
                    Section::Loading,
                    &name,
                    [Some(times.0[0].1), times.wasmtime()],
                    AtMost(load_target),
                );
            }
        }
    }
    precompiled(report, Sample::Nacl);
    for sample in [Sample::Sha256, Sample::Nacl] {
        let contenders = || overhead::instantiation(&Source::Sample(sample).program());
        calls(
            report,
            &format!("instantiate {}", sample.name()),
            contenders,
            [AtMost(1.0), Target::None],
        );
    }
    calls(
        report,
        "empty call",
        || work::empty_call().contenders(),
        [AtMost(1.15), AtMost(1.5)],
    );
    threads(report);
}

/// Labels change nothing but types and code, and tables of constants would hide the difference.
fn bytecode(report: &mut Report, sample: Sample) {
    let name = format!("size of {}", sample.name());
    if report.wants(&name) {
        let program = Source::Sample(sample).program();
        let labelled = program.labelled.as_deref().map(code_size);
        report.add(
            Section::Bytecode,
            &name,
            [labelled, Some(code_size(&program.plain))],
            Target::None,
        );
    }
}

fn code_size(binary: &[u8]) -> f64 {
    const HEADER: usize = 8;
    const CODE: u8 = 10;
    let mut reader = wasmparser::BinaryReader::new(&binary[HEADER..], 0);
    loop {
        let (id, section) = (reader.read_u8().unwrap(), reader.read_reader().unwrap());
        if id == CODE {
            return section.bytes_remaining() as f64;
        }
    }
}

fn verification(report: &mut Report, sample: Sample) {
    let name = format!("verification of {}", sample.name());
    if report.wants(&name) {
        let program = Source::Sample(sample).program();
        let labelled = program.labelled.as_ref().unwrap();
        let rounds: Vec<_> = (0..MIN_ROUNDS)
            .map(|_| overhead::verification(labelled))
            .collect();
        let best = [0, 1].map(|phase| {
            rounds
                .iter()
                .map(|times| times[phase].as_secs_f64())
                .reduce(f64::min)
        });
        report.add(Section::Verification, &name, best, AtMost(0.12));
    }
}

fn precompiled(report: &mut Report, sample: Sample) {
    let name = format!("precompiled {}", sample.name());
    if report.wants(&name) {
        let program = Source::Sample(sample).program();
        let Times(times) = Times::race(overhead::precompiled(program.labelled.as_ref().unwrap()));
        let figures = [0, 1].map(|contender| Some(times[contender].1));
        report.add(Section::Precompiled, &name, figures, AtLeast(5.0));
    }
}

fn validation(report: &mut Report, name: &str, source: &Source) {
    let name = format!("validate {name}");
    if report.wants(&name) {
        let times = Times::race(overhead::validation(&source.program()));
        for (who, suffix, target) in [(Who::Plain, "plain", 1.1), (Who::Labelled, "labelled", 1.3)]
        {
            let figures = [times.of(who), times.of(Who::Wasmparser)];
            report.add(
                Section::Validation,
                &format!("{name}, {suffix}"),
                figures,
                AtMost(target),
            );
        }
    }
}

fn calls(
    report: &mut Report,
    name: &str,
    contenders: impl Fn() -> Vec<Contender>,
    [plain, with_secrets]: [Target; 2],
) {
    if report.wants(name) {
        let times = Times::race(contenders());
        for (who, suffix, target) in [
            (Who::Plain, "plain", plain),
            (Who::Labelled, "with secrets", with_secrets),
        ] {
            report.add(
                Section::Calls,
                &format!("{name}, {suffix}"),
                [times.of(who), times.wasmtime()],
                target,
            );
        }
    }
}

/// SHA-512 with a store for each thread and one module, beside what native code gains.
fn threads(report: &mut Report) {
    /// Enough for starting a thread not to matter.
    const HASHES: u64 = 1000;
    if !report.wants("two threads") {
        return;
    }
    let work = work::on_messages(BULK)
        .into_iter()
        .find(|work| work.name == "SHA-512")
        .unwrap();
    let team = |who, size| {
        let member = || {
            work.contenders()
                .into_iter()
                .find(|contender| contender.who == who)
                .unwrap()
        };
        let mut members: Vec<Contender> = (0..size).map(|_| member()).collect();
        Contender::new(who, move || {
            thread::scope(|scope| {
                for member in &mut members {
                    scope.spawn(move || member.time(2 * HASHES / size));
                }
            });
        })
    };
    let times = Times::race(
        [
            (Who::Rust, 1),
            (Who::Rust, 2),
            (Who::Labelled, 1),
            (Who::Labelled, 2),
        ]
        .map(|(who, size)| team(who, size))
        .into(),
    );
    let each = |i: usize| times.0[i].1 / (2 * HASHES) as f64;
    report.add(
        Section::Threads,
        "two threads, native Rust",
        [Some(each(0)), Some(each(1))],
        Target::None,
    );
    let target = AtLeast((each(0) / each(1)).min(1.9));
    report.add(
        Section::Threads,
        "two threads, ctwasm",
        [Some(each(2)), Some(each(3))],
        target,
    );
}
