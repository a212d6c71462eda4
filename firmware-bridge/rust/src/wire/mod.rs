//! The bytes of `docs/protocol.md`.
#![allow(missing_docs)]

mod bytes;
pub mod can;
mod frame;
mod message;
mod samples;

pub use bytes::Sink;
pub use frame::{CRC, Framer, decode_frame, frame_len};
pub use message::{Alarms, BoardMessage, HostMessage, Reply, Timing, Welcome};
pub use samples::{read_samples, write_samples};

use crate::Signal;

pub const VERSION: u8 = 1;
pub const MAX_MESSAGE_LEN: usize = 1024;
pub const MAX_NAME_LEN: usize = 32;
pub const TABLE_CHUNK_LEN: usize = 32;
pub const LOG_CHUNK_LEN: usize = 40;
/// Leaves room for a later version's longer `HELLO`.
pub const MIN_RECEIVE_LEN: usize = 32;
/// The longest message other than a tick or its reply: `WELCOME` with a full name.
pub const MAX_CONTROL_LEN: usize = 16 + MAX_NAME_LEN;

pub const ENTRY_INPUT: u8 = 0x10;
pub const ENTRY_OUTPUT: u8 = 0x20;
pub const ENTRY_CONSTANT: u8 = 0x30;

/// The longest `TICK` for these inputs.
pub const fn request_len(inputs: &[Signal<'_>]) -> usize {
    2 + samples::max_len(inputs)
}

/// The longest `REPLY` for these outputs: with an alarm (6), both times (10) and the clock (4).
pub const fn reply_len(outputs: &[Signal<'_>]) -> usize {
    2 + samples::max_len(outputs) + 20
}
