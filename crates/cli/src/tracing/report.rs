//! What a run showed, for a person or as JSON. No report holds a value.

use super::session::Session;
use crate::diagnostic::{self, Diagnostic};
use crate::failure::Failure;
use crate::interface::count;
use ctwasm_interpret::{Leak, Origin};
use serde_json::{Value, json};
use std::collections::HashMap;

/// Writes an error for each leak. Those that differ only in their offset, as the copies of an
/// unrolled loop do, share one.
pub(crate) fn explain_leaks(session: &Session) {
    let (places, mut groups) = (session.places(), Vec::<Vec<&Leak>>::new());
    let mut known = HashMap::new();
    for leak in &session.findings().leaks {
        let key = (leak.to_string(), places.show(leak.calls[0]), leak.source);
        let group = *known.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(leak);
    }
    for group in groups {
        explain(session, &group).emit();
        diagnostic::write("");
    }
}

fn explain(session: &Session, group: &[&Leak]) -> Diagnostic {
    let (places, leak) = (session.places(), group[0]);
    let (place, error) = (leak.calls[0], Diagnostic::error(leak));
    let input = places.input(place);
    let error = match places.line(place) {
        Some((file, line)) if file != input.name => error.at(&file, Some(line)),
        Some(_) => input.mark(error, [(place.offset, String::new())]).0,
        None => error.at(&input.name, None),
    };
    let origin = match session.store().origin(leak.source) {
        Origin::Mark(Some(mark)) => format!("the mark in {}", places.show(*mark)),
        origin => origin.to_string(),
    };
    let times: u64 = group.iter().map(|leak| leak.count).sum();
    let seen = match group.len() {
        1 => count(times as usize, "time"),
        many => format!("{times} times, at {many} instructions"),
    };
    session
        .note_calls(error, &leak.calls)
        .note(format!("the secret comes from {origin}"))
        .note(format!("seen {seen}"))
}

/// The whole report, with the failure that ended the run early.
pub(crate) fn json(session: &Session, failure: Option<&Failure>) -> Value {
    let (places, findings) = (session.places(), session.findings());
    let leaks = findings.leaks.iter().map(|leak| {
        let mut entry = places.json(leak.calls[0]);
        entry["kind"] = json!(leak.kind.to_string());
        entry["message"] = json!(leak.to_string());
        entry["count"] = json!(leak.count);
        entry["callers"] = leak.calls[1..]
            .iter()
            .map(|&call| places.json(call))
            .collect();
        entry["origin"] = match session.store().origin(leak.source) {
            Origin::Write { address, len } => {
                json!({ "kind": "write", "address": address, "length": len })
            }
            Origin::Argument { function, index } => {
                json!({ "kind": "argument", "name": function, "parameter": index })
            }
            Origin::Mark(mark) => {
                json!({ "kind": "mark", "place": mark.map(|mark| places.json(mark)) })
            }
        };
        entry
    });
    let error = failure.and_then(|failure| failure.diagnostic.as_ref());
    json!({
        "leaks": Value::from_iter(leaks),
        "instructions": session.store().executed(),
        "observations": findings.observations,
        "declassifications": findings.declassifications,
        "error": error.map(|error| &error.message),
    })
}
