//! Criterion's statistics for each contender at each piece of work. `table` gives the ratios.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use ctwasm_benches::programs::Source;
use ctwasm_benches::{Contender, overhead, work};
use ctwasm_samples::Sample;

fn group(criterion: &mut Criterion, name: &str, bytes: Option<usize>, contenders: Vec<Contender>) {
    let mut group = criterion.benchmark_group(name);
    if let Some(bytes) = bytes {
        group.throughput(Throughput::Bytes(bytes as u64));
    }
    for mut contender in contenders {
        group.bench_function(contender.who.to_string(), |bencher| {
            bencher.iter_custom(|count| contender.time(count));
        });
    }
    group.finish();
}

fn main() {
    // There are several hundred benchmarks, so each is shorter than criterion's default.
    let criterion = &mut Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();

    let messages = [64, 4 << 10, 1 << 20]
        .into_iter()
        .flat_map(work::on_messages);
    let aeads = [64, 1350, work::BULK].into_iter().flat_map(work::aeads);
    for work in aeads
        .chain(messages)
        .chain(work::single_operations())
        .chain([work::empty_call()])
    {
        group(criterion, &work.title(), work.len, work.contenders());
    }
    for &sample in Sample::ALL {
        let (name, program) = (sample.name(), Source::Sample(sample).program());
        group(
            criterion,
            &format!("validate {name}"),
            None,
            overhead::validation(&program),
        );
        group(
            criterion,
            &format!("compile {name}"),
            None,
            overhead::loading(&program, true),
        );
        group(
            criterion,
            &format!("instantiate {name}"),
            None,
            overhead::instantiation(&program),
        );
    }
    criterion.final_summary();
}
