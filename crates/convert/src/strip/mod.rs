//! From CT-Wasm to plain WebAssembly.
//!
//! The validator's crate erases the labels, and [`link`] defines the builtins.
//! [`code`] then replaces the instructions that other
//! engines might branch on or lack, with the sequences of [`expand`], and [`warnings`] lists what
//! the labels guaranteed and nothing checks any more.

mod code;
mod expand;
mod link;
mod warnings;

pub use warnings::{Warning, WarningKind};

use crate::{ConvertError, sections};
use ctwasm_validate::{Features, erase, points_into_code, validate};
use wasm_encoder::{Module, SectionId};

/// The options of [`strip`].
#[derive(Clone, Debug, Default)]
pub struct StripOptions {
    paranoid: bool,
    lower_wide_arithmetic: bool,
}

impl StripOptions {
    /// The defaults: every option off.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to warn also of every way in which the host can reach a secret.
    #[must_use]
    pub fn paranoid(mut self, paranoid: bool) -> Self {
        self.paranoid = paranoid;
        self
    }

    /// Whether to rewrite wide arithmetic with plain, branch-free 64-bit operations.
    #[must_use]
    pub fn lower_wide_arithmetic(mut self, lower: bool) -> Self {
        self.lower_wide_arithmetic = lower;
        self
    }
}

/// What [`strip`] gives.
#[derive(Clone, Debug)]
pub struct Stripped {
    bytes: Vec<u8>,
    warnings: Vec<Warning>,
}

impl Stripped {
    /// The plain module, in the binary format.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The plain module, by value.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Each place where a guarantee was lost with the labels.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// Validates the binary CT-Wasm `module`, and turns it into plain WebAssembly that computes the
/// same.
///
/// `secret_select` becomes bit operations, since other engines may compile `select` to a branch.
/// Names and custom sections are kept, but for debug information about code that has moved. The
/// output needs no feature that the input did not use.
///
/// # Errors
///
/// If the module is not valid, or the scratch locals take it over a limit.
pub fn strip(module: &[u8], options: &StripOptions) -> Result<Stripped, ConvertError> {
    let module = validate(module, Features::ALL).map_err(ConvertError::input)?;
    let erased = erase(module.bytes()).map_err(ConvertError::input)?;
    let erased = link::definitions(&module, erased)?;
    let code = code::rewrite(&module, &erased, options.lower_wide_arithmetic)?;
    let mut bytes = Module::HEADER.to_vec();
    let sections = sections::split(&erased)?;
    let moved = sections
        .iter()
        .any(|s| s.is(SectionId::Code) && s.contents != code);
    for section in sections {
        if moved
            && section
                .custom()
                .is_some_and(|(name, _)| points_into_code(name))
        {
            continue;
        }
        let is_code = section.is(SectionId::Code);
        let contents = if is_code { &code } else { section.contents };
        sections::append(section.id, contents, &mut bytes);
    }
    validate(&bytes, Features::ALL).map_err(ConvertError::output)?;
    let warnings = warnings::find(&module, options.paranoid)?;
    Ok(Stripped { bytes, warnings })
}
