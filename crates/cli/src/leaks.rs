//! The leaks that `infer` finds, for a person or as JSON: a report for each source of a secret.

use crate::diagnostic::{self, Diagnostic};
use crate::failure::Failure;
use crate::input::Input;
use crate::interface::count;
use crate::system::system;
use ctwasm_convert::{ConvertError, Leak, Step};
use ctwasm_validate::Escaped;
use serde_json::{Value, json};

/// How many sources are shown, and how many further places for each.
const SOURCES_SHOWN: usize = 20;
const PLACES_SHOWN: usize = 5;

/// Writes the reports, and gives the failure that sums them up.
pub(crate) fn report(input: &Input, error: &ConvertError, all: bool) -> Failure {
    let [sources, places] = [SOURCES_SHOWN, PLACES_SHOWN].map(|n| if all { usize::MAX } else { n });
    let groups = error.leaks_by_source();
    for (first, others) in groups
        .iter()
        .take(sources)
        .filter_map(|group| group.split_first())
    {
        let mut diagnostic = explain(input, first);
        for sink in others
            .iter()
            .take(places)
            .filter_map(|leak| leak.steps().last())
        {
            diagnostic = diagnostic.note(format!("also, {}", describe(input, sink)));
        }
        if others.len() > places {
            diagnostic = diagnostic.note(format!(
                "and {}; `--all` lists them",
                count(others.len() - places, "more place")
            ));
        }
        first
            .help()
            .lines()
            .fold(diagnostic, Diagnostic::help)
            .emit();
        diagnostic::write("");
    }
    let failure = Failure::rejected(summary(error)).help(format!(
        "`{} trace FILE STEP…` follows the secrets of one run, and so tells a true leak \
         from a false alarm",
        system().command()
    ));
    match groups.len().saturating_sub(sources) {
        0 => failure,
        more => failure.note(format!(
            "{} not shown; `--all` lists them",
            count(more, "more source")
        )),
    }
}

/// The first line of the error. The rest is the leaks again.
fn summary(error: &ConvertError) -> String {
    error
        .to_string()
        .lines()
        .next()
        .unwrap_or_default()
        .to_owned()
}

/// Shows the end of a leak's chain in the source, and the whole chain in its order below.
fn explain(input: &Input, leak: &Leak) -> Diagnostic {
    let sink = leak
        .steps()
        .last()
        .map(|sink| (sink.offset(), String::new()));
    let (diagnostic, _) = input.mark(Diagnostic::error(leak), sink);
    let notes = leak.steps().iter().map(|step| describe(input, step));
    notes.fold(diagnostic, Diagnostic::note)
}

/// The file and the line of a step: from DWARF, or else in the module's text.
fn line<'a>(input: &'a Input, step: &'a Step) -> Option<(&'a str, usize)> {
    let in_source = step.file().zip(step.line().map(|line| line as usize));
    in_source.or_else(|| Some((&input.name, input.line(step.offset())?)))
}

fn describe(input: &Input, step: &Step) -> String {
    let place = match line(input, step) {
        Some((file, line)) if step.file().is_some() => format!("{}:{line}", Escaped(file)),
        Some((file, line)) => format!("{file}:{line}"),
        None => format!("offset {:#x}", step.offset()),
    };
    format!("{step}, in `{}` at {place}", Escaped(step.function()))
}

pub(crate) fn json(input: &Input, error: &ConvertError) -> Value {
    let step = |step: &Step| {
        let (file, line) = line(input, step).unzip();
        json!({ "what": step.to_string(), "function": step.function(), "offset": step.offset(), "file": file, "line": line })
    };
    let leak = |leak: &&Leak| {
        let (steps, help) = (leak.steps().iter().map(step), leak.help().lines());
        json!({ "message": leak.to_string(), "steps": Vec::from_iter(steps), "help": Vec::from_iter(help) })
    };
    let sources = error.leaks_by_source().into_iter().map(|leaks| {
        json!({ "source": step(&leaks[0].steps()[0]), "leaks": Vec::from_iter(leaks.iter().map(leak)) })
    });
    json!({ "labelled": false, "message": summary(error), "sources": Vec::from_iter(sources) })
}
