//! One direction of a link.

use std::collections::VecDeque;
use std::time::Duration;

use tickrig_bridge::wire::decode_frame;

use crate::us;

/// Turns a frame into what arrives: pieces, each with an extra delay.
pub type Meddler = Box<dyn FnMut(&[u8]) -> Vec<(Duration, Vec<u8>)>>;

pub struct Wire {
    pub latency: Duration,
    pub meddler: Meddler,
    in_flight: VecDeque<(Duration, u8)>,
}

pub fn intact(frame: &[u8]) -> Vec<(Duration, Vec<u8>)> {
    vec![(Duration::ZERO, frame.to_vec())]
}

/// The sequence of the tick or reply in `frame`.
pub fn sequence(frame: &[u8]) -> Option<u8> {
    let mut body: Vec<u8> = frame.iter().copied().filter(|&byte| byte != 0).collect();
    decode_frame(&mut body).filter(|message| message[0] & 0x40 != 0).map(|message| message[1])
}

impl Wire {
    pub fn new() -> Self {
        Self { latency: us(100), meddler: Box::new(intact), in_flight: VecDeque::new() }
    }

    /// Meddles with the first frame that carries each of these sequences.
    pub fn once_for(&mut self, sequences: &[u8], mut meddle: impl FnMut(&[u8]) -> Vec<(Duration, Vec<u8>)> + 'static) {
        let mut left = sequences.to_vec();
        self.meddler = Box::new(move |frame| match left.iter().position(|&wanted| sequence(frame) == Some(wanted)) {
            Some(at) => {
                left.remove(at);
                meddle(frame)
            }
            None => intact(frame),
        });
    }

    pub fn delay(&mut self, sequences: &[u8], delay: Duration) {
        self.once_for(sequences, move |frame| vec![(delay, frame.to_vec())]);
    }

    pub fn send(&mut self, now: Duration, frame: &[u8]) {
        for (delay, bytes) in (self.meddler)(frame) {
            // Bytes never overtake each other.
            let at = (now + self.latency + delay).max(self.in_flight.back().map_or(now, |(at, _)| *at));
            self.in_flight.extend(bytes.into_iter().map(|byte| (at, byte)));
        }
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.in_flight.front().map(|(at, _)| *at)
    }

    pub fn receive(&mut self, now: Duration) -> Option<(Duration, u8)> {
        self.next_arrival().filter(|&at| at <= now).and_then(|_| self.in_flight.pop_front())
    }
}
