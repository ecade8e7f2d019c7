//! Why a directive gave no result, in the terms that assertions use.

/// Why a module was not instantiated, or an action gave no result.
#[derive(Debug)]
pub enum Stop {
    /// A trap, by its message.
    Trap(String),
    /// Nothing has the name of this import.
    UnknownImport(String),
    /// An import has another type.
    IncompatibleImport(String),
    /// Nothing that an assertion can expect.
    Other(String),
}

impl From<String> for Stop {
    fn from(reason: String) -> Self {
        Self::Other(reason)
    }
}

impl From<Stop> for String {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Trap(trap) => format!("the trap \"{trap}\""),
            Stop::UnknownImport(name) => format!("the unknown import {name}"),
            Stop::IncompatibleImport(reason) | Stop::Other(reason) => reason,
        }
    }
}
