//! The code in which the user lets a secret steer a branch or an address.

use super::dwarf::{self, Lines};
use crate::ConvertError;
use crate::infer::options::{InferOptions, find_func, refuse};
use crate::sections::Section;
use ctwasm_validate::{Escaped, ModuleInfo};
use std::ops::Range;

/// Each place that the user has named, and its code as ascending, disjoint ranges of offsets.
pub(crate) struct Places(Vec<(String, Vec<Range<usize>>)>);

impl Places {
    pub(crate) fn new(
        options: &InferOptions,
        info: &ModuleInfo,
        sections: &[Section<'_>],
    ) -> Result<Self, ConvertError> {
        let mut places = Vec::new();
        for name in &options.declassified {
            let mut ranges = code_of(name, info, sections)?;
            ranges.sort_by_key(|range| range.start);
            ranges.dedup_by(|next, last| {
                let overlaps = next.start <= last.end;
                last.end = last.end.max(if overlaps { next.end } else { 0 });
                overlaps
            });
            places.push((name.clone(), ranges));
        }
        Ok(Self(places))
    }

    pub(crate) fn contains(&self, offset: usize) -> bool {
        self.0.iter().any(|(_, ranges)| within(ranges, offset))
    }

    /// A warning for each place that holds none of the instructions at `revealing`.
    pub(crate) fn idle(&self, revealing: &[usize]) -> Vec<String> {
        let places = self.0.iter();
        let idle = places.filter(|(_, ranges)| !revealing.iter().any(|&at| within(ranges, at)));
        let warn = |(name, _): &(String, _)| {
            let name = Escaped(name);
            format!(
                "`--declassify {name}` reveals nothing: no secret steers a branch or an address there"
            )
        };
        idle.map(warn).collect()
    }
}

fn within(ranges: &[Range<usize>], offset: usize) -> bool {
    let next = ranges.partition_point(|range| range.start <= offset);
    ranges[..next]
        .last()
        .is_some_and(|range| offset < range.end)
}

fn code_of(
    name: &str,
    info: &ModuleInfo,
    sections: &[Section<'_>],
) -> Result<Vec<Range<usize>>, ConvertError> {
    let func = find_func(info, name);
    // Static functions of different files may share a name.
    let namesakes = info.func_names.iter().filter(|(_, known)| *known == name);
    let funcs = namesakes.map(|(&func, _)| func).chain(func);
    let defined = funcs.filter_map(|func| func.checked_sub(info.imported.funcs));
    let mut code: Vec<_> = defined
        .filter_map(|index| info.bodies.get(index as usize).cloned())
        .collect();
    code.extend(dwarf::inlined(sections, name));
    if func.is_some() || !code.is_empty() {
        return Ok(code);
    }
    let lines = Lines::new(sections);
    let line = name.rsplit_once(':');
    match line.and_then(|(file, line)| Some((file, line.parse().ok()?))) {
        Some(_) if lines.is_empty() => refuse(format!(
            "the module has no line table to find `{name}` in: compile it with `-g`, or name a function"
        )),
        Some((file, line)) => match lines.code_of(file, line) {
            Some(code) => Ok(code),
            None => refuse(format!("the module has no code from a file `{file}`")),
        },
        None if lines.is_empty() => refuse(format!(
            "the module has no function `{name}`; if it is inlined, compile with `-g`"
        )),
        None => refuse(format!("the module has no function `{name}`")),
    }
}
