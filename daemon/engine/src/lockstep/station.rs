//! One board in a run: its requests, its shadow, and the blame for its late replies.

use std::sync::Arc;
use std::time::Duration;

use tickrig_bridge::wire::Alarms;
use tickrig_bridge::{Alarm, Sample};
use tickrig_hysysj::{Fault, Half, Machine, State};

use super::{Blame, Evidence, Exchange, Findings, shadow};
use crate::faults::{FaultSet, Faults};
use crate::plan::{BoardPlan, MissPolicy, Pace, Plan, Settings};
use crate::samples;
use crate::session::{Answer, Breakdown, Reaction, Session};
use crate::table::SignalTable;

/// A request whose reply has not come.
#[derive(Clone, Copy, Debug)]
struct Open {
    tick: u64,
    lateness: Duration,
    stall: Duration,
    /// The least that injected faults hold its reply up.
    injected: Duration,
    /// Boundaries that have passed without the reply.
    missed: u64,
    /// The first tick that the plant ended without it.
    skipped_from: Option<u64>,
    lost_events: u64,
    /// The shadow has taken this tick, and has not faulted.
    is_shadowed: bool,
}

#[derive(Clone, Copy, Debug)]
enum Turn {
    Free,
    Waiting(Open),
    /// The reply is in, and takes effect at the end of tick `due`.
    Answered {
        due: u64,
        exchange: Exchange,
    },
}

#[derive(Debug)]
pub struct Station {
    index: usize,
    half: Half,
    pub session: Session,
    faults: Arc<Faults>,
    wcrt: Duration,
    shadow: Option<Machine>,
    inputs: Vec<Sample>,
    /// The outputs named `ERROR`.
    error_outputs: Vec<usize>,
    turn: Turn,
    /// The reply that took effect in the last tick.
    pub applied: Option<Exchange>,
    last_missed_tick: u64,
    /// It sent something that the plant cannot go on with.
    is_unusable: bool,
}

impl Station {
    pub fn new(plan: &Plan, index: usize, run_id: u32) -> Self {
        let BoardPlan { half, session, .. } = &plan.boards[index];
        Self {
            index,
            half: half.clone(),
            session: Session::new(*session, Some(&SignalTable::of(half)), run_id),
            faults: plan.faults.clone(),
            wcrt: plan.settings.wcrt,
            shadow: plan.shadow_program(&plan.boards[index]).map(Machine::new),
            inputs: samples::blank(&half.inputs),
            error_outputs: (0..half.outputs.len())
                .filter(|&at| plan.model.var(half.outputs[at].var).is_error())
                .collect(),
            turn: Turn::Free,
            applied: None,
            last_missed_tick: 0,
            is_unusable: false,
        }
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.turn, Turn::Waiting(_))
    }

    /// Whether only bytes or a timer can move it on.
    pub fn awaits_bytes(&self) -> bool {
        self.is_waiting() && !self.session.is_idle() && !self.session.has_ended()
    }

    /// Whether the reply that this tick needs will never come, or is of no use.
    pub fn cannot_end_tick(&self) -> bool {
        self.is_unusable || matches!(self.turn, Turn::Free)
    }

    /// With the shadow off, nothing tells when a modelled controller has ended.
    pub fn has_ended(&self) -> bool {
        self.shadow.as_ref().map_or(!self.half.is_modelled(), Machine::has_ended) && matches!(self.turn, Turn::Free)
    }

    /// Sends what the controller reads, unless it is still busy with an earlier tick.
    /// Gives the faults that strike the exchange.
    pub fn begin(
        &mut self,
        now: Duration,
        tick: u64,
        lateness: Duration,
        plant: &State,
        findings: &mut Findings,
    ) -> FaultSet {
        if let Turn::Free = self.turn {
            samples::read(plant, &self.half.inputs, &mut self.inputs);
            let (mishaps, struck) = self.faults.on_link(self.index, tick);
            self.session.request(now, &self.inputs, mishaps);
            let stall = Duration::ZERO;
            self.turn = Turn::Waiting(Open {
                tick,
                lateness,
                stall,
                injected: mishaps.cost(self.wcrt),
                missed: 0,
                skipped_from: None,
                lost_events: 0,
                is_shadowed: false,
            });
            struck
        } else {
            let lost = self.half.inputs.iter().filter(|port| plant.is_present(port.var)).count() as u64;
            findings.boards[self.index].standing.lost_events += lost;
            if let Turn::Waiting(open) = &mut self.turn {
                open.lost_events += lost;
            }
            0
        }
    }

    /// Gives the shadow the request that the board got in this tick, if it got one.
    pub fn step_shadow(&mut self, tick: u64) -> Result<(), Fault> {
        if let (Some(shadow), Turn::Waiting(open)) = (&mut self.shadow, &mut self.turn)
            && open.tick == tick
        {
            samples::write(&self.inputs, &self.half.inputs, shadow.state_mut());
            shadow.step(&[])?;
            open.is_shadowed = true;
        }
        Ok(())
    }

    pub fn note_stall(&mut self, stall: Duration) {
        // A stall after the boundary has been missed is not why it was.
        if let Turn::Waiting(open @ Open { missed: 0, .. }) = &mut self.turn {
            open.stall = open.stall.max(stall);
        }
    }

    /// Notes that the boundary at the end of `tick` has passed with no reply.
    pub fn miss_boundary(&mut self, tick: u64) {
        if let Turn::Waiting(open) = &mut self.turn {
            open.missed += u64::from(std::mem::replace(&mut self.last_missed_tick, tick) != tick);
        }
    }

    pub fn has_missed(&self, tick: u64) -> bool {
        self.last_missed_tick == tick
    }

    /// Judges the reply if it has come, or its absence if it never will. `deadline` ends `tick`.
    pub fn settle(&mut self, tick: u64, deadline: Option<Duration>, settings: &Settings, findings: &mut Findings) {
        let answer = self.session.take_answer();
        if answer.zip(deadline).is_some_and(|(answer, deadline)| answer.received_at > deadline) {
            self.miss_boundary(tick);
        }
        let Turn::Waiting(open) = self.turn else { return };
        if self.session.watchdog_tripped() {
            findings.boards[self.index].standing.watchdog_tripped_by.get_or_insert(open.tick);
        }
        if let Some(answer) = answer {
            self.judge(tick, open, answer, settings, findings);
        } else if let Some(breakdown) = self.session.breakdown() {
            self.turn = Turn::Free;
            let blame = match breakdown {
                Breakdown::Rebooted if self.session.watchdog_tripped() => Blame::Host,
                Breakdown::Rebooted => Blame::Controller,
                Breakdown::LinkClosed | Breakdown::Replugged => Blame::Link,
                _ => Blame::Unknown,
            };
            let evidence = Evidence { lateness: open.lateness, stall: open.stall, ..Evidence::default() };
            self.charge(open, blame, open.missed.max(1), evidence, settings, findings);
        }
    }

    fn judge(&mut self, tick: u64, open: Open, answer: Answer, settings: &Settings, findings: &mut Findings) {
        let board = &mut findings.boards[self.index];
        let round_trip = answer.received_at - answer.sent_at;
        board.add_times(open.tick, round_trip, answer.reaction.ok());
        if let Err(why) = answer.reaction {
            board.standing.unmeasured.add(open.tick, why);
        }
        // The request after a trip may have had to wait for the safe-state hook.
        let has_just_tripped = board.standing.watchdog_tripped_by == Some(open.tick);
        let held_to_wcrt = |reaction: &Reaction| if has_just_tripped { reaction.compute } else { reaction.total() };
        let overrun = answer.reaction.ok().filter(|reaction| held_to_wcrt(reaction) > settings.wcrt);
        if let Some(reaction) = overrun {
            board.standing.overruns.add(open.tick, reaction);
        }

        let divergences_before = board.standing.divergences.count;
        // If the shadow itself has faulted, the model is at fault, whatever the board made of it.
        if open.is_shadowed || self.shadow.is_none() {
            let outputs = self.session.outputs();
            let unusable = shadow::unusable(outputs, answer.alarms);
            self.is_unusable = unusable.is_some();
            let compare = |shadow| shadow::compare(shadow, &self.half, outputs, answer.alarms, settings.tolerance);
            if let Some(divergence) = unusable.or_else(|| self.shadow.as_ref().and_then(compare)) {
                board.standing.divergences.add(open.tick, divergence);
            }
        }

        let has_diverged = board.standing.divergences.count > divergences_before;

        let ticks_late = self.blame(open, answer, overrun, settings, findings);
        self.note_failures(open, answer.alarms, findings);
        let exchange = Exchange { request_tick: open.tick, round_trip, reaction: answer.reaction.ok(), has_diverged };
        self.turn = Turn::Answered { due: tick + ticks_late, exchange };
    }

    /// Charges the boundaries that a reply missed. Gives how many ticks it must still wait.
    fn blame(
        &self,
        mut open: Open,
        answer: Answer,
        overrun: Option<Reaction>,
        settings: &Settings,
        findings: &mut Findings,
    ) -> u64 {
        let boundaries_in = |time: Duration| (time.as_nanos().saturating_sub(1) / settings.wcrt.as_nanos()) as u64;
        let (round_trip, reaction) = (answer.received_at - answer.sent_at, answer.reaction.ok().map(|it| it.total()));
        let has_fault = !open.injected.is_zero();
        let explained = open.injected + reaction.filter(|_| has_fault || overrun.is_some()).unwrap_or_default();
        // With no wall clock to arrive by, a late reply arrives when the board's own clock says.
        let is_counted_out = (settings.pace, settings.on_miss) == (Pace::Fast, MissPolicy::Continue);
        let ticks_late = if is_counted_out { boundaries_in(explained) } else { 0 };
        open.skipped_from = open.skipped_from.or((ticks_late > 0).then_some(open.tick));
        let missed = open.missed.max(ticks_late).max(overrun.is_some().into());
        let boards_own = match overrun {
            Some(reaction) if has_fault => boundaries_in(reaction.total()).clamp(1, missed),
            Some(_) => missed,
            None => 0,
        };
        let has_stalled = open.stall > settings.max_lateness && !is_counted_out;
        let is_injected = has_fault && explained > settings.wcrt && !has_stalled;
        let other = if is_injected {
            Blame::Link
        } else if has_stalled || round_trip.saturating_sub(open.stall) <= settings.wcrt {
            Blame::Host
        } else if answer.reaction.is_ok() {
            Blame::Link
        } else {
            Blame::Unknown
        };
        let (lateness, stall, was_repeated) = (open.lateness, open.stall, answer.was_repeated);
        let evidence = Evidence { lateness, stall, round_trip: Some(round_trip), reaction, was_repeated, is_injected };
        for (blame, count) in [(Blame::Controller, boards_own), (other, missed - boards_own)] {
            if count > 0 {
                self.charge(open, blame, count, evidence, settings, findings);
            }
        }
        ticks_late
    }

    fn charge(
        &self,
        open: Open,
        blame: Blame,
        missed: u64,
        evidence: Evidence,
        settings: &Settings,
        findings: &mut Findings,
    ) {
        findings.boards[self.index].standing.misses.add(blame, missed);
        findings.miss(blame, open.tick, missed, evidence, &settings.budget);
        match open.skipped_from.filter(|_| blame != Blame::Controller) {
            Some(skipped) if evidence.is_injected => {
                let from = &mut findings.standing.held_up_from;
                *from = Some(from.map_or(skipped, |earlier| earlier.min(skipped)));
            }
            Some(skipped) => {
                findings.standing.undelivered_events += open.lost_events;
                findings.note_disturbance(skipped);
            }
            None => {}
        }
    }

    /// The tick from which the plant has moved on without a reply whose blame is still open.
    pub fn skipped_from(&self) -> Option<u64> {
        if let Turn::Waiting(open) = self.turn { open.skipped_from } else { None }
    }

    /// A reply that has come, but has not taken effect.
    pub fn unapplied(&self) -> Option<Exchange> {
        if let Turn::Answered { exchange, .. } = self.turn { Some(exchange) } else { None }
    }

    pub fn shadow_rests(&self) -> &[u32] {
        self.shadow.as_ref().map_or(&[], |shadow| shadow.state().rests())
    }

    /// Notes an `ERROR` or a failed assert at once, since the run may end before the reply is due.
    fn note_failures(&self, open: Open, alarms: Alarms, findings: &mut Findings) {
        match &self.shadow {
            // What a board computed after an arithmetic error means nothing.
            _ if self.is_unusable => {}
            Some(shadow) if open.is_shadowed => findings.note_raised(shadow, open.tick),
            Some(_) => {}
            None => {
                let is_assert = alarms.has(Alarm::Assert);
                let emits_error = self.error_outputs.iter().any(|&output| self.session.outputs()[output].present);
                if is_assert || emits_error || alarms.has(Alarm::Error) {
                    findings.note_reported(self.index, open.tick, is_assert, alarms.line);
                }
            }
        }
    }

    /// Ends `tick` for this board: puts its outputs into the plant's state, if they are due.
    pub fn commit(&mut self, tick: u64, plant: &mut State) {
        self.applied = None;
        if let Turn::Waiting(open) = &mut self.turn {
            open.skipped_from.get_or_insert(tick);
        }
        let Turn::Answered { due, exchange } = self.turn else { return };
        if due > tick {
            return;
        }
        (self.turn, self.applied) = (Turn::Free, Some(exchange));
        samples::write(self.session.outputs(), &self.half.outputs, plant);
        self.shadow.iter().for_each(|shadow| self.half.copy_private(shadow.state(), plant));
    }
}
