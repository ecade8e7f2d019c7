//! Where the code of a source function lies, once the compiler has inlined it.

use super::{Reader, code_start, for_each_unit};
use crate::sections::Section;
use gimli::{AttributeValue, DebuggingInformationEntry, Dwarf, Unit};
use std::ops::Range;

/// How many references are followed from a copy of a function to its name.
const LONGEST_ORIGIN: usize = 4;
/// More pieces of code than this, for one name, come only from a hostile table.
const MOST_RANGES: usize = 1 << 20;

/// The offsets in the module of each copy of the function `name`.
pub(crate) fn inlined(sections: &[Section<'_>], name: &str) -> Vec<Range<usize>> {
    let code = code_start(sections);
    let offset = |address: u64| code.saturating_add(address as usize);
    let mut found = Vec::new();
    let _ = for_each_unit(sections, |dwarf, unit| {
        let mut entries = unit.entries();
        while let Some(entry) = entries.next_dfs()? {
            let tags = [gimli::DW_TAG_inlined_subroutine, gimli::DW_TAG_subprogram];
            if tags.contains(&entry.tag()) && is_called(dwarf, unit, entry, name) {
                let mut ranges = dwarf.die_ranges(unit, entry)?;
                while let Some(range) = ranges.next()?.filter(|_| found.len() < MOST_RANGES) {
                    found.push(offset(range.begin)..offset(range.end));
                }
            }
        }
        Ok(())
    });
    found
}

fn is_called<'a>(
    dwarf: &Dwarf<Reader<'a>>,
    unit: &Unit<Reader<'a>>,
    entry: &DebuggingInformationEntry<Reader<'a>>,
    name: &str,
) -> bool {
    let origin = |entry: &DebuggingInformationEntry<Reader<'a>>| {
        let origin = entry.attr_value(gimli::DW_AT_abstract_origin);
        match origin.or(entry.attr_value(gimli::DW_AT_specification))? {
            AttributeValue::UnitRef(offset) => unit.entry(offset).ok(),
            _ => None,
        }
    };
    let entries = std::iter::successors(Some(entry.clone()), origin).take(LONGEST_ORIGIN);
    let mut names = entries.filter_map(|entry| entry.attr_value(gimli::DW_AT_name));
    names.any(|value| {
        let known = dwarf.attr_string(unit, value);
        known.is_ok_and(|known| known.slice() == name.as_bytes())
    })
}
