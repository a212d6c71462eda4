//! The parts of the schedule that differ when the controller has no bridge.

use std::time::Duration;

use tickrig_can::Frame;

use super::{Ending, Lockstep, Next, Phase, Sink};
use crate::free_running::{FreeRunning, Sighting};
use crate::session::Breakdown;

/// No bytes wake the driver when a response comes.
const LOOK_EVERY: Duration = Duration::from_micros(250);

impl Lockstep {
    pub fn handle_sighting(&mut self, sighting: &Sighting<Duration>) {
        self.free.iter_mut().for_each(|free| free.handle(self.tick, sighting, &mut self.findings));
    }

    /// Every frame that was on the bus by `time` has been handled.
    pub fn seen_until(&mut self, time: Duration) {
        self.free.iter_mut().for_each(|free| free.seen_until(self.tick, time, &mut self.findings));
    }

    /// The frames to send, each with the number that its sightings must have.
    pub fn take_frames(&mut self) -> impl Iterator<Item = (u64, Frame)> {
        self.free.iter_mut().flat_map(FreeRunning::take_frames)
    }

    /// The controller went on meanwhile, so what it does next may not fit the plant.
    pub(super) fn note_frozen_plant(&mut self, tick: u64) {
        if self.free.is_some() && tick > 1 {
            self.findings.note_disturbance(tick);
        }
    }

    pub(super) fn lose_bus(&mut self) {
        let board = &mut self.findings.boards[0];
        (board.breakdown, board.standing.counters.messages.disconnections) =
            (Some((self.tick, Breakdown::LinkClosed)), 1);
        self.findings.ending.get_or_insert(Ending::Board(0));
        self.finish_free();
    }

    fn finish_free(&mut self) -> Option<Next> {
        self.free.iter_mut().for_each(|free| free.finish(&mut self.findings));
        self.enter(Phase::Closing)
    }

    pub(super) fn await_controller(&mut self, now: Duration) -> Option<Next> {
        match self.free.as_ref().and_then(|free| free.is_ready(now)) {
            None => self.end(Ending::Board(0)),
            Some(false) if !self.is_interrupted => Some(Next::Wait(Some(now + LOOK_EVERY))),
            Some(_) => self.connect(),
        }
    }

    pub(super) fn await_boundary(&mut self, now: Duration, sink: &mut impl Sink) -> Option<Next> {
        if let Some(deadline) = self.deadline.filter(|&deadline| now < deadline) {
            return Some(Next::Boundary(deadline));
        } else if self.free.as_ref().is_some_and(|free| free.holds_tick(now, &mut self.findings)) {
            self.is_stretched = true;
            return Some(Next::Wait(Some(now + LOOK_EVERY)));
        }
        self.commit(now, sink)
    }

    pub(super) fn await_responses(&mut self, now: Duration) -> Option<Next> {
        match self.free.as_ref().and_then(FreeRunning::open_since) {
            Some(_) => Some(Next::Wait(Some(now + LOOK_EVERY))),
            None => self.finish_free(),
        }
    }
}
