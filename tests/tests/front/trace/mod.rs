//! `ctwasm_tools::trace`: what is observed, how secrets are followed, and where a run ends.

mod compiled;
mod limits;
mod observations;
mod secrets;
mod twin;

use ctwasm_tools::trace::{TraceOptions, Tracer};

fn assemble(text: &str) -> Vec<u8> {
    ctwasm_text::assemble(text)
        .unwrap_or_else(|error| panic!("{error} in {text}"))
        .bytes
}

fn tracer(text: &str, options: &TraceOptions) -> Tracer {
    Tracer::new(&assemble(text), options).unwrap_or_else(|error| panic!("{error} in {text}"))
}

/// Each observation of a call that may trap, as its kind and its value.
fn observed(tracer: &mut Tracer, name: &str, args: &[u128]) -> Vec<String> {
    let mut trace = Vec::new();
    _ = tracer.call_observed(name, args, |seen| {
        trace.push(format!("{} {}", seen.kind(), seen.value()))
    });
    trace
}
