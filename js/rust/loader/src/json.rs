//! Writes JSON. `serde_json` would be a thirtieth of the download.

use std::fmt::Write;

/// A value, as its text.
pub(crate) struct Json(pub(crate) String);

pub(crate) fn null() -> Json {
    Json("null".to_owned())
}

pub(crate) fn boolean(value: bool) -> Json {
    Json(value.to_string())
}

pub(crate) fn number(value: usize) -> Json {
    Json(value.to_string())
}

pub(crate) fn string(text: &str) -> Json {
    let mut json = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | ..' ' => _ = write!(json, "\\u{:04x}", u32::from(c)),
            _ => json.push(c),
        }
    }
    Json(json + "\"")
}

pub(crate) fn array(items: impl IntoIterator<Item = Json>) -> Json {
    let items: Vec<_> = items.into_iter().map(|item| item.0).collect();
    Json(format!("[{}]", items.join(",")))
}

pub(crate) fn object(fields: &[(&str, Json)]) -> Json {
    let field = |(key, value): &(&str, Json)| format!("{}:{}", string(key).0, value.0);
    let fields: Vec<_> = fields.iter().map(field).collect();
    Json(format!("{{{}}}", fields.join(",")))
}
