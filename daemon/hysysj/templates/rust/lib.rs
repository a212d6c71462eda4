//! A controller and its link to tickrig, with no heap and no `std`. This file is yours.
//!
//! Firmware makes a [`Storage`], takes a bridge from it, and polls that with a [`Logic`] and a
//! [`tickrig_bridge::Port`]. `examples/host.rs` does so on Linux.
#![no_std]

pub mod exact;
mod logic;
mod sample;
mod signals;

pub use exact::{Fraction, fraction};
pub use logic::Logic;
pub use sample::Signal;
pub use signals::{Inputs, Outputs, Storage, TABLE};
pub use tickrig_bridge;
