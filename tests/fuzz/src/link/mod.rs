//! What arrives on a link, given to the Rust bridge and to the host's decoders.

mod board;
mod golden;
mod host;
mod traffic;

pub use golden::seeds;
use traffic::Traffic;

pub fn run(input: &[u8]) -> bool {
    Traffic::of(input).is_some_and(|traffic| board::run(&traffic) | host::run(&traffic))
}
