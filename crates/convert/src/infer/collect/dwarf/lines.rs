//! Source lines for offsets in a module, from its DWARF line tables.

use super::{Reader, code_start, for_each_unit};
use crate::sections::{self, Section};
use gimli::{Dwarf, Unit};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Longer paths are cut, so that a hostile table cannot make a report of quadratic size.
const LONGEST_PATH: usize = 512;

/// The line table of a module. It is empty for a module without DWARF.
#[derive(Default)]
pub struct Lines {
    code: usize,
    files: Vec<String>,
    /// From each address on, the index of the file and the line.
    rows: Vec<(u64, Option<(usize, u32)>)>,
}

impl Lines {
    /// The line table of the binary `module`, which has passed validation.
    pub fn of(module: &[u8]) -> Self {
        Self::new(&sections::split(module).unwrap_or_default())
    }

    pub(crate) fn new(sections: &[Section<'_>]) -> Self {
        let mut lines = Self {
            code: code_start(sections),
            ..Self::default()
        };
        let _ = for_each_unit(sections, |dwarf, unit| lines.read(dwarf, unit));
        lines.rows.sort_by_key(|&(at, line)| (at, line.is_some()));
        lines
    }

    fn read<'a>(
        &mut self,
        dwarf: &Dwarf<Reader<'a>>,
        unit: &Unit<Reader<'a>>,
    ) -> gimli::Result<()> {
        let Some(program) = unit.line_program.clone() else {
            return Ok(());
        };
        let mut files = FxHashMap::default();
        let mut rows = program.rows();
        while let Some((header, row)) = rows.next_row()? {
            if row.end_sequence() {
                self.rows.push((row.address(), None));
            }
            // Line 0 marks code that the compiler made up. The line before is the best guess.
            let (Some(line), Some(file), false) =
                (row.line(), row.file(header), row.end_sequence())
            else {
                continue;
            };
            let index = *files.entry(row.file_index()).or_insert(self.files.len());
            if index == self.files.len() {
                let text = |value| {
                    let bytes = dwarf.attr_string(unit, value)?.slice();
                    let bytes = &bytes[..bytes.len().min(LONGEST_PATH)];
                    gimli::Result::Ok(String::from_utf8_lossy(bytes))
                };
                let name = text(file.path_name())?;
                let directory = file.directory(header).filter(|_| {
                    // Directory 0 is where the compiler ran.
                    file.directory_index() != 0 && !name.starts_with('/')
                });
                self.files.push(match directory {
                    Some(directory) => format!("{}/{name}", text(directory)?),
                    None => name.into_owned(),
                });
            }
            let line = u32::try_from(line.get()).unwrap_or(u32::MAX);
            self.rows.push((row.address(), Some((index, line))));
        }
        Ok(())
    }

    /// Whether there is no line table.
    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The code of `line` in each file whose path ends in `file`, or nothing if there is no such file.
    pub(crate) fn code_of(&self, file: &str, line: u32) -> Option<Vec<Range<usize>>> {
        let named: Vec<_> = self.files.iter().map(|path| is_named(path, file)).collect();
        let offset = |address: u64| self.code.saturating_add(address as usize);
        let rows = self.rows.windows(2);
        let rows = rows.filter(|rows| rows[0].1.is_some_and(|(f, l)| named[f] && l == line));
        let code = rows.map(|rows| offset(rows[0].0)..offset(rows[1].0));
        named.contains(&true).then(|| code.collect())
    }

    /// The file and the line of the instruction at `offset` in the module.
    pub fn find(&self, offset: usize) -> Option<(String, u32)> {
        let address = offset.checked_sub(self.code)? as u64;
        let next = self.rows.partition_point(|&(at, _)| at <= address);
        let (file, line) = self.rows[next.checked_sub(1)?].1?;
        Some((self.files[file].clone(), line))
    }
}

/// Whether one of two paths is the other's last components.
fn is_named(path: &str, name: &str) -> bool {
    let ends_in = |long: &str, short: &str| {
        let rest = long.strip_suffix(short.trim_start_matches("./"));
        rest.is_some_and(|rest| rest.is_empty() || rest.ends_with(['/', '\\']))
    };
    ends_in(path, name) || ends_in(name, path)
}
