//! The longest that a frame can hold the bus: with every stuff bit, and the gap after it.

use std::time::Duration;

use crate::{Frame, FrameKind};

/// The CRC delimiter, the acknowledgement, the end of frame and the gap. None of it is stuffed.
const TAIL_BITS: u64 = 1 + 2 + 7 + 3;

/// In bits a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitrates {
    pub nominal: u32,
    /// For the data phase of an FD frame that switches its rate.
    pub data: u32,
}

/// A stuff bit can follow the first five bits, and then every fourth.
fn stuffed(bits: u64) -> u64 {
    bits + (bits - 1) / 4
}

impl Bitrates {
    pub fn longest_time(self, frame: &Frame) -> Duration {
        let data_bits = if frame.has_data() { 8 * frame.data().len() as u64 } else { 0 };
        let (slow, fast) = match frame.kind {
            FrameKind::Fd { switches_rate } => {
                // Up to the bit that switches the rate; then the error flag and the length.
                let head = if frame.id.is_extended { 36 } else { 17 };
                // The stuff count and the CRC have a fixed stuff bit before every four.
                let check: u64 = 4 + if data_bits > 16 * 8 { 21 } else { 17 };
                let middle = stuffed(head + 5 + data_bits) - stuffed(head) + check + check.div_ceil(4);
                if switches_rate {
                    (stuffed(head) + TAIL_BITS, middle)
                } else {
                    (stuffed(head) + middle + TAIL_BITS, 0)
                }
            }
            _ => (stuffed(if frame.id.is_extended { 54 } else { 34 } + data_bits) + TAIL_BITS, 0),
        };
        Duration::from_secs(slow) / self.nominal + Duration::from_secs(fast) / self.data
    }
}
