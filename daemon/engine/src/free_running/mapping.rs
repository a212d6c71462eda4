//! Which of the model's signals is which of a DBC file's.

use std::time::Duration;

use tickrig_can::dbc::{Message, Signal};
use tickrig_can::{CanId, Frame};
use tickrig_hysysj::{Type, VarId};

pub use crate::plan::Presence;

#[derive(Clone, Debug)]
pub struct Mapping {
    pub messages: Vec<Message>,
    /// For each message, the signal that is its rolling counter.
    pub counters: Vec<Option<usize>>,
    /// From the plant to the controller.
    pub sent: Vec<Binding>,
    pub pages: Vec<Page>,
    pub received: Vec<Binding>,
    /// Of every message that shows the controller to be alive.
    pub controller_ids: Vec<CanId>,
    /// The shortest cycle time among those.
    pub heartbeat: Option<Duration>,
    pub pairs: Vec<Pair>,
    /// How long a controller with a heartbeat may take to start.
    pub startup: Duration,
    /// After this long, a response has never come.
    pub patience: Duration,
}

#[derive(Clone, Debug)]
pub struct Binding {
    /// As the rig file has it: `TAG`, or `?TAG` for the value alone.
    pub key: String,
    pub var: VarId,
    pub message: usize,
    pub signal: usize,
    pub carried: Carried,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carried {
    /// With no `when`, 1 is sent and anything but 0 is taken. `otherwise` is sent for an absent signal.
    Status { when: Option<u64>, otherwise: u64, presence: Presence },
    /// The value, and each frame is an emission.
    Emission(Type),
    /// `marks_change` makes a received signal present when its value changes.
    Value { ty: Type, marks_change: bool },
}

impl Carried {
    /// Whether each frame counts, and not only a change.
    pub fn counts_frames(self) -> bool {
        matches!(self, Self::Status { presence: Presence::Frame, .. } | Self::Emission(_))
    }
}

/// A frame that the plant sends: a message, or one of its multiplexed forms.
#[derive(Clone, Debug)]
pub struct Page {
    pub message: usize,
    /// Signals with constant bits, the multiplexors among them.
    pub fixed: Vec<(usize, u64)>,
    /// Indexes [`Mapping::sent`].
    pub bindings: Vec<usize>,
    pub every_ticks: Option<u64>,
    pub on_change: bool,
}

#[derive(Clone, Debug)]
pub struct Pair {
    /// Indexes [`Mapping::sent`].
    pub stimulus: usize,
    /// Any one of these will do. Indexes [`Mapping::received`].
    pub responses: Vec<usize>,
}

impl Mapping {
    pub const MOST_PAIRS: usize = 64;

    pub fn signal(&self, binding: &Binding) -> &Signal {
        &self.messages[binding.message].signals[binding.signal]
    }

    /// One of each frame that the plant can send in a tick.
    pub fn frames_of_a_tick(&self) -> Vec<Frame> {
        self.pages.iter().map(|page| self.messages[page.message].pack(|_| None)).collect()
    }
}

/// The bits that a rolling counter has after `bits`.
pub(super) fn next_count(counter: &Signal, bits: u64) -> u64 {
    let next = bits.wrapping_add(1) & counter.mask();
    if counter.allows(next) { next } else { first_count(counter) }
}

pub(super) fn first_count(counter: &Signal) -> u64 {
    counter.encode(tickrig_hysysj::Value::Real(counter.range().0)).unwrap_or(0)
}
