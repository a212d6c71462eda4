//! What can be done on purpose to one request and its reply.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mishaps {
    /// Each befalls only the first copy.
    pub request: Option<Spoil>,
    pub reply: Option<Spoil>,
    /// The request is held back for this long. Repeats wait too, since a burst of them could
    /// hold the board up and be taken for its own slowness.
    pub delay: Duration,
    /// Nothing passes either way for this long.
    pub outage: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spoil {
    Lost,
    /// The number chooses the bit.
    Corrupted(u64),
}

impl Mishaps {
    /// The least that they hold the reply up. A frame is sent again only after more than one WCRT.
    pub fn cost(self, wcrt: Duration) -> Duration {
        let repeats = u32::from(self.request.is_some()) + u32::from(self.reply.is_some());
        let repeat = wcrt + Duration::from_nanos(1);
        // However short an outage is, it swallows a request that is sent in it.
        let first_through = if self.outage > self.delay { self.outage.max(self.delay + repeat) } else { self.delay };
        first_through + repeat * repeats
    }
}

/// Turns over one bit of a frame's body, which lies between its zeros.
pub fn corrupt(frame: &mut [u8], choice: u64) {
    let len = frame.iter().filter(|&&byte| byte != 0).count().max(1) as u64;
    if let Some(byte) = frame.iter_mut().filter(|byte| **byte != 0).nth((choice / 8 % len) as usize) {
        *byte ^= 1 << (choice % 8);
    }
}
