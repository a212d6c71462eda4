//! Why an FMU cannot be opened or started.

use std::fmt;

pub(crate) const EXPORT_AGAIN: &str = "export the FMU again, or report this to the maker of the tool that exported it";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// A clause to follow "error: ". It leaves naming the FMU to the caller.
    pub message: String,
    pub help: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
