//! Runs a plant in lockstep with boards, and judges them.
//!
//! [`lockstep`] and [`session`] are pure state machines: time and bytes go in, bytes and records
//! come out. [`run`] gives them a thread, a clock and the [`link`]s. [`report`] turns what they
//! found into a verdict. [`watch`] follows a run for its readers and its [`recording`].
//! [`files`] reads and writes what users keep.

pub mod control;
pub mod conversation;
pub mod duration;
pub mod exit;
pub mod expect;
pub mod faults;
pub mod files;
pub mod fmus;
pub mod free_running;
pub mod hunt;
pub mod inputs;
pub mod link;
pub mod lockstep;
mod os;
pub mod plan;
pub mod probe;
pub mod recording;
pub mod replay;
pub mod report;
pub mod run;
mod samples;
pub mod session;
pub mod suite;
pub mod table;
pub mod virtual_board;
pub mod watch;

use std::fmt;

use tickrig_hysysj::{Diagnostic, MAX_DIAGNOSTICS, Source};

/// Bad input, as the whole text to show the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem(String);

impl Problem {
    pub fn new(message: impl fmt::Display, help: impl fmt::Display) -> Self {
        Self(format!("error: {message}\n  = help: {help}"))
    }

    pub fn in_source(source: &Source, diagnostics: &[Diagnostic]) -> Self {
        let mut shown: Vec<_> = diagnostics.iter().take(MAX_DIAGNOSTICS).map(|it| source.render(it)).collect();
        shown.extend(
            (diagnostics.len() > MAX_DIAGNOSTICS).then(|| format!("note: only the first {MAX_DIAGNOSTICS} are shown")),
        );
        Self(shown.join("\n\n"))
    }

    /// Adds what it was met in.
    pub fn with_note(self, note: impl fmt::Display) -> Self {
        Self(format!("{}\n  = note: {note}", self.0))
    }

    /// The first error's message alone.
    pub fn headline(&self) -> &str {
        self.0.lines().find_map(|line| line.strip_prefix("error: ")).unwrap_or(&self.0)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Problem {}

/// Text from a board or a file, made safe for one line of a terminal.
pub fn printable(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end().replace(|c: char| c.is_control() && c != '\t', "\u{fffd}")
}
