//! What becomes of a broken rule.

use crate::Error;
#[cfg(feature = "test-hooks")]
use crate::Rule;

/// Decides what becomes of a broken rule.
#[derive(Clone, Debug, Default)]
pub(crate) enum Enforcer {
    /// It is an error. Without `test-hooks` only this leads to a `ValidModule`.
    #[default]
    Strict,
    /// It is ignored, for `decode`.
    Off,
    /// It is an error, unless it is one of these.
    #[cfg(feature = "test-hooks")]
    Except(Vec<Rule>),
}

impl Enforcer {
    pub(crate) fn enforce(&self, broken: impl FnOnce() -> Error) -> Result<(), Error> {
        match self {
            Self::Strict => Err(broken()),
            Self::Off => Ok(()),
            #[cfg(feature = "test-hooks")]
            Self::Except(disabled) => match broken() {
                error if error.rule().is_some_and(|rule| disabled.contains(&rule)) => Ok(()),
                error => Err(error),
            },
        }
    }

    #[cfg(feature = "test-hooks")]
    pub(crate) fn disable(&mut self, rule: Rule) {
        match self {
            Self::Except(disabled) => disabled.push(rule),
            _ => *self = Self::Except(vec![rule]),
        }
    }
}
