//! Exit statuses, and printing that survives a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use tickrig_engine::Problem;
pub use tickrig_engine::exit::{BAD_INPUT, FAIL, INCONCLUSIVE, PASS};
use tickrig_hysysj::{Diagnostic, Model};

/// A longer name sticks out of its table.
pub const WIDEST_COLUMN: usize = 200;

/// A command's exit status, or the bad input that kept it from starting.
pub type Status = Result<u8, Problem>;

/// Writes a line to standard error, where a failure has no one left to tell.
pub fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn tell_all(model: &Model, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        tell(format_args!("{}\n", model.source().render(diagnostic)));
    }
}

/// Writes a result. A reader that has left, such as `head`, is no error.
pub fn print(text: impl Display) -> Result<(), Problem> {
    match write!(io::stdout(), "{text}").and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(cannot_write("standard output", &error)),
        _ => Ok(()),
    }
}

pub fn cannot_write(name: impl Display, error: &io::Error) -> Problem {
    Problem::new(format!("cannot write {name}: {error}"), "check that the folder exists, may be written, and has room")
}

pub fn write_file(path: &Path, text: &str) -> Result<(), Problem> {
    std::fs::write(path, text).map_err(|error| cannot_write(path.display(), &error))
}
