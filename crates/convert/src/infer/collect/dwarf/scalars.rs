//! The scalar variables in each stack frame. Unoptimised code keeps every counter and pointer
//! there, beside arrays whose addresses escape, and only the debug information tells them apart.

use super::{Reader, code_start, for_each_unit};
use crate::sections::Section;
use gimli::{AttributeValue, DebuggingInformationEntry, Operation, Unit};
use rustc_hash::FxHashMap;

/// How many aliases and qualifiers are followed to find what a type is.
const LONGEST_ALIAS: usize = 16;

/// For the offset in the module at which a function's body starts, the offsets of its scalar
/// variables from the bottom of its frame.
pub(crate) type Scalars = FxHashMap<usize, Vec<i64>>;

pub(crate) fn scalars(sections: &[Section<'_>]) -> Scalars {
    let code = code_start(sections);
    let mut scalars = Scalars::default();
    let _ = for_each_unit(sections, |dwarf, unit| {
        let mut function = None;
        let mut entries = unit.entries();
        while let Some(entry) = entries.next_dfs()? {
            match entry.tag() {
                gimli::DW_TAG_subprogram => {
                    let start = entry.attr_value(gimli::DW_AT_low_pc);
                    let start = start.map(|value| dwarf.attr_address(unit, value));
                    let start = start.transpose()?.flatten();
                    function = start.and_then(|start| code.checked_add(start.try_into().ok()?));
                }
                gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter => {
                    if let (Some(function), Some(offset)) = (function, frame_offset(unit, entry))
                        && is_scalar(unit, entry)
                    {
                        scalars.entry(function).or_default().push(offset);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    });
    scalars
}

/// Where in its frame a variable is, if it is there for all its life.
fn frame_offset(
    unit: &Unit<Reader<'_>>,
    entry: &DebuggingInformationEntry<Reader<'_>>,
) -> Option<i64> {
    let location = entry.attr_value(gimli::DW_AT_location)?.exprloc_value()?;
    let mut operations = location.operations(unit.encoding());
    match (operations.next().ok()?, operations.next().ok()?) {
        (Some(Operation::FrameOffset { offset }), None) => Some(offset),
        _ => None,
    }
}

fn is_scalar<'a>(unit: &Unit<Reader<'a>>, entry: &DebuggingInformationEntry<Reader<'a>>) -> bool {
    let type_of = |entry: &DebuggingInformationEntry<Reader<'a>>| match entry
        .attr_value(gimli::DW_AT_type)?
    {
        AttributeValue::UnitRef(offset) => unit.entry(offset).ok(),
        _ => None,
    };
    let aliases = [
        gimli::DW_TAG_typedef,
        gimli::DW_TAG_const_type,
        gimli::DW_TAG_volatile_type,
        gimli::DW_TAG_restrict_type,
    ];
    let scalars = [
        gimli::DW_TAG_base_type,
        gimli::DW_TAG_pointer_type,
        gimli::DW_TAG_enumeration_type,
    ];
    let types = std::iter::successors(type_of(entry), type_of).take(LONGEST_ALIAS);
    let mut tags = types.map(|ty| ty.tag());
    tags.find(|tag| !aliases.contains(tag))
        .is_some_and(|tag| scalars.contains(&tag))
}
