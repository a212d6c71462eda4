//! The one message that awaits an answer, and when to send it again.

use std::time::Duration;

use tickrig_bridge::wire::Framer;

use super::mishaps::corrupt;
use super::{MAX_FRAME_LEN, MessageCounters, Mishaps, Spoil};

/// Repeats slow down to this, or to the first interval if that is longer.
const SLOWEST_REPEAT: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
pub struct Awaited {
    /// When it was first sent.
    pub sent_at: Duration,
    pub was_repeated: bool,
    pub give_up_at: Option<Duration>,
    repeat_at: Duration,
    /// It has yet to be sent at all, which happens at `repeat_at`.
    is_held: bool,
    interval: Duration,
}

#[derive(Debug)]
pub struct Outbox {
    frame: Box<[u8]>,
    frame_len: usize,
    /// What the link has not taken yet.
    unsent: Vec<u8>,
    pub awaited: Option<Awaited>,
    pub last_sent_at: Duration,
    /// When a frame last left unharmed.
    pub last_passed_at: Duration,
    /// For the next message that is asked.
    pub mishaps: Mishaps,
    spoil: Option<Spoil>,
    pub outage_until: Duration,
}

impl Outbox {
    pub fn new() -> Self {
        Self {
            frame: vec![0; MAX_FRAME_LEN].into(),
            frame_len: 0,
            unsent: Vec::with_capacity(2 * MAX_FRAME_LEN),
            awaited: None,
            last_sent_at: Duration::ZERO,
            last_passed_at: Duration::ZERO,
            mishaps: Mishaps::default(),
            spoil: None,
            outage_until: Duration::ZERO,
        }
    }

    /// Sends a message, and repeats it after `interval` until it is answered or `patience` runs out.
    pub fn ask(
        &mut self,
        now: Duration,
        interval: Duration,
        patience: Option<Duration>,
        counters: &mut MessageCounters,
        message: impl FnOnce(&mut Framer<'_>),
    ) {
        self.frame_len = Framer::frame(&mut self.frame, message).len();
        let Mishaps { request, delay, outage, .. } = std::mem::take(&mut self.mishaps);
        (self.spoil, self.outage_until) = (request, self.outage_until.max(now + outage));
        // Time that was taken from the board is not its silence.
        let give_up_at = patience.map(|patience| now + delay + outage + patience);
        let (is_held, repeat_at) = (!delay.is_zero(), now + if delay.is_zero() { interval } else { delay });
        self.awaited = Some(Awaited { sent_at: now, was_repeated: false, give_up_at, repeat_at, is_held, interval });
        if !is_held {
            self.queue(now, counters);
        }
    }

    fn queue(&mut self, now: Duration, counters: &mut MessageCounters) {
        let spoil = if now < self.outage_until { Some(Spoil::Lost) } else { self.spoil.take() };
        let start = self.unsent.len();
        // A link that takes nothing loses the frame, as a broken wire would.
        if start + self.frame_len <= self.unsent.capacity() {
            self.unsent.extend_from_slice(&self.frame[..self.frame_len]);
            counters.frames_sent += 1;
        }
        match spoil {
            None => self.last_passed_at = now,
            Some(Spoil::Lost) => self.unsent.truncate(start),
            Some(Spoil::Corrupted(choice)) => corrupt(&mut self.unsent[start..], choice),
        }
        self.last_sent_at = now;
    }

    /// Repeats the message if that is due. Says whether patience has run out.
    pub fn has_timed_out(&mut self, now: Duration, counters: &mut MessageCounters) -> bool {
        let Some(awaited) = &mut self.awaited else { return false };
        if awaited.give_up_at.is_some_and(|limit| now >= limit) {
            return true;
        }
        if now >= awaited.repeat_at {
            if !std::mem::take(&mut awaited.is_held) {
                awaited.interval = (awaited.interval * 2).min(SLOWEST_REPEAT).max(awaited.interval);
                awaited.was_repeated = true;
                counters.retries += 1;
            }
            awaited.repeat_at = now + awaited.interval;
            self.queue(now, counters);
        }
        false
    }

    /// Time in which the host was not looking is not the board's silence.
    pub fn forgive(&mut self, stall: Duration) {
        if let Some(Awaited { give_up_at: Some(limit), .. }) = &mut self.awaited {
            *limit += stall;
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.awaited.map(|awaited| awaited.give_up_at.map_or(awaited.repeat_at, |limit| limit.min(awaited.repeat_at)))
    }

    pub fn unsent(&self) -> &[u8] {
        &self.unsent
    }

    pub fn mark_sent(&mut self, len: usize) {
        self.unsent.drain(..len);
    }
}
