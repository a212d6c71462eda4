//! The schedule: when a tick starts, when it is committed, and when the run ends.
//!
//! A pure state machine. Its driver feeds it bytes, calls [`Lockstep::advance`] with the time,
//! writes what is unsent, and sleeps as told. All times count from the start of the handshake.

mod findings;
mod free_phases;
mod record;
pub(crate) mod shadow;
mod station;

use std::time::Duration;

use tickrig_hysysj::Machine;

pub use self::findings::{
    BoardFindings, BoardStanding, Distribution, Divergence, Ending, Evidence, Failure, Findings, Standing, Tally,
};
pub use self::record::{Blame, BoardLine, BoardTick, Exchange, Misses, Sink, TickRecord};
pub(crate) use self::shadow::agree;
use self::station::Station;
use crate::control::{Command, Controls, Marks};
use crate::faults::FaultSet;
use crate::fmus::Fmus;
use crate::free_running::FreeRunning;
use crate::plan::{MissPolicy, Pace, Plan, Settings};
use crate::session::{BusCounters, Identity, Line, Unmeasured};

/// How often a run at `fast` pace looks whether its reader has caught up.
const FULL_SINK_RETRY: Duration = Duration::from_micros(500);
/// After an interruption, how much longer than the WCRT an open request is waited for.
const INTERRUPTED_PATIENCE: Duration = Duration::from_secs(1);

/// What the driver should do once it has written what is unsent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Call again at once, with no need to read.
    Again,
    /// The same, once: every board has shaken hands, and the next call starts tick 1.
    Connected,
    /// Call again when bytes come, or at this time.
    Wait(Option<Duration>),
    /// The same, but this time starts a tick, so it is worth being exact.
    Boundary(Duration),
    Done,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Connecting,
    Connected,
    BetweenTicks,
    /// The requests are going out, and the plant has yet to step.
    Sending,
    AwaitingReplies,
    /// No more ticks, but replies that are still due must be judged.
    Draining,
    Closing,
}

#[derive(Debug)]
pub struct Lockstep {
    settings: Settings,
    plant: Machine,
    fmus: Fmus,
    controls: Controls,
    stations: Vec<Station>,
    /// In place of any station.
    free: Option<FreeRunning>,
    findings: Findings,
    phase: Phase,
    /// The tick under way, or else the last one.
    tick: u64,
    /// When its requests were sent, from the start of tick 1, and how late that was.
    started: Duration,
    lateness: Duration,
    /// The faults that struck its links.
    link_faults: FaultSet,
    has_failed: bool,
    /// The first tick that must wait for a command.
    pause_before: Option<u64>,
    is_paused: bool,
    first_boundary: Duration,
    /// When the tick under way was due to start, or else when the next one is.
    boundary: Duration,
    /// When the tick under way must end. `None` at `fast` pace.
    deadline: Option<Duration>,
    /// The tick has outlasted its boundary with the plant held, so the schedule starts anew.
    is_stretched: bool,
    is_interrupted: bool,
    /// When the driver was told to call again.
    expected_at: Option<Duration>,
}

impl Lockstep {
    /// `run_id` must differ from that of the boards' last run.
    pub fn new(plan: &Plan, fmus: Fmus, run_id: u32) -> Self {
        let plant = plan.host_machine();
        let free = plan.boards[0].mapping.as_ref().map(|mapping| FreeRunning::new(mapping, plan));
        Self {
            settings: plan.settings,
            fmus,
            controls: Controls::new(plan, plant.state()),
            stations: (0..plan.boards.len())
                .filter(|_| free.is_none())
                .map(|at| Station::new(plan, at, run_id))
                .collect(),
            free,
            findings: Findings::new(plan),
            phase: Phase::Connecting,
            plant,
            tick: 0,
            started: Duration::ZERO,
            lateness: Duration::ZERO,
            link_faults: 0,
            has_failed: false,
            pause_before: None,
            is_paused: false,
            first_boundary: Duration::ZERO,
            boundary: Duration::ZERO,
            deadline: None,
            is_stretched: false,
            is_interrupted: false,
            expected_at: None,
        }
    }

    /// A record of this run's size.
    pub fn blank_record(&self) -> TickRecord {
        TickRecord {
            tick: 0,
            started: Duration::ZERO,
            lateness: Duration::ZERO,
            boards: vec![BoardTick::default(); self.findings.boards.len()].into(),
            standing: Standing::default(),
            has_failed: false,
            marks: Marks::default(),
            state: self.plant.state().clone(),
            shadow_rests: self.stations.iter().flat_map(Station::shadow_rests).copied().collect(),
        }
    }

    pub fn handle_bytes(&mut self, board: usize, now: Duration, bytes: &[u8], sink: &mut impl Sink) {
        let mut lines = forward_lines(board, self.tick, &mut self.findings, sink);
        self.stations[board].session.handle_bytes(now, bytes, &mut lines);
    }

    pub fn handle_closed(&mut self, board: usize, may_return: bool) {
        match self.stations.get_mut(board) {
            Some(station) => station.session.handle_closed(may_return),
            None => self.lose_bus(),
        }
    }

    /// `None` for a link that is no CAN bus.
    pub fn note_bus(&mut self, board: usize, counters: Option<BusCounters>) {
        match (counters, &mut self.free) {
            (Some(counters), Some(free)) => {
                (free.bus, self.findings.boards[0].standing.counters.bus) = (counters, counters)
            }
            (Some(counters), None) => self.stations[board].session.bus = counters,
            (None, _) => {}
        }
    }

    /// Ends the run after the tick under way.
    pub fn interrupt(&mut self, now: Duration) {
        self.is_interrupted = true;
        self.free.iter_mut().for_each(|free| free.hurry(self.settings.wcrt + INTERRUPTED_PATIENCE));
        for station in &mut self.stations {
            station.session.hurry(now, self.settings.wcrt + INTERRUPTED_PATIENCE);
        }
    }

    pub fn identities(&self) -> Vec<Identity> {
        self.stations.iter().filter_map(|station| station.session.identity().cloned()).collect()
    }

    pub fn unsent(&self, board: usize) -> &[u8] {
        self.stations[board].session.unsent()
    }

    pub fn mark_sent(&mut self, board: usize, len: usize) {
        self.stations[board].session.mark_sent(len);
    }

    pub fn advance(&mut self, now: Duration, sink: &mut impl Sink) -> Next {
        let stall = self.expected_at.map_or(Duration::ZERO, |expected| now.saturating_sub(expected));
        for (board, station) in self.stations.iter_mut().enumerate() {
            station.note_stall(stall);
            station.session.advance(now, stall, &mut forward_lines(board, self.tick, &mut self.findings, sink));
        }
        let next = loop {
            let next = match self.phase {
                Phase::Connecting if self.free.is_some() => self.await_controller(now),
                Phase::Connecting => self.connect(),
                Phase::Connected => {
                    (self.first_boundary, self.boundary) = (now, now);
                    self.enter(Phase::BetweenTicks)
                }
                Phase::BetweenTicks => self.start_tick(now, sink),
                Phase::Sending => self.step_models(now),
                Phase::AwaitingReplies if self.free.is_some() => self.await_boundary(now, sink),
                Phase::AwaitingReplies => self.await_replies(now, stall, sink),
                Phase::Draining if self.free.is_some() => self.await_responses(now),
                Phase::Draining => self.drain(now),
                Phase::Closing => self.close(sink),
            };
            if let Some(next) = next {
                break next;
            }
        };
        let sessions = self.stations.iter().filter_map(|station| station.session.wake_at()).min();
        let next = match next {
            Next::Wait(own) => Next::Wait(own.into_iter().chain(sessions).min()),
            Next::Boundary(own) if sessions.is_some_and(|at| at < own) => Next::Wait(sessions),
            other => other,
        };
        self.expected_at = match next {
            Next::Wait(at) => at.map(|at| at.max(now)),
            Next::Boundary(at) => Some(at),
            Next::Again | Next::Connected | Next::Done => Some(now),
        };
        next
    }

    pub fn into_findings(mut self) -> Findings {
        for (station, board) in self.stations.iter().zip(&mut self.findings.boards) {
            let (session, tick) = (&station.session, self.tick);
            (board.identity, board.standing.counters) = (session.identity().cloned(), session.counters());
            board.unapplied = station.unapplied();
            board.breakdown = session.breakdown().map(|breakdown| (tick, breakdown.clone()));
            board.standing.watchdog_tripped_by =
                board.standing.watchdog_tripped_by.or(session.watchdog_tripped().then_some(tick));
            if let Some(fault) = session.final_clock_fault() {
                board.standing.unmeasured.add(tick, Unmeasured::Clock(fault));
            }
        }
        self.findings.fmus = self.fmus.finish();
        self.findings
    }

    // Each phase gives what to do next, or `None` once it has moved on to another phase.

    fn enter(&mut self, phase: Phase) -> Option<Next> {
        self.phase = phase;
        None
    }

    fn end(&mut self, ending: Ending) -> Option<Next> {
        self.findings.ending = Some(ending);
        self.enter(Phase::Draining)
    }

    fn lost_board(&self) -> Option<Ending> {
        self.stations.iter().position(|station| station.session.breakdown().is_some()).map(Ending::Board)
    }

    fn reason_not_to_start(&self) -> Option<Ending> {
        let is_empty = (self.settings.ticks == Some(0)).then_some(Ending::LengthReached);
        self.lost_board().or(self.is_interrupted.then_some(Ending::Interrupted)).or(is_empty)
    }

    fn connect(&mut self) -> Option<Next> {
        if let Some(ending) = self.reason_not_to_start() {
            return self.end(ending);
        }
        if !self.stations.iter().all(|station| station.session.is_idle()) {
            return Some(Next::Wait(None));
        }
        self.phase = Phase::Connected;
        Some(Next::Connected)
    }

    fn start_tick(&mut self, now: Duration, sink: &mut impl Sink) -> Option<Next> {
        if let Some(ending) = self.reason_not_to_start() {
            return self.end(ending);
        }
        let is_realtime = self.settings.pace == Pace::Realtime;
        if now < self.boundary {
            return Some(Next::Boundary(self.boundary));
        }
        self.take_commands(sink);
        let was_paused =
            std::mem::replace(&mut self.is_paused, self.pause_before.is_some_and(|first| self.tick + 1 >= first));
        if self.is_paused {
            return Some(Next::Wait(None));
        } else if was_paused {
            self.boundary = now;
            self.note_frozen_plant(self.tick + 1);
        }
        if !is_realtime && !sink.has_room() {
            return Some(Next::Wait(Some(now + FULL_SINK_RETRY)));
        }
        let (tick, lateness) = (self.tick + 1, now - self.boundary);
        (self.tick, self.started, self.lateness) = (tick, now - self.first_boundary, lateness);
        self.findings.lateness.add(tick, lateness);
        if is_realtime && lateness > self.settings.max_lateness {
            // The plant was frozen too, so the board gets a full period and no burst follows.
            self.boundary = now;
            self.note_frozen_plant(tick);
            let evidence = Evidence { lateness, ..Evidence::default() };
            self.findings.miss(Blame::Host, tick, 1, evidence, &self.settings.budget);
        }
        (self.deadline, self.is_stretched) = (is_realtime.then_some(self.boundary + self.settings.wcrt), false);
        let sensed = self.controls.sensed(self.plant.state());
        self.link_faults = 0;
        for station in &mut self.stations {
            self.link_faults |= station.begin(now, tick, lateness, sensed, &mut self.findings);
        }
        if self.free.as_mut().is_some_and(|free| !free.begin(now, tick, sensed, &mut self.findings)) {
            return self.end(Ending::Board(0));
        }
        self.phase = Phase::Sending;
        Some(Next::Again)
    }

    fn take_commands(&mut self, sink: &mut impl Sink) {
        let tick = self.tick + 1;
        while let Some(command) = sink.next_command(tick) {
            self.pause_before = command.pause_before(tick, self.pause_before);
            self.controls.apply(command);
            // What was sent after a step must not apply to its first tick.
            if matches!(command, Command::Step(_)) {
                break;
            }
        }
    }

    fn step_models(&mut self, now: Duration) -> Option<Next> {
        let tick = self.tick;
        if !self.fmus.step(tick, self.plant.state()) {
            return self.end(Ending::Fmu);
        }
        let mut stepped = self.plant.step(self.controls.stimuli(tick));
        for station in &mut self.stations {
            stepped = stepped.and(station.step_shadow(tick));
        }
        if let Err(fault) = stepped {
            return self.end(Ending::ModelFault { tick, fault });
        }
        // That took time, in which replies may have come. They must be read before any is missed.
        self.phase = Phase::AwaitingReplies;
        let awaits_bytes = self.free.is_none() && self.stations.iter().all(Station::awaits_bytes);
        Some(Next::Wait(if awaits_bytes { self.deadline } else { Some(now) }))
    }

    fn settle(&mut self, deadline: Option<Duration>) {
        for station in &mut self.stations {
            station.settle(self.tick, deadline, &self.settings, &mut self.findings);
        }
    }

    fn await_replies(&mut self, now: Duration, stall: Duration, sink: &mut impl Sink) -> Option<Next> {
        self.settle(self.deadline);
        if let Some(board) = self.stations.iter().position(Station::cannot_end_tick) {
            return self.end(Ending::Board(board));
        }
        let is_complete = !self.stations.iter().any(Station::is_waiting);
        let holds_plant = self.settings.on_miss != MissPolicy::Continue;
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            let (tick, has_stalled) = (self.tick, stall > self.settings.max_lateness);
            self.stations.iter_mut().for_each(|station| station.miss_boundary(tick));
            let was_missed = self.stations.iter().any(|station| station.has_missed(tick));
            self.is_stretched |= was_missed && (holds_plant || has_stalled);
            if has_stalled && !holds_plant {
                // A virtual or emulated board may have been frozen with the host.
                self.deadline = Some(now + self.settings.wcrt);
            }
        }
        match self.deadline {
            _ if is_complete => self.commit(now, sink),
            Some(deadline) if now < deadline => Some(Next::Wait(Some(deadline))),
            Some(_) if !holds_plant => self.commit(now, sink),
            _ => Some(Next::Wait(None)),
        }
    }

    fn commit(&mut self, now: Duration, sink: &mut impl Sink) -> Option<Next> {
        let Self { plant, fmus, controls, stations, free, findings, tick, .. } = self;
        findings.note_raised(plant, *tick);
        let mut marks = controls.end_tick(*tick, plant.state_mut(), |state| {
            stations.iter_mut().for_each(|station| station.commit(*tick, state));
            free.iter_mut().for_each(|free| free.commit(*tick, state, findings));
            fmus.commit(state);
        });
        marks.faults |= self.link_faults;
        findings.end_tick(*tick, marks.faults);
        // Until a late reply has been blamed, what the plant did without it proves nothing.
        let unanswered = free.as_ref().and_then(FreeRunning::open_since);
        let in_doubt_from = stations.iter().filter_map(Station::skipped_from).chain(unanswered).min();
        self.has_failed |= findings.has_failed() && in_doubt_from.is_none();
        if sink.has_room() {
            sink.tick(|record| self.fill(record, marks, in_doubt_from));
        } else {
            findings.standing.dropped_records += 1;
        }

        self.boundary = self.deadline.filter(|_| !self.is_stretched).unwrap_or(now);
        if self.settings.ticks.is_some_and(|ticks| self.tick >= ticks) {
            self.end(Ending::LengthReached)
        } else if self.plant.has_ended() && self.fmus.is_empty() && self.stations.iter().all(Station::has_ended) {
            self.end(Ending::ProgramEnded)
        } else if self.settings.fail_fast && self.has_failed {
            self.end(Ending::StoppedOnFailure)
        } else if self.settings.on_miss == MissPolicy::Stop && self.findings.standing.misses.total() > 0 {
            self.end(Ending::StoppedOnMiss)
        } else {
            // The next tick may be due at once, and must not be stamped with this one's time.
            self.phase = Phase::BetweenTicks;
            Some(Next::Again)
        }
    }

    fn fill(&self, record: &mut TickRecord, marks: Marks, in_doubt_from: Option<u64>) {
        (record.tick, record.started, record.lateness) = (self.tick, self.started, self.lateness);
        (record.standing, record.has_failed, record.marks) = (self.findings.standing, self.has_failed, marks);
        record.standing.disturbed_from = record.standing.disturbed_from.or(in_doubt_from);
        record.state.copy_from(self.plant.state());
        for ((board, station), found) in record.boards.iter_mut().zip(&self.stations).zip(&self.findings.boards) {
            let standing = BoardStanding { counters: station.session.counters(), ..found.standing };
            *board = BoardTick { exchange: station.applied, standing };
        }
        if let Some(free) = &self.free {
            record.boards[0] = BoardTick { exchange: free.applied, standing: self.findings.boards[0].standing };
        }
        let rests = self.stations.iter().flat_map(Station::shadow_rests);
        record.shadow_rests.iter_mut().zip(rests).for_each(|(slot, rest)| *slot = *rest);
    }

    fn drain(&mut self, now: Duration) -> Option<Next> {
        self.settle(None);
        if self.stations.iter().any(Station::is_waiting) {
            return Some(Next::Wait(None));
        }
        self.stations.iter_mut().for_each(|station| station.session.close(now));
        self.enter(Phase::Closing)
    }

    fn close(&mut self, sink: &mut impl Sink) -> Option<Next> {
        if !self.stations.iter().all(|station| station.session.has_ended()) {
            return Some(Next::Wait(None));
        }
        for (board, station) in self.stations.iter_mut().enumerate() {
            station.session.flush_text(&mut forward_lines(board, self.tick, &mut self.findings, sink));
        }
        Some(Next::Done)
    }
}

fn forward_lines<'a>(
    board: usize,
    tick: u64,
    findings: &'a mut Findings,
    sink: &'a mut impl Sink,
) -> impl FnMut(&Line) + 'a {
    move |line| findings.standing.dropped_lines += u64::from(!sink.line(BoardLine { board, tick, line: *line }))
}
