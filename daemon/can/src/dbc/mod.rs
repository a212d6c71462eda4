//! Messages and signals as a DBC file defines them.

mod load;
mod signal;

use std::ops::RangeInclusive;
use std::time::Duration;

pub use self::load::load;
pub use self::signal::{Encoding, OutOfRange, Signal};
use crate::{CanId, Frame, FrameKind};

#[derive(Clone, Debug)]
pub struct Message {
    pub name: String,
    pub id: CanId,
    pub kind: FrameKind,
    pub len: usize,
    /// The node that sends it.
    pub sender: Option<String>,
    /// From `GenMsgCycleTime`.
    pub cycle: Option<Duration>,
    pub signals: Vec<Signal>,
    /// Why it cannot be used. A fault in one message leaves the file's others usable.
    pub defect: Option<String>,
}

/// A signal is in a frame only while this one of the message's signals has one of these values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selector {
    pub multiplexor: usize,
    pub values: Vec<RangeInclusive<u64>>,
}

impl Message {
    /// The selectors that lead to a signal, from its own outwards.
    pub fn selectors(&self, signal: usize) -> impl Iterator<Item = &Selector> {
        let of = |signal: usize| self.signals[signal].selector.as_ref();
        std::iter::successors(of(signal), move |selector| of(selector.multiplexor))
    }

    /// A signal's bits, if the data is long enough and its multiplexors select it.
    pub fn read(&self, signal: usize, data: &[u8]) -> Option<u64> {
        let selects = |Selector { multiplexor, values }: &Selector| {
            self.signals[*multiplexor].read(data).is_some_and(|bits| values.iter().any(|range| range.contains(&bits)))
        };
        self.signals[signal].read(data).filter(|_| self.selectors(signal).all(selects))
    }

    /// A frame in which each signal has the bits that `given` says, or else its start value.
    /// The message must have no defect.
    pub fn pack(&self, given: impl Fn(usize) -> Option<u64>) -> Frame {
        let mut frame = Frame::new(self.id, self.kind, &[0; 64][..self.len]).expect("it has no defect");
        let bits = |signal: usize| given(signal).unwrap_or(self.signals[signal].start_bits);
        let selects = |Selector { multiplexor, values }: &Selector| {
            values.iter().any(|range| range.contains(&bits(*multiplexor)))
        };
        let selected = || (0..self.signals.len()).filter(|&signal| self.selectors(signal).all(selects));
        // Signals may overlap, and then a start value must not cover one that was given.
        for signal in selected().chain(selected().filter(|&signal| given(signal).is_some())) {
            self.signals[signal].write(bits(signal), frame.data_mut());
        }
        frame
    }
}
