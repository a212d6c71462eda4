//! What a session learns of its board.

use std::time::Duration;

use tickrig_bridge::wire::Alarms;

use super::{Reaction, Refusal, Unmeasured};
use crate::plan::ClockKind;
use crate::table::SignalTable;

/// What the handshake learnt.
#[derive(Clone, Debug, PartialEq)]
pub struct Identity {
    pub firmware: String,
    pub clock: ClockKind,
    pub clock_hz: u32,
    pub clock_bits: u8,
    pub stamped: bool,
    /// The round trips of the handshake's pings, shortest first.
    pub pings: Vec<Duration>,
    /// Known only to a probe.
    pub table: Option<SignalTable>,
}

impl Identity {
    pub fn usual_ping(&self) -> Duration {
        self.pings.get(self.pings.len() / 2).copied().unwrap_or_default()
    }

    pub(super) fn counts(&self, time: Duration) -> Option<u32> {
        (time.as_nanos() * u128::from(self.clock_hz)).div_ceil(1_000_000_000).try_into().ok()
    }
}

/// What came instead of a welcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heard {
    Nothing,
    Echo,
    Text,
    Noise,
    /// Nothing sound at the rate that was asked for, but an answer at this one.
    OtherBaud(u32),
    /// Sound frames, but no answer.
    Unanswering,
    /// It answered, but went quiet or kept restarting.
    Unsteady,
}

/// Why a session ended before the host was done with it.
#[derive(Clone, Debug, PartialEq)]
pub enum Breakdown {
    NoHandshake(Heard),
    Refused(Refusal),
    Silent,
    /// The run was interrupted, and the reply did not come soon enough to wait for.
    Abandoned,
    Rebooted,
    LinkClosed,
    /// The link came back, but the board had lost power with it.
    Replugged,
}

/// A reply, whose outputs are in [`super::Session::outputs`].
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub sent_at: Duration,
    pub received_at: Duration,
    pub was_repeated: bool,
    pub alarms: Alarms,
    pub reaction: Result<Reaction, Unmeasured>,
}
