//! What the state machine hands on as it runs.

use std::time::Duration;

use serde::Serialize;
use tickrig_hysysj::State;

use super::{BoardStanding, Standing};
use crate::control::{Command, Marks};
use crate::session::{Line, Reaction};

/// Who a missed boundary is put on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    Controller,
    Link,
    Host,
    Unknown,
}

/// Missed boundaries by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Misses {
    pub controller: u64,
    pub link: u64,
    pub host: u64,
    pub unknown: u64,
}

impl Misses {
    pub(crate) fn add(&mut self, blame: Blame, count: u64) {
        *match blame {
            Blame::Controller => &mut self.controller,
            Blame::Link => &mut self.link,
            Blame::Host => &mut self.host,
            Blame::Unknown => &mut self.unknown,
        } += count;
    }

    pub fn named(self) -> [(&'static str, u64); 4] {
        [("controller", self.controller), ("link", self.link), ("host", self.host), ("unknown", self.unknown)]
    }

    pub fn total(self) -> u64 {
        self.controller + self.link + self.host + self.unknown
    }
}

/// A reply that took effect in a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exchange {
    /// The tick of the request, which is an earlier one if the plant moved on without the reply.
    pub request_tick: u64,
    pub round_trip: Duration,
    /// `None` if it could not be measured.
    pub reaction: Option<Reaction>,
    /// It differed from the shadow.
    pub has_diverged: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct BoardTick {
    /// `None` while the board is busy.
    pub exchange: Option<Exchange>,
    pub standing: BoardStanding,
}

/// One tick. Its size is fixed for a run, so that it can be filled again with no allocation.
#[derive(Clone, Debug)]
pub struct TickRecord {
    pub tick: u64,
    /// When its requests were sent, from the start of tick 1.
    pub started: Duration,
    /// How long after the boundary that was.
    pub lateness: Duration,
    pub boards: Box<[BoardTick]>,
    pub standing: Standing,
    /// Whether the run has failed by now.
    pub has_failed: bool,
    pub marks: Marks,
    /// The model's names at the tick's end, and where the host's branches rest.
    pub state: State,
    /// Where the shadows' branches rest, board after board.
    pub shadow_rests: Box<[u32]>,
}

/// A line of text from a board.
#[derive(Clone, Copy, Debug)]
pub struct BoardLine {
    pub board: usize,
    /// 0 before the first tick.
    pub tick: u64,
    pub line: Line,
}

/// Where records go, and commands come from. No method may block.
pub trait Sink {
    /// Once true, it stays true until the next [`Sink::tick`].
    fn has_room(&self) -> bool;

    /// Lets `fill` write into a record that came from [`super::Lockstep::blank_record`].
    /// Called only when there is room.
    fn tick(&mut self, fill: impl FnOnce(&mut TickRecord));

    /// The next command, which will apply from `tick` on.
    fn next_command(&mut self, tick: u64) -> Option<Command>;

    /// Says whether there was room for it.
    fn line(&mut self, line: BoardLine) -> bool;
}
