//! What a module's DWARF says about its code.
//!
//! As much is read as is well formed: debug information is no reason to refuse a module.

mod inlined;
mod lines;
mod scalars;

pub(crate) use inlined::inlined;
pub use lines::Lines;
pub(crate) use scalars::{Scalars, scalars};

use crate::sections::Section;
use gimli::{Dwarf, EndianSlice, LittleEndian, SectionId, Unit};
use rustc_hash::FxHashSet;

type Reader<'a> = EndianSlice<'a, LittleEndian>;

/// Where the contents of the code section start, which is what DWARF counts addresses from.
fn code_start(sections: &[Section<'_>]) -> usize {
    let code = sections
        .iter()
        .find(|s| s.is(wasm_encoder::SectionId::Code));
    code.map_or(0, |section| section.offset)
}

/// Calls `visit` with each compilation unit, up to the first error.
fn for_each_unit<'a>(
    sections: &[Section<'a>],
    mut visit: impl FnMut(&Dwarf<Reader<'a>>, &Unit<Reader<'a>>) -> gimli::Result<()>,
) -> gimli::Result<()> {
    let dwarf = Dwarf::load(|id: SectionId| {
        let mut customs = sections.iter().filter_map(Section::custom);
        let data = customs.find(|&(name, _)| name == id.name());
        gimli::Result::Ok(Reader::new(data.map_or(&[], |(_, d)| d), LittleEndian))
    })?;
    // Units may share their tables, and reading a large one over and over would be quadratic.
    let mut budget = 16 * sections.iter().map(|s| s.contents.len()).sum::<usize>() + (1 << 24);
    let mut programs = FxHashSet::default();
    let mut units = dwarf.units();
    while let Some(header) = units.next()? {
        let unit = dwarf.unit(header)?;
        let program = unit.line_program.as_ref().map(|program| program.header());
        let cost = program.map_or(0, |header| header.header_length())
            + gimli::Section::reader(&dwarf.debug_abbrev).len();
        budget = budget.saturating_sub(cost);
        if budget == 0 {
            break;
        }
        if program.is_none_or(|header| programs.insert(header.offset().0)) {
            visit(&dwarf, &unit)?;
        }
    }
    Ok(())
}
