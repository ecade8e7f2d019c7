//! The form of each target's lists of instructions, and their comparison with its vendor's.

/// Defines `timing` for a type of opcodes, from two lists.
///
/// The vendor vouches for those that are `listed`. Those `for floats` only move or mask bits, but are
/// not on its list, and code with floats cannot do without them. A float is public, and shares its
/// register with whatever was there before. So these may not have a secret in their lowest lane, and
/// a report names each that a module uses.
macro_rules! lists {
    ($opcode:ty; listed: $($listed:ident)*; for floats: $($float:ident)*;) => {
        /// Whether an instruction takes the same time whatever its operands are.
        #[inline]
        pub(super) fn timing(opcode: $opcode) -> Timing {
            match opcode {
                $($listed)|* => Timing::Constant,
                $($float)|* => Timing::ForFloats,
                _ => Timing::Variable,
            }
        }

        /// The bit for `opcode` in a set of [`FOR_FLOATS`], if it is one.
        pub(super) fn float_bit(opcode: $opcode) -> u64 {
            let index = [$($float),*].iter().position(|&other| other == opcode);
            index.map_or(0, |index| 1 << index)
        }

        pub(super) const FOR_FLOATS: &[&str] = &[$(stringify!($float)),*];

        #[cfg(test)]
        const LISTED: &[&str] = &[$(stringify!($listed)),*];
    };
}
pub(crate) use lists;

/// Checks both of our lists against `extract`, the mnemonics of the vendor's. Where the `file` that
/// they were taken from lies beside the checkout, it checks the extract against that too.
#[cfg(test)]
pub(crate) fn assert_agree(
    file: &str,
    extract: &str,
    listed: &[&str],
    for_floats: &[&str],
    spelling: impl Fn(String) -> String,
) {
    use std::collections::BTreeSet;
    let rows = |text: &str| -> Vec<String> {
        let rows = text.lines().filter(|line| !line.starts_with('#'));
        rows.map(str::to_owned).collect()
    };
    let extract = rows(extract).join(" ");
    let theirs: BTreeSet<&str> = extract.split_whitespace().collect();
    let is_theirs = |name: &&&str| theirs.contains(&*spelling(name.to_uppercase()));
    let wrong = listed.iter().filter(|name| !is_theirs(name));
    let wrong: Vec<_> = wrong.chain(for_floats.iter().filter(is_theirs)).collect();
    assert!(wrong.is_empty(), "on the wrong list: {wrong:?}");

    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/vendor-lists");
    if let Ok(source) = std::fs::read_to_string(format!("{directory}/{file}")) {
        let rows = rows(&source);
        let mnemonics = rows.iter().filter_map(|row| row.split_whitespace().next());
        assert_eq!(mnemonics.collect::<BTreeSet<_>>(), theirs);
    }
}
