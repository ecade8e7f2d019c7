//! A leak as the user sees it: the chain from a secret to a place that needs a public value.

use crate::infer::flow::event::Misuse;
use ctwasm_validate::Escaped;
use rustc_hash::FxHashMap;
use std::fmt;

/// How many sources a report shows, and how many further places for each, unless it shows all.
const SOURCES_SHOWN: usize = 20;
const PLACES_SHOWN: usize = 5;

/// One link in the chain of a [`Leak`]. It displays as what happens to the value there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub(super) what: String,
    pub(super) function: String,
    pub(super) offset: usize,
    pub(super) source: Option<(String, u32)>,
}

impl Step {
    /// The function's name, or `func N` if it has none. It is not escaped.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The offset of the instruction in the input.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The source file, if the module has DWARF for the instruction. It is not escaped.
    pub fn file(&self) -> Option<&str> {
        self.source.as_ref().map(|(file, _)| file.as_str())
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<u32> {
        self.source.as_ref().map(|&(_, line)| line)
    }

    fn place(&self) -> String {
        let function = Escaped(&self.function);
        match &self.source {
            Some((file, line)) => format!("in `{function}` at {}:{line}", Escaped(file)),
            None => format!("in `{function}` at offset {:#x}", self.offset),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the value {}", self.what)
    }
}

/// A place where a secret reaches something that must be public. It displays as a headline, and
/// with `{:#}` as the whole report.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leak {
    misuse: Misuse,
    steps: Vec<Step>,
    help: String,
}

impl Leak {
    /// A leak along `steps` to the instruction `sink`.
    pub(super) fn new(misuse: Misuse, mut steps: Vec<Step>, mut sink: Step, help: String) -> Self {
        sink.what = format!("reaches {}", misuse.describe().0);
        steps.push(sink);
        Self {
            misuse,
            steps,
            help,
        }
    }

    /// The chain: the secret's source first, and last the place that needs it public.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// What to do about it, a line for each likely cause.
    pub fn help(&self) -> &str {
        &self.help
    }
}

impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a secret reaches {}", self.misuse.describe().0)?;
        if let Some(sink) = self.steps.last() {
            write!(f, " {}", sink.place())?;
        }
        if f.alternate() {
            for step in &self.steps {
                write!(f, "\n  {}: {step}", step.place())?;
            }
            for help in self.help.lines() {
                write!(f, "\n  help: {help}")?;
            }
        }
        Ok(())
    }
}

/// `leaks` grouped by where their secrets come from: a line of the source, or else an instruction.
/// Copies of one line that reach one line count once.
pub(crate) fn by_source(leaks: &[Leak]) -> Vec<Vec<&Leak>> {
    fn place(step: &Step) -> Result<&(String, u32), usize> {
        step.source.as_ref().ok_or(step.offset)
    }
    let (mut groups, mut indices, mut seen) = (
        Vec::<Vec<_>>::new(),
        FxHashMap::default(),
        FxHashMap::default(),
    );
    for leak in leaks {
        let (source, sink) = (
            place(&leak.steps[0]),
            place(&leak.steps[leak.steps.len() - 1]),
        );
        let index = *indices.entry(source).or_insert(groups.len());
        groups.resize(groups.len().max(index + 1), Vec::new());
        seen.entry((source, sink, leak.misuse as u8))
            .or_insert_with(|| groups[index].push(leak));
    }
    groups
}

/// Writes a paragraph for each source of a secret. Past a limit they are counted, unless `f` has
/// the alternate flag.
pub(crate) fn write_report(leaks: &[Leak], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let [sources, places] =
        [SOURCES_SHOWN, PLACES_SHOWN].map(|n| if f.alternate() { usize::MAX } else { n });
    let groups = by_source(leaks);
    for (first, others) in groups
        .iter()
        .take(sources)
        .filter_map(|group| group.split_first())
    {
        write!(f, "\n\n{first:#}")?;
        for other in others.iter().take(places) {
            write!(f, "\n  also: {other}")?;
        }
        if others.len() > places {
            write!(f, "\n  and {} more", others.len() - places)?;
        }
    }
    if groups.len() > sources {
        write!(
            f,
            "\n\nand secrets from {} more sources",
            groups.len() - sources
        )?;
    }
    Ok(())
}
