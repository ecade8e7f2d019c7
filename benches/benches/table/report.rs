//! The table: its sections, its rows and how they print.

use std::fmt;

/// A group of rows that compare the same two things.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Ring,
    AwsLc,
    Graviola,
    Libsodium,
    Rust,
    Libraries,
    Kernels,
    Builtins,
    Labels,
    Sizes,
    Bytecode,
    Validation,
    Loading,
    Precompiled,
    Verification,
    Calls,
    Threads,
}

impl Section {
    /// The heading, and the names of the two columns of figures.
    fn headings(self) -> [&'static str; 3] {
        match self {
            Self::Ring => ["Time against ring", "ctwasm", "ring"],
            Self::AwsLc => ["Time against aws-lc-rs", "ctwasm", "aws-lc-rs"],
            Self::Graviola => ["Time against Graviola", "ctwasm", "Graviola"],
            Self::Builtins => [
                "Time with builtins against their definitions",
                "labelled",
                "stripped",
            ],
            Self::Libraries => [
                "Speed against Wasmtime at its best settings, on other people's libraries",
                "Wasmtime",
                "ctwasm",
            ],
            Self::Kernels => [
                "Speed against Wasmtime at its best settings, on the project's own plain bytecode",
                "Wasmtime",
                "ctwasm",
            ],
            Self::Libsodium => ["Time against libsodium", "ctwasm", "libsodium"],
            Self::Rust => ["Time against native Rust", "ctwasm", "Rust"],
            Self::Labels => ["Time with labels against without", "labelled", "stripped"],
            Self::Sizes => [
                "Time against Wasmtime at other sizes of message",
                "ctwasm",
                "Wasmtime",
            ],
            Self::Bytecode => [
                "Size of the code section with labels against without",
                "labelled",
                "stripped",
            ],
            Self::Validation => [
                "Time to validate, against wasmparser on plain code",
                "ctwasm",
                "wasmparser",
            ],
            Self::Loading => ["Time to load, against Wasmtime", "ctwasm", "Wasmtime"],
            Self::Precompiled => ["Speed of loading, precompiled", "compiled", "precompiled"],
            Self::Verification => [
                "Time to verify, against the time to compile",
                "verify",
                "compile",
            ],
            Self::Calls => [
                "Time to instantiate and to call, against Wasmtime",
                "ctwasm",
                "Wasmtime",
            ],
            Self::Threads => [
                "Speed on two threads against one, in time per operation",
                "one",
                "two",
            ],
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Target {
    None,
    AtMost(f64),
    AtLeast(f64),
}

pub(crate) struct Row {
    pub(crate) section: Section,
    pub(crate) name: String,
    /// Seconds, or bytes in [`Section::Bytecode`]. A summary has none.
    pub(crate) figures: Option<[f64; 2]>,
    pub(crate) ratio: f64,
    pub(crate) target: Target,
}

pub(crate) struct Report {
    filters: Vec<String>,
    pub(crate) rows: Vec<Row>,
}

impl Report {
    pub(crate) fn new(filters: Vec<String>) -> Self {
        Self {
            filters,
            rows: Vec::new(),
        }
    }

    /// Whether to measure the work of this name.
    pub(crate) fn wants(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }

    /// Adds the ratio of two figures, if both were measured.
    pub(crate) fn add(
        &mut self,
        section: Section,
        name: &str,
        figures: [Option<f64>; 2],
        target: Target,
    ) {
        if let [Some(first), Some(second)] = figures {
            let figures = Some([first, second]);
            self.rows.push(Row {
                section,
                name: name.into(),
                figures,
                ratio: first / second,
                target,
            });
        }
    }

    pub(crate) fn section(&self, section: Section) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(move |row| row.section == section)
    }
}

impl Row {
    fn is_missed(&self) -> bool {
        match self.target {
            Target::None => false,
            Target::AtMost(limit) => self.ratio > limit,
            Target::AtLeast(limit) => self.ratio < limit,
        }
    }

    fn figure(&self, value: f64) -> String {
        match value {
            _ if self.section == Section::Bytecode => format!("{value} B"),
            ..1e-6 => format!("{:.1} ns", value * 1e9),
            ..1e-3 => format!("{:.2} µs", value * 1e6),
            _ => format!("{:.2} ms", value * 1e3),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        rows.sort_by_key(|row| row.section);
        for rows in rows.chunk_by(|a, b| a.section == b.section) {
            let [heading, first, second] = rows[0].section.headings();
            let width = rows.iter().map(|row| row.name.len()).fold(4, usize::max);
            writeln!(f, "### {heading}\n")?;
            let mut line = |[name, first, second, ratio, target]: [&str; 5]| {
                writeln!(
                    f,
                    "| {name:width$} | {first:>10} | {second:>10} | {ratio:>6} | {target:14} |"
                )
            };
            line(["work", first, second, "ratio", "target"])?;
            line(["---", "---:", "---:", "---:", "---"])?;
            for row in rows {
                let [first, second] = row
                    .figures
                    .map(|both| both.map(|value| row.figure(value)))
                    .unwrap_or_default();
                let missed = if row.is_missed() { ", missed" } else { "" };
                let target = match row.target {
                    Target::None => String::new(),
                    Target::AtMost(limit) => format!("≤ {limit:.2}{missed}"),
                    Target::AtLeast(limit) => format!("≥ {limit:.2}{missed}"),
                };
                line([
                    &row.name,
                    &first,
                    &second,
                    &format!("{:.3}", row.ratio),
                    &target,
                ])?;
            }
            writeln!(f)?;
        }
        let targets = rows
            .iter()
            .filter(|row| !matches!(row.target, Target::None))
            .count();
        let missed = rows.iter().filter(|row| row.is_missed()).count();
        writeln!(f, "{} of {targets} targets met.", targets - missed)
    }
}
