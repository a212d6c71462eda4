//! Fuzz targets for the parsers that tickrig has of its own. `docs/limits.md` says how to run them.

mod language;
mod link;
mod pieces;
mod recording;
mod seeds;
mod slcan;

pub struct Target {
    pub name: &'static str,
    /// Panics if the input shows a fault. Says whether it got past the outer checks, as a good input does.
    pub run: fn(&[u8]) -> bool,
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const LANGUAGE: Target = Target { name: "language", run: language::run, seeds: language::seeds };
pub const LINK: Target = Target { name: "link", run: link::run, seeds: link::seeds };
pub const SLCAN: Target = Target { name: "slcan", run: slcan::run, seeds: slcan::seeds };
pub const RECORDING: Target = Target { name: "recording", run: recording::run, seeds: recording::seeds };
pub const TARGETS: [Target; 4] = [LANGUAGE, LINK, SLCAN, RECORDING];
