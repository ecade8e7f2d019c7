//! Errors and warnings in the manner of rustc.

use crate::source::{Excerpt, Source};
use crate::system::system;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use ctwasm_validate::Escaped;
use serde_json::{Value, json};
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

/// A span of source text and what to say beside it.
pub(crate) type Mark = (Range<usize>, String);

/// Its texts are escaped on the way in, so none of a user's can drive the terminal.
pub(crate) struct Diagnostic {
    level: Level<'static>,
    pub(crate) message: String,
    file: Option<String>,
    pub(crate) line: Option<usize>,
    /// Where the fault is in the binary format.
    pub(crate) offset: Option<usize>,
    /// The marks as lines and columns, if a program is to read them.
    spans: Vec<Value>,
    /// The first mark is the fault, and the others explain it.
    excerpt: Option<(Excerpt, Vec<Mark>)>,
    footers: Vec<(Level<'static>, String)>,
}

impl Diagnostic {
    fn new(level: Level<'static>, message: impl Display) -> Self {
        Self {
            level,
            message: escape_lines(message),
            file: None,
            line: None,
            offset: None,
            spans: Vec::new(),
            excerpt: None,
            footers: Vec::new(),
        }
    }

    pub(crate) fn error(message: impl Display) -> Self {
        Self::new(Level::ERROR, message)
    }

    pub(crate) fn warning(message: impl Display) -> Self {
        Self::new(Level::WARNING, message)
    }

    pub(crate) fn remark(message: impl Display) -> Self {
        Self::new(Level::NOTE, message)
    }

    pub(crate) fn at(mut self, file: &str, line: Option<usize>) -> Self {
        (self.file, self.line) = (Some(Escaped(file).to_string()), line);
        self
    }

    /// Shows the lines of `marks`, or names them where they are too long to show.
    pub(crate) fn marking(mut self, file: &str, source: &Source, mut marks: Vec<Mark>) -> Self {
        self = self.at(file, marks.first().map(|(span, _)| source.line(span.start)));
        marks
            .iter_mut()
            .for_each(|(_, label)| *label = escape_lines(&label));
        if system().collects() {
            let place = |at| json!({ "line": source.line(at), "column": 1 + source.column(at) });
            let span = |(span, label): &Mark| json!({ "start": place(span.start), "end": place(span.end), "label": label });
            self.spans = marks.iter().map(span).collect();
        }
        let spans = marks.iter().map(|(span, _)| span.clone());
        let all = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        if let Some(excerpt) = all.and_then(|all| source.excerpt(all)) {
            self.excerpt = Some((excerpt, marks));
            return self;
        }
        let labelled = marks.into_iter().filter(|(_, label)| !label.is_empty());
        labelled.fold(self, |this, (span, label)| {
            this.note(format!("line {}: {label}", source.line(span.start)))
        })
    }

    pub(crate) fn note(mut self, note: impl Display) -> Self {
        self.footers.push((Level::NOTE, escape_lines(note)));
        self
    }

    pub(crate) fn help(mut self, help: impl Display) -> Self {
        self.footers.push((Level::HELP, escape_lines(help)));
        self
    }

    /// Writes it to standard error.
    pub(crate) fn emit(self) {
        if system().collects() {
            system().collect(&self.json().to_string());
        } else {
            write(&self.render(&Renderer::styled()));
        }
    }

    fn json(self) -> Value {
        let footers = |level: Level| {
            let like = self.footers.iter().filter(|footer| footer.0 == level);
            Value::from_iter(like.map(|(_, text)| text.as_str()))
        };
        let severity = match &self.level {
            level if *level == Level::ERROR => "error",
            level if *level == Level::WARNING => "warning",
            _ => "note",
        };
        let mut json = json!({
            "severity": severity,
            "message": self.message,
            "file": self.file,
            "line": self.line,
            "offset": self.offset,
            "spans": self.spans,
            "notes": footers(Level::NOTE),
            "help": footers(Level::HELP),
        });
        json["rendered"] = self.render(&Renderer::plain()).into();
        json
    }

    fn render(self, renderer: &Renderer) -> String {
        // A primary title would lose its line breaks.
        let (title, details) = match self.message.split_once('\n') {
            Some((title, details)) => (title, Some(details)),
            None => (self.message.as_str(), None),
        };
        let mut group = Group::with_title(self.level.primary_title(title));
        if let Some((excerpt, marks)) = self.excerpt {
            let kinds = std::iter::once(AnnotationKind::Primary)
                .chain(std::iter::repeat(AnnotationKind::Context));
            let annotations = kinds.zip(marks).map(|(kind, (span, label))| {
                let span = span.start - excerpt.offset..span.end - excerpt.offset;
                kind.span(span).label((!label.is_empty()).then_some(label))
            });
            let snippet = Snippet::source(excerpt.text).line_start(excerpt.line);
            group = group.element(snippet.path(self.file).annotations(annotations));
        } else if let Some(file) = self.file {
            group = group.element(match self.line {
                Some(line) => Origin::path(file).line(line),
                None => Origin::path(file),
            });
        }
        let footers = self
            .footers
            .into_iter()
            .map(|(level, text)| level.message(text));
        let mut text = renderer.render(&[group.elements(footers)]);
        text.extend(details.map(|details| format!("\n{details}")));
        text
    }
}

/// Writes a line to standard error, without colour unless that is a terminal.
pub(crate) fn write(text: &str) {
    system().say(text);
}

/// A path as messages show it.
pub(crate) fn display_name(path: &Path) -> String {
    if path == "-" {
        return "<stdin>".to_owned();
    }
    Escaped(&path.to_string_lossy()).to_string()
}

fn escape_lines(text: impl Display) -> String {
    let text = text.to_string();
    let lines: Vec<_> = text
        .split('\n')
        .map(|line| Escaped(line).to_string())
        .collect();
    lines.join("\n")
}
