//! A controller that has no bridge and keeps its own time, reached through the signals of a DBC file.
//!
//! A pure state machine, which [`crate::lockstep::Lockstep`] drives in place of its stations.

mod latency;
mod mapping;
mod receiver;
mod sender;

use std::sync::Arc;
use std::time::Duration;

use tickrig_can::Frame;
use tickrig_hysysj::{State, Value, VarId};

use self::latency::Stopwatches;
pub use self::mapping::{Binding, Carried, Mapping, Page, Pair, Presence};
use self::receiver::Receiver;
use self::sender::Sender;
use crate::lockstep::{Exchange, Findings, Tally};
use crate::plan::Plan;
use crate::session::BusCounters;

/// A controller has fallen silent after this many of its cycle times, and no sooner than this.
const MISSED_BEATS: u32 = 10;
const SHORTEST_SILENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passage {
    /// The device has taken the frame of this number.
    Handed(u64),
    /// It has been on the bus.
    Sent(u64),
    Received,
}

/// A frame, and the bounds of when it was on the bus.
#[derive(Clone, Copy, Debug)]
pub struct Sighting<T> {
    pub frame: Frame,
    pub passage: Passage,
    pub earliest: T,
    pub latest: T,
}

/// From a stimulus to its response. `pair` indexes [`Mapping::pairs`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Latency {
    pub pair: usize,
    pub at_least: Duration,
    /// `None` if the response never came.
    pub at_most: Option<Duration>,
}

/// Why a run cannot pass, though nothing shows that the controller is at fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// The WCRT lies between the bounds.
    TooClose(Latency),
    /// Late or missing, but frames may have been lost meanwhile.
    Disturbed(Latency),
    /// Missing, and so is every other sign of the controller since.
    Unheard(Latency),
    /// A response was on before its stimulus, so it had no edge to show.
    AlreadyOn {
        pair: usize,
    },
    /// The responses are values, and none changed. Perhaps none had to.
    Unchanged {
        pair: usize,
    },
    /// Missing, but the controller had not been heard before, and may have been starting.
    Starting(Latency),
    /// A frame of [`Mapping::received`] that counts as a response came with no stimulus.
    Unasked {
        binding: usize,
    },
    /// A first frame was taken for a response, but was then repeated, as a state would be.
    FirstFrame {
        binding: usize,
    },
    /// It has stopped sending its periodic messages.
    FellSilent,
    /// The stimulus never got onto the bus.
    Unsent {
        pair: usize,
    },
    /// A signal of [`Mapping::sent`] came again before the controller could see its last end.
    Merged {
        binding: usize,
    },
    /// A signal of [`Mapping::received`] had a value that it may not have.
    OutOfRange {
        binding: usize,
        value: Value,
    },
    Short {
        message: usize,
        len: usize,
    },
}

/// What is known of such a controller at any moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct ResponseStanding {
    /// Stimuli that got a response.
    pub answered: u64,
    /// A bit for each pair that has had a stimulus.
    pub stimulated_pairs: u64,
    pub late: Tally<Latency>,
    pub doubts: Tally<Doubt>,
    pub is_heard: bool,
    /// Responses that came on, or changed, with no stimulus open.
    pub unasked: u64,
    /// The first signal of [`Mapping::sent`] that had to wait for a later frame.
    pub held_back: Option<usize>,
    /// Times that a rolling counter of the controller's jumped.
    pub counter_jumps: u64,
    /// The tick, the index into [`Mapping::sent`], and the value that does not fit its signal.
    pub unsendable: Option<(u64, usize, Value)>,
}

#[derive(Debug)]
pub struct FreeRunning {
    mapping: Arc<Mapping>,
    /// When its last frame came, until its silence has been reported.
    heard_at: Option<Duration>,
    sender: Sender,
    receiver: Receiver,
    stopwatches: Stopwatches,
    /// The outputs named `ERROR`.
    errors: Vec<VarId>,
    pub(crate) bus: BusCounters,
    /// The slowest response that came in the last tick.
    pub(crate) applied: Option<Exchange>,
}

impl FreeRunning {
    pub(crate) fn new(mapping: &Arc<Mapping>, plan: &Plan) -> Self {
        Self {
            mapping: mapping.clone(),
            heard_at: None,
            sender: Sender::new(mapping.clone()),
            receiver: Receiver::new(mapping.clone()),
            stopwatches: Stopwatches::new(mapping.clone(), plan.settings),
            errors: mapping.received.iter().map(|it| it.var).filter(|&var| plan.model.var(var).is_error()).collect(),
            bus: BusCounters::default(),
            applied: None,
        }
    }

    /// Whether the controller is running and its signals are known, as far as it tells unasked.
    /// Once the time for that is over, any frame will do, and `None` says that none has come.
    pub(crate) fn is_ready(&self, now: Duration) -> Option<bool> {
        let is_heard = self.mapping.heartbeat.is_none() || self.heard_at.is_some();
        if now < self.mapping.startup {
            Some(is_heard && self.receiver.knows_periodic())
        } else {
            is_heard.then_some(true)
        }
    }

    /// Makes the frames for what the plant did in the tick before. False if a value does not fit.
    pub(crate) fn begin(&mut self, now: Duration, tick: u64, plant: &State, findings: &mut Findings) -> bool {
        let is_sound = self.sender.make_frames(tick, plant, &mut findings.boards[0].standing.responses);
        if self.sender.is_holding_back() {
            findings.note_disturbance(tick);
        }
        let upsets = self.upsets(findings);
        for (binding, number) in self.sender.take_stimuli() {
            self.stopwatches.start(binding, number, (tick, now), upsets, findings);
        }
        is_sound
    }

    /// Each with the number that its sightings will have.
    pub(crate) fn take_frames(&mut self) -> impl Iterator<Item = (u64, Frame)> {
        self.sender.take_frames()
    }

    fn upsets(&self, findings: &Findings) -> u64 {
        self.bus.upsets() + findings.boards[0].standing.responses.counter_jumps
    }

    pub(crate) fn handle(&mut self, tick: u64, sighting: &Sighting<Duration>, findings: &mut Findings) {
        match sighting.passage {
            Passage::Handed(number) => {
                self.stopwatches.handed(number, sighting.earliest, |binding| self.receiver.is_on(binding), findings);
            }
            Passage::Sent(number) => self.stopwatches.sent(number, sighting.latest),
            Passage::Received => {
                if self.receiver.take(tick, &sighting.frame, &mut findings.boards[0].standing.responses) {
                    let upsets = self.upsets(findings);
                    let answered = self.stopwatches.heard(sighting, self.receiver.just_fired(), upsets, findings);
                    self.receiver.note_answers(tick, answered, &mut findings.boards[0].standing.responses);
                    self.heard_at = Some(sighting.latest);
                }
            }
        }
    }

    /// Every frame that was on the bus by `time` has been handled.
    pub(crate) fn seen_until(&mut self, tick: u64, time: Duration, findings: &mut Findings) {
        let longest = self.mapping.heartbeat.map(|cycle| cycle.saturating_mul(MISSED_BEATS).max(SHORTEST_SILENCE));
        if self.heard_at.take_if(|at| longest.is_some_and(|longest| time.saturating_sub(*at) > longest)).is_some() {
            findings.boards[0].standing.responses.doubts.add(tick, Doubt::FellSilent);
        }
        let upsets = self.upsets(findings);
        self.stopwatches.seen_until(time, upsets, findings);
    }

    /// Whether the tick must wait for a response that may still be in time. The host's own
    /// lateness must not push it into the next tick, where the plant would take it for late.
    pub(crate) fn holds_tick(&self, now: Duration, findings: &mut Findings) -> bool {
        self.stopwatches.holds_tick(now, findings)
    }

    /// Ends a tick: puts what the controller has sent into the plant's state.
    pub(crate) fn commit(&mut self, tick: u64, plant: &mut State, findings: &mut Findings) {
        self.receiver.sample(plant);
        if self.errors.iter().any(|&error| plant.is_present(error)) {
            findings.note_reported(0, tick, false, 0);
        }
        self.applied = self.stopwatches.slowest.take();
    }

    /// The tick of the oldest stimulus that has no response yet.
    pub(crate) fn open_since(&self) -> Option<u64> {
        self.stopwatches.open_since()
    }

    /// Gives open stimuli no more than `patience` each.
    pub(crate) fn hurry(&mut self, patience: Duration) {
        self.stopwatches.hurry(patience);
    }

    /// No more can be sighted.
    pub(crate) fn finish(&mut self, findings: &mut Findings) {
        let upsets = self.upsets(findings);
        self.stopwatches.give_up_all(upsets, findings);
        if !findings.boards[0].standing.responses.is_heard {
            findings.note_disturbance(1);
        }
    }
}
