//! Reads a FILE argument, and says where in it a fault lies.

use crate::arguments;
use crate::diagnostic::{Diagnostic, Mark, display_name};
use crate::failure::{Exit, Failure, Result};
use crate::policy::Policy;
use crate::source::Source;
use crate::system::system;
use ctwasm::internal::{self, Precompiled};
use ctwasm_samples::Sample;
use ctwasm_text::Assembled;
use ctwasm_validate::{ValidModule, limits};
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

/// Reads a file, or standard input for `-`. It stops past `limit`, since a pipe may never end.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let bytes = system().read(path, limit as u64 + 1);
    let bytes = bytes.map_err(|error| Failure::io("read", path, &error))?;
    if bytes.len() > limit {
        let name = display_name(path);
        return Err(Failure::rejected(format!(
            "`{name}` is over the limit of {limit} bytes"
        )));
    }
    Ok(bytes)
}

/// A module that is read and, if it was text, assembled. It is not yet validated.
pub(crate) struct Input {
    pub(crate) name: String,
    form: Form,
}

enum Form {
    Binary(Vec<u8>),
    /// The module, and the whole file.
    Precompiled(Vec<u8>, Vec<u8>),
    Text(Source, Assembled),
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let name = display_name(path);
        let bytes = match name.strip_prefix("sample:") {
            Some(sample) => sample_source(sample)?,
            None => read(path, limits::MODULE_SIZE.max(limits::TEXT_SIZE))?,
        };
        if Precompiled::is_start(&bytes) {
            let damaged =
                |error| Failure::new(Exit::Rejected, Diagnostic::error(error).at(&name, None));
            let module = Precompiled::open(&bytes)
                .map_err(damaged)?
                .module()
                .to_vec();
            let form = Form::Precompiled(module, bytes);
            return Ok(Self { name, form });
        }
        let text = match ctwasm_text::decode(&bytes) {
            Ok(ctwasm_text::Input::Binary(_)) => {
                let form = Form::Binary(bytes);
                return Ok(Self { name, form });
            }
            Ok(ctwasm_text::Input::Text(text)) => Cow::into_owned(text),
            Err(error) => return Err(text_failure(&name, None, &error)),
        };
        drop(bytes);
        let form = match ctwasm_text::assemble(&text) {
            Ok(assembled) => Form::Text(Source::new(text), assembled),
            Err(error) => return Err(text_failure(&name, Some(&Source::new(text)), &error)),
        };
        Ok(Self { name, form })
    }

    /// The module in the binary format.
    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.form {
            Form::Binary(bytes) | Form::Precompiled(bytes, _) => bytes,
            Form::Text(_, assembled) => &assembled.bytes,
        }
    }

    /// The file, if it has machine code too.
    pub(crate) fn precompiled(&self) -> Result<Option<Precompiled<'_>>> {
        match &self.form {
            Form::Precompiled(_, file) => Ok(Some(Precompiled::open(file)?)),
            _ => Ok(None),
        }
    }

    /// What a backtrace is to say of this file.
    pub(crate) fn source(&self) -> internal::Source {
        let source = match &self.form {
            Form::Text(source, assembled) => internal::Source::text(source.text(), assembled),
            _ => internal::Source::default(),
        };
        source.named(&self.name)
    }

    /// Refuses a kind of file that was not asked for.
    pub(crate) fn admit(&self, policy: Policy) -> Result {
        if policy.allow_precompiled || !matches!(self.form, Form::Precompiled(..)) {
            return Ok(());
        }
        let help = "`--allow-precompiled` accepts it. Its machine code is then verified to be confined \
                    and constant-time, but not to compute what the module says";
        Err(Failure::rejected(format!("`{}` is a precompiled module", self.name)).help(help))
    }

    pub(crate) fn validate(&self, policy: Policy) -> Result<ValidModule> {
        self.admit(policy)?;
        let valid = policy.validate(self.bytes());
        valid.map_err(|error| self.rejection(&error))
    }

    /// The source line of what lies at `offset` in the binary.
    pub(crate) fn line(&self, offset: usize) -> Option<usize> {
        let (source, span) = self.span(offset)?;
        Some(source.line(span.start))
    }

    fn span(&self, offset: usize) -> Option<(&Source, Range<usize>)> {
        match &self.form {
            Form::Binary(_) | Form::Precompiled(..) => None,
            Form::Text(source, assembled) => Some((source, assembled.span_of(offset)?)),
        }
    }

    /// Marks in the source what lies at each offset of the binary; the first is the fault. Gives
    /// the diagnostic back as it was if one of them has no source.
    pub(crate) fn mark(
        &self,
        mut diagnostic: Diagnostic,
        places: impl IntoIterator<Item = (usize, String)>,
    ) -> (Diagnostic, bool) {
        let mut places = places.into_iter().peekable();
        diagnostic.offset = places.peek().map(|&(offset, _)| offset);
        let mark = |(offset, label)| Some((self.span(offset)?.1, label));
        let marks: Option<Vec<Mark>> = places.map(mark).collect();
        match (&self.form, marks) {
            (Form::Text(source, _), Some(marks)) => {
                (diagnostic.marking(&self.name, source, marks), true)
            }
            _ => (diagnostic.at(&self.name, None), false),
        }
    }

    pub(crate) fn rejection(&self, error: &ctwasm_validate::Error) -> Failure {
        let origin = error
            .origin()
            .map(|origin| (origin.offset, origin.message.clone()));
        let places = [(error.offset(), String::new())]
            .into_iter()
            .chain(origin.clone());
        let (mut diagnostic, is_marked) = self.mark(Diagnostic::error(error.message()), places);
        if !is_marked {
            let function = match (error.function_name(), error.function()) {
                (Some(name), _) => format!("in function `{name}`, "),
                (None, Some(index)) => format!("in function {index}, "),
                (None, None) => String::new(),
            };
            let instruction = error
                .instruction()
                .map_or(String::new(), |name| format!("`{name}` "));
            let offset = error.offset();
            diagnostic = diagnostic.note(format!("{function}{instruction}at offset {offset:#x}"));
            if let Some((offset, message)) = origin {
                diagnostic = diagnostic.note(format!("{message}, at offset {offset:#x}"));
            }
        }
        Failure::new(
            Exit::Rejected,
            error.help().into_iter().fold(diagnostic, Diagnostic::help),
        )
    }
}

/// The failure of a file that cannot be decoded or assembled.
pub(crate) fn text_failure(
    name: &str,
    source: Option<&Source>,
    error: &ctwasm_text::Error,
) -> Failure {
    let diagnostic = Diagnostic::error(error.message());
    let diagnostic = match source.zip(error.span()) {
        Some((source, span)) => diagnostic.marking(name, source, vec![(span, String::new())]),
        None => diagnostic.at(name, None),
    };
    Failure::new(
        Exit::Rejected,
        error.help().into_iter().fold(diagnostic, Diagnostic::help),
    )
}

fn sample_source(name: &str) -> Result<Vec<u8>> {
    let sample = Sample::from_name(name).ok_or_else(|| {
        Failure::usage(format!("there is no sample named `{name}`"))
            .help(format!("the samples are {}", arguments::samples()))
    })?;
    Ok(sample.source().as_bytes().to_vec())
}
