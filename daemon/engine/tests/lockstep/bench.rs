//! Owns the host, the boards and the clock.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tickrig_engine::control::{Command, Script};
use tickrig_engine::files::{BoardOptions, Rig, TraceWriter};
use tickrig_engine::inputs::Playback;
use tickrig_engine::link::LinkSpec;
use tickrig_engine::lockstep::{BoardLine, Lockstep, Misses, Next, Sink, TickRecord};
use tickrig_engine::plan::{MissPolicy, Pace, Plan, TraceFormat};
use tickrig_engine::report::{BoardSummary, Summary, Verdict};
use tickrig_engine::run::Granted;
use tickrig_engine::table::SignalTable;
use tickrig_engine::virtual_board::ModelController;
use tickrig_hysysj::{Machine, Program, Source, State};

use crate::board::Board;
use crate::{CAROUSEL, ms};

pub const PERIOD: Duration = ms(10);

pub struct Bench {
    pub plan: Plan,
    pub boards: Vec<Board>,
    /// When the host does not run, from the start of tick 1, and for how long.
    pub stall: Option<(Duration, Duration)>,
    pub interrupt_at: Option<Duration>,
    pub unplug_at: Option<Duration>,
    pub may_replug: bool,
    /// Each with when it is sent, in order.
    pub commands: VecDeque<(Duration, Command)>,
    /// When the reader of records is away, and for how long.
    pub reader_away: Option<(Duration, Duration)>,
}

pub struct Outcome {
    pub plan: Plan,
    pub boards: Vec<Board>,
    pub summary: Summary,
    pub records: Vec<TickRecord>,
    pub lines: Vec<String>,
    /// From the start of tick 1, or of the handshake if there was none.
    pub took: Duration,
}

struct Collector {
    is_away: bool,
    has_room: bool,
    blank: TickRecord,
    records: Vec<TickRecord>,
    lines: Vec<String>,
    /// Those that have been sent and not yet taken.
    commands: VecDeque<Command>,
    script: Script,
}

impl Sink for Collector {
    fn next_command(&mut self, tick: u64) -> Option<Command> {
        self.commands.pop_front().inspect(|&command| allocation_counter::opt_out(|| self.script.push(tick, command)))
    }

    fn has_room(&self) -> bool {
        self.has_room
    }

    fn tick(&mut self, fill: impl FnOnce(&mut TickRecord)) {
        fill(&mut self.blank);
        self.has_room = !self.is_away;
        allocation_counter::opt_out(|| self.records.push(self.blank.clone()));
    }

    fn line(&mut self, BoardLine { tick, line, .. }: BoardLine) -> bool {
        allocation_counter::opt_out(|| self.lines.push(format!("{tick} {:?} {}", line.kind, line.text())));
        true
    }
}

impl Bench {
    /// In real time, with the model's WCRT at 1.
    pub fn with(model: &str, ticks: u64, adjust: impl FnOnce(&mut Rig)) -> Self {
        let mut rig = Rig { wcrt: Some(PERIOD), time_unit: Some(PERIOD), ticks: Some(ticks), ..Rig::default() };
        adjust(&mut rig);
        let model = rig.compile_for_run(&Source::new("model.hsj", model)).unwrap();
        let halves: Vec<_> = model.half_names().into_iter().filter(|name| *name != "plant").collect();
        for half in if halves.is_empty() { vec!["controller"] } else { halves } {
            rig.boards.push((
                half.to_owned().into(),
                BoardOptions {
                    link: Some(LinkSpec::Serial(format!("/bench/{half}").into())),
                    ..BoardOptions::default()
                },
            ));
        }
        let plan = rig.plan(model).unwrap();
        let boards = plan
            .boards
            .iter()
            .map(|board| Board::new(SignalTable::of(&board.half), ModelController::new(&plan.model, &board.half)));
        Self {
            boards: boards.collect(),
            plan,
            stall: None,
            interrupt_at: None,
            unplug_at: None,
            may_replug: false,
            commands: VecDeque::new(),
            reader_away: None,
        }
    }

    pub fn carousel(ticks: u64, pace: Pace, on_miss: MissPolicy) -> Self {
        Self::with(CAROUSEL, ticks, |rig| (rig.pace, rig.on_miss) = (Some(pace), Some(on_miss)))
    }

    pub fn board(&mut self) -> &mut Board {
        &mut self.boards[0]
    }

    pub fn run(mut self) -> Outcome {
        let mut host = Lockstep::new(&self.plan, Default::default(), 0x5eed);
        let mut sink = Collector {
            is_away: false,
            has_room: true,
            blank: host.blank_record(),
            records: Vec::new(),
            lines: Vec::new(),
            commands: VecDeque::new(),
            script: Script::default(),
        };
        let (mut now, mut wake_at, mut first_tick_at) = (Duration::ZERO, Some(Duration::ZERO), None);
        loop {
            // Times given from tick 1 lie in the far future until it has started.
            let at = move |offset: Duration| first_tick_at.map_or(Duration::MAX / 2, |first| first + offset);
            let within = |span: Option<(Duration, Duration)>, time| {
                span.map(|(from, len)| at(from)..at(from) + len).filter(|span| span.contains(&time))
            };
            let arrivals = self.boards.iter().filter_map(|board| board.to_host.next_arrival());
            let host_due = arrivals
                .chain(wake_at)
                .chain(self.commands.front().map(|(offset, _)| at(*offset)))
                .chain(self.interrupt_at.map(at))
                .chain(self.unplug_at.map(at))
                .min()
                .map(|due| due.max(now));
            let host_due = host_due.map(|due| within(self.stall, due).map_or(due, |stall| stall.end));
            let board = self.boards.iter_mut().min_by_key(|board| board.next_poll()).unwrap();
            if host_due.is_none_or(|due| board.next_poll() <= due) {
                now = board.next_poll().max(now);
                assert!(now < Duration::from_secs(7200), "the run hangs");
                board.poll(now);
                continue;
            }
            now = host_due.unwrap();
            sink.is_away = within(self.reader_away, now).is_some();
            sink.has_room |= !sink.is_away;
            let arrived: Vec<Vec<u8>> = self
                .boards
                .iter_mut()
                .map(|board| std::iter::from_fn(|| Some(board.to_host.receive(now)?.1)).collect())
                .collect();

            while self.commands.front().is_some_and(|(offset, _)| at(*offset) <= now) {
                sink.commands.extend(self.commands.pop_front().map(|(_, command)| command));
            }
            let mut next = Next::Again;
            let allocations = allocation_counter::measure(|| {
                arrived.iter().enumerate().for_each(|(board, bytes)| host.handle_bytes(board, now, bytes, &mut sink));
                self.interrupt_at.take_if(|offset| at(*offset) <= now).into_iter().for_each(|_| host.interrupt(now));
                self.unplug_at
                    .take_if(|offset| at(*offset) <= now)
                    .into_iter()
                    .for_each(|_| host.handle_closed(0, self.may_replug));
                next = host.advance(now, &mut sink);
            });
            assert!(first_tick_at.is_none() || allocations.count_total == 0, "the engine allocated while running");
            for (index, board) in self
                .boards
                .iter_mut()
                .enumerate()
                .filter(|(index, _)| !host.unsent(*index).is_empty())
                .collect::<Vec<_>>()
            {
                board.to_board.send(now, host.unsent(index));
                host.mark_sent(index, host.unsent(index).len());
            }
            wake_at = match next {
                Next::Done => break,
                Next::Connected => Some(*first_tick_at.insert(now)),
                Next::Again => Some(now),
                Next::Wait(at) => at,
                Next::Boundary(at) => Some(at),
            };
        }
        let summary = Summary::new(&self.plan, &host.into_findings(), Granted::default(), &sink.script);
        Outcome {
            plan: self.plan,
            boards: self.boards,
            summary,
            records: sink.records,
            lines: sink.lines,
            took: now - first_tick_at.unwrap_or_default(),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn expect(&self, verdict: Verdict, words: &str) -> &Self {
        let Summary { verdict: got, reason, exit_status, .. } = &self.summary;
        assert!(*got == verdict && reason.contains(words), "{got}: {reason}");
        assert_eq!(*exit_status == 0, verdict == Verdict::Pass);
        assert_eq!(*exit_status == 1, verdict == Verdict::Fail);
        self
    }

    /// As controller, link, host and unknown.
    #[track_caller]
    pub fn expect_misses(&self, [controller, link, host, unknown]: [u64; 4]) -> &Self {
        assert_eq!(self.summary.misses, Misses { controller, link, host, unknown });
        self
    }

    #[track_caller]
    pub fn expect_trace_of_sim(&self) -> &Self {
        let (mut machine, mut inputs) =
            (Machine::new(Program::whole(&self.plan.model)), Playback::new(Arc::clone(&self.plan.inputs)));
        assert_eq!(self.records.len() as u64, self.summary.ticks);
        for (tick, record) in (1..).zip(&self.records) {
            machine.step(inputs.take(tick)).unwrap();
            assert_eq!(self.row(record.tick, &record.state), self.row(tick, machine.state()));
        }
        self
    }

    fn row(&self, tick: u64, state: &State) -> String {
        let mut text = Vec::new();
        TraceWriter::new(&mut text, TraceFormat::Jsonl, &self.plan.model, &self.plan.traced(), PERIOD)
            .unwrap()
            .row(tick, state)
            .unwrap();
        String::from_utf8(text).unwrap()
    }

    pub fn ticks_with(&self, signal: &str) -> Vec<u64> {
        let var = self.plan.model.find(signal).unwrap();
        self.records.iter().filter(|record| record.state.is_present(var)).map(|record| record.tick).collect()
    }

    pub fn board(&self) -> &BoardSummary {
        &self.summary.run.as_ref().unwrap().boards[0]
    }

    pub fn has_note(&self, words: &str) -> bool {
        self.summary.run.as_ref().unwrap().notes.iter().any(|note| note.contains(words))
    }

    /// The time from each tick's start to the next.
    pub fn periods(&self) -> Vec<Duration> {
        self.records.windows(2).map(|pair| pair[1].started - pair[0].started).collect()
    }
}
