//! The engine and the real bridge, on a simulated wire and in virtual time.

mod bench;
mod board;
mod clocks;
mod commands;
mod deadlines;
mod disturbances;
mod handshake;
mod injected;
mod loss;
mod several_boards;
mod verdicts;
mod wire;

use std::time::Duration;

const CAROUSEL: &str = include_str!("../../../../examples/carousel/carousel.hsj");

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}
