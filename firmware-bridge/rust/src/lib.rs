//! The board's side of the tickrig link, with no heap and no `std`.
//!
//! Firmware describes its signals in a [`Table`], implements [`Controller`], and calls
//! [`Bridge::poll`] from its main loop with a [`Port`]. The bytes are defined in
//! `docs/protocol.md`.
#![no_std]
#![warn(missing_docs)]

mod bridge;
pub mod can;
mod controller;
mod port;
mod signal;
mod stopwatch;
mod table;
mod watchdog;
// Shared with the host, so that one definition serves both ends. Firmware needs none of it.
#[doc(hidden)]
pub mod wire;

pub use bridge::{Bridge, Config, Memory, SetupError};
pub use controller::{Alarm, Controller, Reaction};
pub use port::{Polled, Port, Received};
pub use signal::{Kind, Sample, Value};
pub use table::{Constant, Signal, Table};
