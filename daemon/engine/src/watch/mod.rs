//! Follows a run from outside its tick thread: records it, and keeps a live view for others.

mod coverage;
mod live;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::coverage::Coverages;
use self::live::EndOnPanic;
pub use self::live::{Live, Phase, Refused, Status};
use crate::Problem;
use crate::control::{Command, Script};
use crate::expect::Monitor;
use crate::fmus::Fmus;
use crate::link::Link;
use crate::lockstep::{BoardLine, Findings, TickRecord};
use crate::plan::{Pace, Plan};
use crate::recording::pb::event::What;
use crate::recording::{Destination, Recorder, Trace, describe_command, pb};
use crate::report::{Outlook, Summary};
use crate::run::Run;
use crate::session::{Identity, TextKind};
use crate::table::SignalTable;

/// Often enough that the ring never fills at any rate a link can reach.
const LOOK_EVERY: Duration = Duration::from_millis(20);
const JUDGE_EVERY: Duration = Duration::from_millis(200);

/// Sees a run go by, on the watching thread. It may be slow, at the cost of a gap in real time.
pub trait Observer {
    fn connected(&mut self, _identities: &[Identity]) {}
    fn tick(&mut self, _record: &TickRecord) {}
    fn line(&mut self, _line: &BoardLine) {}

    /// After each look. An error ends the run, and takes back any verdict short of a failure.
    fn caught_up(&mut self) -> Result<(), Problem> {
        Ok(())
    }

    /// After the last tick, and before the verdict is final.
    fn finish(&mut self) -> Result<(), Problem> {
        Ok(())
    }
}

impl Observer for () {}

impl<A: Observer, B: Observer> Observer for (A, &mut B) {
    fn connected(&mut self, identities: &[Identity]) {
        self.0.connected(identities);
        self.1.connected(identities);
    }

    fn tick(&mut self, record: &TickRecord) {
        self.0.tick(record);
        self.1.tick(record);
    }

    fn line(&mut self, line: &BoardLine) {
        self.0.line(line);
        self.1.line(line);
    }

    fn caught_up(&mut self) -> Result<(), Problem> {
        self.0.caught_up().and(self.1.caught_up())
    }

    fn finish(&mut self) -> Result<(), Problem> {
        self.0.finish().and(self.1.finish())
    }
}

pub struct Watch {
    run: Run,
    follower: Follower,
}

/// All of a watch but its run, whose records it borrows.
struct Follower {
    live: Arc<Live>,
    recorder: Option<Recorder>,
    /// The tick thread's findings, as far as its records have told.
    so_far: Findings,
    coverages: Coverages,
    monitor: Monitor,
    script: Script,
    status: Status,
    /// Lines and commands that wait for their tick's place in the recording.
    events: VecDeque<(u64, What)>,
    /// Commands whose senders have not been told yet.
    answers: Vec<u64>,
    pause_before: Option<u64>,
    has_failed: bool,
    judged_at: Instant,
}

impl Watch {
    pub fn start(
        mut plan: Plan,
        links: Vec<Link>,
        destination: Option<Destination>,
        is_paused: bool,
    ) -> Result<Self, Problem> {
        let fmus = Fmus::start(
            &plan.fmus,
            plan.host_machine().state(),
            Some(plan.settings.wcrt).filter(|_| plan.settings.pace == Pace::Realtime),
        )?;
        plan.fmu_outputs = fmus.outputs().collect();
        let recorder = destination.clone().map(|destination| Recorder::create(&plan, destination)).transpose()?;
        let queried = destination
            .as_ref()
            .zip(recorder.as_ref())
            .and_then(|(to, recorder)| Some((to, to.index.as_ref()?, recorder)));
        let trace =
            queried.map(|(to, index, recorder)| Trace::live(&to.path, index, recorder.window.clone())).transpose()?;
        let failed = |error| {
            Problem::new(format!("cannot start the run: {error}"), "check the limits on open files and threads")
        };
        let (run, commands) = Run::start(&plan, links, fmus, is_paused.then_some(Command::Pause)).map_err(failed)?;
        let (so_far, status, coverages) = (Findings::new(&plan), Status::new(&plan), Coverages::new(&plan));
        let monitor = Monitor::new(&plan);
        let live = Arc::new(Live::new(plan, trace, status.clone(), run.bell.clone(), commands, is_paused));
        let follower = Follower {
            live,
            recorder,
            so_far,
            coverages,
            monitor,
            script: Script::default(),
            status,
            events: VecDeque::new(),
            answers: Vec::new(),
            pause_before: None,
            has_failed: false,
            judged_at: Instant::now(),
        };
        Ok(Self { run, follower })
    }

    pub fn live(&self) -> &Arc<Live> {
        &self.follower.live
    }

    /// Follows the run to its end. `before_telling` runs once the links are closed and the
    /// recording is whole, just before those who wait for the end are told.
    pub fn follow<O: Observer>(
        mut self,
        observer: &mut O,
        before_telling: impl FnOnce(&mut O, &Summary),
    ) -> (Summary, Option<Problem>) {
        let (mut problem, _guard) = (None, EndOnPanic(self.live().clone()));
        loop {
            let has_ended = self.run.thread.is_finished();
            self.look(observer);
            problem =
                problem.or(observer.caught_up().err()).or_else(|| self.follower.recorder.as_ref()?.failure.clone());
            if has_ended {
                break;
            }
            if problem.is_some() {
                self.run.bell.ring_to_stop();
            }
            // At `fast` pace the run waits for this thread, so it must not nap behind a backlog.
            if !self.run.reader.is_half_full() {
                std::thread::sleep(LOOK_EVERY);
            }
        }
        let (mut findings, granted) = self.run.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        problem = problem.or(observer.finish().err());

        let mut follower = self.follower;
        if follower.live.was_asked_to_stop() {
            follower
                .events
                .push_back((findings.ticks + 1, What::Command(describe_command(follower.live.plan(), Command::Stop))));
        }
        follower.record_events(u64::MAX);
        findings.expectations = follower.monitor.finish(&findings);
        let mut summary = Summary::new(follower.live.plan(), &findings, granted, &follower.script);
        follower.coverages.add_to(&mut summary);
        summary.run.iter_mut().for_each(|run| run.outlook = Outlook::of(follower.live.plan(), &findings));
        problem.iter().for_each(|problem| summary.withhold(problem));
        if let Some(recorder) = follower.recorder.take() {
            follower.status.timing = Arc::new(recorder.figures.describe());
            recorder.finish(findings.ticks, |failure| {
                failure.iter().for_each(|failure| summary.withhold(failure));
                problem = problem.take().or(failure.cloned());
                summary.to_end()
            });
        }
        before_telling(observer, &summary);
        follower.live.end(Status {
            phase: Phase::Ended,
            ticks: findings.ticks,
            summary: Arc::new(summary.clone()),
            ..follower.status
        });
        (summary, problem)
    }

    fn look(&mut self, observer: &mut impl Observer) {
        let Self { run, follower } = self;
        // Counted first, so that the lines and commands of each of these ticks are in by now.
        let ticks = run.reader.waiting_ticks();
        let connected = run.connected.get();
        if let Some((identities, _)) = connected.filter(|_| follower.status.phase == Phase::Connecting) {
            observer.connected(identities);
            follower.connected(identities);
        }
        while let Ok(line) = run.reader.lines.pop() {
            observer.line(&line);
            let half = follower.live.plan().boards[line.board].half.name.clone();
            let log = pb::Log { half, text: line.line.text(), is_stray: line.line.kind == TextKind::Stray };
            follower.events.push_back((line.tick, What::Log(log)));
        }
        while let Ok((tick, command)) = run.reader.taken.pop() {
            follower.command(tick, command);
        }
        if !follower.answers.is_empty() {
            // It may have had to wait for room to record the next.
            run.bell.ring();
        }
        follower.events.make_contiguous().sort_by_key(|(tick, _)| *tick);
        for _ in 0..ticks {
            run.reader.read_tick(|record| {
                follower.record_events(record.tick);
                follower.recorder.iter_mut().for_each(|recorder| recorder.tick(record));
                follower.so_far.follow(record);
                follower.coverages.follow(record);
                follower.monitor.follow(record);
                follower.has_failed = record.has_failed;
                observer.tick(record);
            });
        }
        follower.record_events(follower.so_far.ticks + 1);
        for (board, tap) in &mut run.taps {
            for sighted in (0..tap.slots()).filter_map(|_| tap.pop().ok()) {
                follower.recorder.iter_mut().for_each(|recorder| recorder.frame(*board, &sighted));
            }
        }
        follower.publish(connected.map(|(_, granted)| *granted).unwrap_or_default());
    }
}

impl Follower {
    fn connected(&mut self, identities: &[Identity]) {
        self.status.phase = Phase::Running;
        for ((board, found), identity) in self.live.plan().boards.iter().zip(&mut self.so_far.boards).zip(identities) {
            found.identity = Some(identity.clone());
            let firmware = pb::Firmware {
                half: board.half.name.clone(),
                name: identity.firmware.clone(),
                table_hash: SignalTable::of(&board.half).hash(),
                clock: identity.clock.to_string(),
                clock_hz: identity.clock_hz,
                clock_bits: identity.clock_bits.into(),
                stamped: identity.stamped,
            };
            self.events.push_back((0, What::Firmware(firmware)));
        }
    }

    fn command(&mut self, tick: u64, command: Command) {
        self.events.push_back((tick, What::Command(describe_command(self.live.plan(), command))));
        self.script.push(tick, command);
        self.pause_before = command.pause_before(tick, self.pause_before);
        self.status.apply(command);
        self.answers.push(tick);
    }

    fn record_events(&mut self, up_to_tick: u64) {
        while self.events.front().is_some_and(|(tick, _)| *tick <= up_to_tick) {
            let (tick, what) = self.events.pop_front().expect("it is there");
            self.recorder.iter_mut().for_each(|recorder| recorder.event(tick, what.clone()));
        }
    }

    fn publish(&mut self, granted: crate::run::Granted) {
        self.recorder.iter_mut().for_each(Recorder::publish);
        let before = (self.status.phase, self.status.ticks, self.status.has_failed);
        if self.status.phase != Phase::Connecting {
            let is_paused = self.pause_before.is_some_and(|first| self.so_far.ticks + 1 >= first);
            self.status.phase = if is_paused { Phase::Paused } else { Phase::Running };
        }
        (self.status.ticks, self.status.has_failed) = (self.so_far.ticks, self.has_failed);
        let is_news = (before.0, before.2) != (self.status.phase, self.has_failed) || !self.answers.is_empty();
        let is_stale = self.status.summary.ticks != self.so_far.ticks;
        if is_news || is_stale && (self.status.phase == Phase::Paused || self.judged_at.elapsed() >= JUDGE_EVERY) {
            let mut summary = Summary::new(self.live.plan(), &self.so_far, granted, &self.script);
            self.coverages.add_to(&mut summary);
            self.status.summary = Arc::new(summary);
            self.recorder.iter().for_each(|recorder| self.status.timing = Arc::new(recorder.figures.describe()));
            self.judged_at = Instant::now();
        }
        self.live.publish(&self.status, self.answers.drain(..));
    }
}
