//! A bus on which each frame takes no time, and a host that looks at it every 100 µs.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use tickrig_can::{CanId, Frame, FrameKind};
use tickrig_engine::control::{Command, Script};
use tickrig_engine::files::Rig;
use tickrig_engine::free_running::{Passage, Sighting};
use tickrig_engine::lockstep::{BoardLine, Lockstep, Next, Sink, TickRecord};
use tickrig_engine::plan::Plan;
use tickrig_engine::report::{Summary, Verdict};
use tickrig_engine::session::BusCounters;

const STEP: Duration = Duration::from_micros(100);

pub fn ms(millis: f64) -> Duration {
    Duration::from_micros((millis * 1e3).round() as u64)
}

pub fn frame(number: u32, data: &[u8]) -> Frame {
    Frame::new(CanId { number, is_extended: false }, FrameKind::Classic, data).unwrap()
}

/// The WCRT is 10 ms. `board` has the keys after `dbc`.
pub fn plan(model: &str, dbc: &str, top: &str, board: &str) -> Result<Plan, String> {
    let folder = tempfile::tempdir().unwrap();
    let rig = format!(
        "model = \"m.hsj\"\nwcrt = \"10ms\"\ntime_unit = \"10ms\"\n{top}\n[board.controller]\nlink = \"slcan:none\"\ndbc = \"b.dbc\"\n{board}"
    );
    for (name, text) in [("m.hsj", model), ("b.dbc", dbc), ("rig.toml", &rig)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Rig::load(&folder.path().join("rig.toml")).and_then(|rig| rig.to_plan()).map_err(|problem| problem.to_string())
}

/// Gives the frames that answer one of the host's, each with its delay.
type Controller = Box<dyn FnMut(&Frame) -> Vec<(Duration, Frame)>>;

pub struct Bench {
    pub plan: Plan,
    pub controller: Controller,
    /// What the controller sends of its own accord.
    pub frames: Vec<(Duration, Frame)>,
    /// The host does nothing meanwhile.
    pub stall: Range<Duration>,
    /// No frame leaves or comes meanwhile, and the interface says so.
    pub outage: Range<Duration>,
}

pub struct Outcome {
    pub summary: Summary,
    /// Each as its tick and its text.
    pub sent: Vec<(u64, String)>,
    records: Vec<TickRecord>,
    plan: Plan,
}

struct Records(TickRecord, Vec<TickRecord>);

impl Sink for Records {
    fn has_room(&self) -> bool {
        true
    }

    fn tick(&mut self, fill: impl FnOnce(&mut TickRecord)) {
        fill(&mut self.0);
        allocation_counter::opt_out(|| self.1.push(self.0.clone()));
    }

    fn next_command(&mut self, _tick: u64) -> Option<Command> {
        None
    }

    fn line(&mut self, _line: BoardLine) -> bool {
        true
    }
}

impl Bench {
    pub fn new(plan: Plan, controller: impl FnMut(&Frame) -> Vec<(Duration, Frame)> + 'static) -> Self {
        Self {
            plan,
            controller: Box::new(controller),
            frames: Vec::new(),
            stall: Default::default(),
            outage: Default::default(),
        }
    }

    pub fn run(mut self) -> Outcome {
        let mut lockstep = Lockstep::new(&self.plan, Default::default(), 1);
        let mut records = Records(lockstep.blank_record(), Vec::new());
        let (mut sent, mut looked_at, mut sightings) = (Vec::new(), Duration::ZERO, VecDeque::new());
        for now in (0..).map(|step| STEP * step).filter(|now| !self.stall.contains(now)) {
            self.frames.sort_by_key(|(at, _)| *at);
            for (at, frame) in self.frames.drain(..self.frames.partition_point(|(at, _)| *at <= now)) {
                let sighting = Sighting { frame, passage: Passage::Received, earliest: looked_at, latest: now };
                sightings.extend((!self.outage.contains(&at)).then_some(sighting));
            }
            looked_at = now;
            let interface_down = u64::from(!self.outage.is_empty() && now >= self.outage.start);
            let (mut frames, mut next) = (Vec::with_capacity(64), Next::Again);
            let allocations = allocation_counter::measure(|| {
                lockstep.note_bus(0, Some(BusCounters { interface_down, ..Default::default() }));
                sightings.drain(..).for_each(|sighting| lockstep.handle_sighting(&sighting));
                lockstep.seen_until(now);
                while matches!(next, Next::Again | Next::Connected) {
                    next = lockstep.advance(now, &mut records);
                    frames.extend(lockstep.take_frames());
                }
            });
            assert_eq!(allocations.count_total, 0);
            if next == Next::Done {
                break;
            }
            for (number, frame) in frames.into_iter().filter(|_| !self.outage.contains(&now)) {
                sent.push((records.1.len() as u64 + 1, frame.to_string()));
                let passages = [Passage::Handed(number), Passage::Sent(number)];
                sightings.extend(passages.map(|passage| Sighting { frame, passage, earliest: now, latest: now }));
                self.frames.extend((self.controller)(&frame).into_iter().map(|(delay, frame)| (now + delay, frame)));
            }
        }
        let summary = Summary::new(&self.plan, &lockstep.into_findings(), Default::default(), &Script::default());
        Outcome { summary, sent, records: records.1, plan: self.plan }
    }
}

impl Outcome {
    #[track_caller]
    pub fn expect(&self, verdict: Verdict, words: &str) -> &Self {
        assert!(self.summary.verdict == verdict && self.summary.reason.contains(words), "{:#?}", self.summary.findings);
        self
    }

    /// The ticks in which a signal is present, each with its value if it has one.
    pub fn emissions(&self, name: &str) -> Vec<String> {
        let model = &self.plan.model;
        let var = *model.traced().iter().find(|&&var| model.var(var).name == name).unwrap();
        let told = |record: &TickRecord| {
            format!(
                "{}{}",
                record.tick,
                record.state.value(model, var).map_or(String::new(), |value| format!("={value}"))
            )
        };
        self.records.iter().filter(|record| record.state.is_present(var)).map(told).collect()
    }

    pub fn sent(&self) -> Vec<String> {
        self.sent.iter().map(|(tick, frame)| format!("{tick} {frame}")).collect()
    }
}
