//! The facts of a run, gathered with no allocation. `report` makes words and a verdict of them.

use std::time::Duration;

use hdrhistogram::Histogram;
use tickrig_bridge::Alarm;
use tickrig_hysysj::{Fault, Machine, Model, SiteId, Span, Value};

use super::{Blame, BoardTick, Exchange, Misses, TickRecord};
use crate::duration::nanos;
use crate::expect::Checked;
use crate::faults::{self, FaultSet};
use crate::fmus::FmuFindings;
use crate::free_running::ResponseStanding;
use crate::plan::{Budget, Plan};
use crate::session::{Breakdown, Identity, LinkCounters, Reaction, Unmeasured};

/// How often something happened, and its first time.
#[derive(Clone, Copy, Debug)]
pub struct Tally<T> {
    pub first: Option<(u64, T)>,
    pub count: u64,
}

impl<T> Default for Tally<T> {
    fn default() -> Self {
        Self { first: None, count: 0 }
    }
}

impl<T> Tally<T> {
    pub(crate) fn add(&mut self, tick: u64, what: T) {
        // A late reply can bring news of an earlier tick.
        if self.first.as_ref().is_none_or(|(first, _)| tick < *first) {
            self.first = Some((tick, what));
        }
        self.count += 1;
    }
}

/// One of the three times, over a run. Quantiles are good to three digits, and the maximum is exact.
#[derive(Clone, Debug)]
pub struct Distribution {
    histogram: Histogram<u64>,
    /// The first tick with the longest time.
    pub worst: Option<(u64, Duration)>,
}

impl Default for Distribution {
    fn default() -> Self {
        let hour = nanos(Duration::from_secs(3600));
        Self { histogram: Histogram::new_with_max(hour, 3).expect("the bounds are valid"), worst: None }
    }
}

impl Distribution {
    pub fn add(&mut self, tick: u64, time: Duration) {
        self.histogram.saturating_record(nanos(time));
        if self.worst.is_none_or(|(_, worst)| time > worst) {
            self.worst = Some((tick, time));
        }
    }

    pub fn quantile(&self, quantile: f64) -> Duration {
        Duration::from_nanos(self.histogram.value_at_quantile(quantile))
            .min(self.worst.map_or(Duration::ZERO, |(_, worst)| worst))
    }
}

/// How a reply differs from the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Divergence {
    /// `output` indexes the half's outputs, and `span` is the model's statement that decides it.
    Status {
        output: usize,
        on_board: bool,
        span: Span,
    },
    Value {
        output: usize,
        on_board: Value,
        in_model: Value,
        span: Span,
    },
    NotFinite {
        output: usize,
        on_board: f64,
    },
    /// Raised by the board alone, at this line of the model or 0.
    ExtraAlarm {
        alarm: Alarm,
        line: u32,
    },
    MissingAlarm {
        alarm: Alarm,
        span: Span,
    },
}

/// `ERROR` or a failed assert.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Site(SiteId),
    /// Known only from a board's reply.
    Board {
        board: usize,
        is_assert: bool,
        line: u32,
    },
}

/// Why a miss was blamed as it was.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evidence {
    pub lateness: Duration,
    /// The longest that the host overslept while the reply was due.
    pub stall: Duration,
    pub round_trip: Option<Duration>,
    pub reaction: Option<Duration>,
    pub was_repeated: bool,
    /// An injected fault would have caused it alone.
    pub is_injected: bool,
}

/// What is known of a board at any moment. Every record carries a copy.
#[derive(Clone, Copy, Debug, Default)]
pub struct BoardStanding {
    pub counters: LinkCounters,
    pub watchdog_tripped_by: Option<u64>,
    pub overruns: Tally<Reaction>,
    pub divergences: Tally<Divergence>,
    pub unmeasured: Tally<Unmeasured>,
    pub misses: Misses,
    /// Signals that were present while the board was too busy to be told.
    pub lost_events: u64,
    pub responses: ResponseStanding,
}

#[derive(Clone, Debug, Default)]
pub struct BoardFindings {
    pub standing: BoardStanding,
    pub identity: Option<Identity>,
    pub breakdown: Option<(u64, Breakdown)>,
    /// The first `ERROR` and the first failed assert that the board itself told of.
    pub reported: [Option<(u64, Failure)>; 2],
    /// A reply that came too late for the last tick, and so is in no record.
    pub unapplied: Option<Exchange>,
    pub round_trip: Distribution,
    pub reaction: Distribution,
    pub compute: Distribution,
    pub wait: Distribution,
}

/// Why the ticks ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    LengthReached,
    ProgramEnded,
    Interrupted,
    StoppedOnMiss,
    StoppedOnFailure,
    ModelFault {
        tick: u64,
        fault: Fault,
    },
    /// See the FMUs' findings.
    Fmu,
    /// See this board's findings.
    Board(usize),
}

/// What is known of the run at any moment. Every record carries a copy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    pub misses: Misses,
    /// The first miss of each cause, indexed by [`Blame`].
    pub first_misses: [Option<(u64, Evidence)>; 4],
    pub charged: Charged,
    pub failures: Tally<Failure>,
    /// The first tick that ended without outputs that a good board had, or may have had, in time.
    pub disturbed_from: Option<u64>,
    /// The first tick that ended without a board's outputs because of an injected fault.
    pub held_up_from: Option<u64>,
    /// Signals that a board never got, through no fault of its own.
    pub undelivered_events: u64,
    pub dropped_records: u64,
    pub dropped_lines: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub standing: Standing,
    /// The last tick that was completed.
    pub ticks: u64,
    /// `None` while the run goes on.
    pub ending: Option<Ending>,
    pub boards: Vec<BoardFindings>,
    pub lateness: Distribution,
    /// For each site of the model, the first tick that raised it.
    pub raised: Vec<Option<(u64, SiteId)>>,
    /// For each fault, the ticks in which it changed a signal or struck a link.
    pub faults: Vec<Tally<()>>,
    /// These two are empty until the run has ended.
    pub fmus: Vec<FmuFindings>,
    pub expectations: Vec<Checked>,
}

/// The misses that count against the budget.
#[derive(Clone, Copy, Debug, Default)]
pub struct Charged {
    pub total: u64,
    pub longest_run: u64,
    /// The latest unbroken run of ticks with such misses, as its first and the one after its last.
    run: (u64, u64),
}

impl Findings {
    pub fn new(plan: &Plan) -> Self {
        let boards = vec![BoardFindings::default(); plan.boards.len()];
        Self {
            boards,
            faults: vec![Tally::default(); plan.faults.list.len()],
            raised: vec![None; plan.model.site_count()],
            ..Self::default()
        }
    }

    /// Keeps a copy up to date from a run's records, for a verdict before the run has ended.
    pub fn follow(&mut self, record: &TickRecord) {
        self.end_tick(record.tick, record.marks.faults);
        self.standing = record.standing;
        self.lateness.add(record.tick, record.lateness);
        for (board, BoardTick { exchange, standing }) in self.boards.iter_mut().zip(&record.boards) {
            board.standing = *standing;
            exchange
                .iter()
                .for_each(|exchange| board.add_times(exchange.request_tick, exchange.round_trip, exchange.reaction));
        }
    }

    pub(super) fn end_tick(&mut self, tick: u64, faults: FaultSet) {
        self.ticks = tick;
        faults::members(faults).for_each(|fault| self.faults[fault].add(tick, ()));
    }

    /// Whether an injected fault had struck by the end of `tick`.
    pub fn had_faults_by(&self, tick: u64) -> bool {
        self.faults.iter().any(|fault| fault.first.is_some_and(|(first, ())| first <= tick))
    }

    /// Notes `count` boundaries missed from `tick` on.
    pub(crate) fn miss(&mut self, blame: Blame, tick: u64, count: u64, evidence: Evidence, budget: &Budget) {
        self.standing.misses.add(blame, count);
        self.standing.first_misses[blame as usize].get_or_insert((tick, evidence));
        let (first, end) = (tick.max(budget.startup_ticks.saturating_add(1)), tick + count);
        if blame != Blame::Controller && !evidence.is_injected && first < end {
            let Charged { total, longest_run, run } = &mut self.standing.charged;
            *run = if first <= run.1 { (run.0.min(first), run.1.max(end)) } else { (first, end) };
            *longest_run = (*longest_run).max(run.1 - run.0);
            *total += end - first;
        }
    }

    pub(crate) fn note_disturbance(&mut self, tick: u64) {
        self.standing.disturbed_from = Some(self.standing.disturbed_from.map_or(tick, |earlier| earlier.min(tick)));
    }

    /// Notes what `machine` raised in the tick that it has just taken.
    pub(super) fn note_raised(&mut self, machine: &Machine, tick: u64) {
        for &site in machine.raised() {
            self.raised[site.index()].get_or_insert((tick, site));
            if machine.model().site(site).is_failure() {
                self.standing.failures.add(tick, Failure::Site(site));
            }
        }
    }

    pub(crate) fn note_reported(&mut self, board: usize, tick: u64, is_assert: bool, line: u32) {
        let failure = Failure::Board { board, is_assert, line };
        self.standing.failures.add(tick, failure);
        self.boards[board].reported[usize::from(is_assert)].get_or_insert((tick, failure));
    }

    /// The first time of each different failure, in order. Until the run has ended, only the first of all.
    pub fn different_failures(&self, model: &Model) -> Vec<(u64, Failure)> {
        let first = self.standing.failures.first;
        let sites = self.raised.iter().flatten().filter(|(_, site)| model.site(*site).is_failure());
        let reported = self.boards.iter().flat_map(|board| board.reported).flatten();
        let others = sites.map(|&(tick, site)| (tick, Failure::Site(site))).chain(reported);
        let mut all: Vec<_> = first.into_iter().chain(others.filter(|&other| Some(other) != first)).collect();
        all.sort_by_key(|(tick, _)| *tick);
        all
    }

    /// Whether something that was no controller's fault had changed the run before `tick` ended.
    pub fn was_disturbed_by(&self, tick: u64) -> bool {
        self.standing.disturbed_from.is_some_and(|from| from < tick)
            || self.boards.iter().any(|board| board.had_tripped_by(tick))
    }

    pub(super) fn has_failed(&self) -> bool {
        let has_diverged = |board: &BoardFindings| {
            board.standing.divergences.first.is_some_and(|(tick, _)| !board.had_tripped_by(tick))
        };
        self.standing.failures.first.is_some_and(|(tick, _)| !self.was_disturbed_by(tick))
            || self.boards.iter().any(|board| {
                board.standing.overruns.count + board.standing.responses.late.count > 0 || has_diverged(board)
            })
    }
}

impl BoardFindings {
    pub(crate) fn add_times(&mut self, tick: u64, round_trip: Duration, reaction: Option<Reaction>) {
        self.round_trip.add(tick, round_trip);
        if let Some(reaction) = reaction {
            self.reaction.add(tick, reaction.total());
            self.compute.add(tick, reaction.compute);
            self.wait.add(tick, reaction.wait);
        }
    }

    /// After a trip the board is in its safe state, and need not act as the model does.
    pub fn had_tripped_by(&self, tick: u64) -> bool {
        self.standing.watchdog_tripped_by.is_some_and(|tripped| tripped <= tick)
    }
}
