//! What a scenario expects of a run, checked on its records. Pure.

use std::sync::Arc;
use std::time::Duration;

use tickrig_hysysj::{Fault, FaultKind, Formula, Model, State};

use crate::duration::Shown;
use crate::faults::{Distorter, Side, TickRange};
use crate::lockstep::{Ending, Exchange, Findings, TickRecord};
use crate::plan::Plan;
use crate::replay::cell_text;
use crate::report::wording::count;

#[derive(Debug)]
pub struct Expectation {
    /// The claim in words.
    pub text: String,
    /// `path:line:column`.
    pub place: String,
    pub ticks: TickRange,
    pub claim: Claim,
}

#[derive(Debug)]
pub enum Claim {
    Always(Formula),
    Never(Formula),
    Eventually(Formula),
    /// The effect comes in each tick that has the cause, or in this many after it.
    Within {
        cause: Formula,
        effect: Formula,
        ticks: u64,
    },
    /// `when` is about the tick that the board reacts to.
    Reaction {
        board: usize,
        limit: Duration,
        when: Option<Formula>,
        percentile: f64,
    },
}

/// How an expectation came out, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Checked {
    Holds(String),
    Broken(u64, String),
    /// The run did not put it to the test.
    Undecided(String),
    Uncomputable(u64, String),
}

struct Check {
    expectation: Arc<Expectation>,
    result: Option<Checked>,
    /// Ticks, causes or reactions that were found to be in order.
    passed: u64,
    /// The earliest cause that still waits for its effect.
    open: Option<u64>,
    /// Whether the request that the board has, or will get next, is one that counts.
    request_counts: bool,
    /// Reactions over the limit, the first of them, and those that may or may not have been.
    over: u64,
    first_over: Option<(u64, Duration)>,
    unclear: u64,
    longest: Duration,
    /// The reaction is only a lower bound, and the round trip the upper.
    is_free_running: bool,
}

pub struct Monitor {
    model: Arc<Model>,
    checks: Vec<Check>,
    /// The last tick as the boards' sensors show it.
    sensed: State,
    sensors: Distorter,
    /// The last tick that was followed. Nothing is, after a gap in the records.
    ticks: u64,
}

impl Monitor {
    pub fn new(plan: &Plan) -> Self {
        let sensed = plan.host_machine().state().clone();
        let check = |expectation: &Arc<Expectation>| Check {
            request_counts: match &expectation.claim {
                Claim::Reaction { when: Some(when), .. } => when.holds(&sensed) == Ok(true),
                _ => true,
            },
            expectation: expectation.clone(),
            result: None,
            passed: 0,
            open: None,
            over: 0,
            first_over: None,
            unclear: 0,
            longest: Duration::ZERO,
            is_free_running: plan.boards.iter().any(|board| board.mapping.is_some()),
        };
        Self {
            model: plan.model.clone(),
            checks: plan.expectations.iter().map(check).collect(),
            sensors: Distorter::new(&plan.faults, Side::Sensor, &plan.model, &sensed),
            sensed,
            ticks: 0,
        }
    }

    pub fn follow(&mut self, record: &TickRecord) {
        if self.checks.is_empty() || record.tick != self.ticks + 1 {
            return;
        }
        self.ticks = record.tick;
        self.sensed.copy_from(&record.state);
        self.sensors.apply(record.tick, &mut self.sensed);
        for check in self.checks.iter_mut().filter(|check| check.result.is_none()) {
            check.result = check.follow(&self.model, record, &self.sensed).unwrap_or_else(|fault| {
                let why = if let FaultKind::Arithmetic(error) = fault.kind { error.message() } else { "an error" };
                Some(Checked::Uncomputable(record.tick, why.into()))
            });
        }
    }

    pub fn finish(&mut self, facts: &Findings) -> Vec<Checked> {
        for check in self.checks.iter_mut().filter(|check| check.result.is_none() && self.ticks == facts.ticks) {
            if let Claim::Reaction { board, .. } = check.expectation.claim {
                check.result = facts.boards[board].unapplied.and_then(|exchange| check.time(exchange));
            }
        }
        let is_whole =
            matches!(facts.ending, Some(Ending::LengthReached | Ending::ProgramEnded)) && self.ticks == facts.ticks;
        let finish = |check: &Check| match check.expectation.ticks.to {
            _ if is_whole => check.finish(self.ticks, facts.ending == Some(Ending::ProgramEnded)),
            Some(to) if to <= self.ticks && check.open.is_none() => check.finish(self.ticks, false),
            _ => Checked::Undecided(format!("it could be checked for only {}", count(self.ticks, "tick"))),
        };
        self.checks.iter().map(|check| check.result.clone().unwrap_or_else(|| finish(check))).collect()
    }
}

/// The names that `formula` reads, as they stand.
fn witness(model: &Model, formula: &Formula, state: &State) -> String {
    let cell = |var| {
        let declared = model.var(var);
        let text = cell_text((state.is_present(var), state.value(model, var)), declared.is_signal);
        format!("{} is {text}", declared.display_name())
    };
    let cells: Vec<String> = formula.reads().into_iter().map(cell).collect();
    if cells.is_empty() { "it reads no signal".into() } else { cells.join(", ") }
}

impl Check {
    /// Gives the result, once nothing that follows can change it.
    fn follow(&mut self, model: &Model, record: &TickRecord, sensed: &State) -> Result<Option<Checked>, Fault> {
        let (tick, state, range) = (record.tick, &record.state, self.expectation.ticks);
        match &self.expectation.claim {
            Claim::Always(_) | Claim::Never(_) | Claim::Eventually(_) if !range.contains(tick) => {}
            claim @ (Claim::Always(formula) | Claim::Never(formula)) => {
                if formula.holds(state)? == matches!(claim, Claim::Never(_)) {
                    return Ok(Some(Checked::Broken(tick, witness(model, formula, state))));
                }
                self.passed += 1;
            }
            Claim::Eventually(formula) => {
                self.passed += 1;
                return Ok(formula.holds(state)?.then(|| Checked::Holds(format!("it came in tick {tick}"))));
            }
            Claim::Within { cause, effect, ticks } => {
                if range.contains(tick) && cause.holds(state)? {
                    self.open.get_or_insert(tick);
                }
                match self.open {
                    Some(_) if effect.holds(state)? => (self.open, self.passed) = (None, self.passed + 1),
                    Some(since) if tick - since >= *ticks => {
                        let why = format!("the cause came in tick {since}, and now {}", witness(model, effect, state));
                        return Ok(Some(Checked::Broken(tick, why)));
                    }
                    _ => {}
                }
            }
            Claim::Reaction { board, when, .. } => {
                let Some(exchange) = record.boards[*board].exchange else { return Ok(None) };
                // The board is free, so its next request is made of this tick.
                let next_counts = when.as_ref().map_or(Ok(true), |when| when.holds(sensed));
                if let Some(broken) = self.time(exchange) {
                    return Ok(Some(broken));
                }
                self.request_counts = next_counts?;
            }
        }
        Ok(None)
    }

    /// Holds a reply to a limit on reactions.
    fn time(&mut self, exchange: Exchange) -> Option<Checked> {
        let Claim::Reaction { limit, percentile, .. } = self.expectation.claim else { return None };
        if !self.request_counts || !self.expectation.ticks.contains(exchange.request_tick) {
            return None;
        }
        let at_least = exchange.reaction.map(|reaction| reaction.total());
        let at_most = if self.is_free_running { Some(exchange.round_trip) } else { at_least };
        self.longest = self.longest.max(at_most.unwrap_or_default());
        match at_least.filter(|&time| time > limit) {
            Some(time) if percentile == 100.0 => {
                return Some(Checked::Broken(exchange.request_tick, format!("it took {}", Shown(time))));
            }
            Some(time) => {
                self.over += 1;
                self.first_over.get_or_insert((exchange.request_tick, time));
            }
            None if at_most.is_some_and(|time| time <= limit) => self.passed += 1,
            None => self.unclear += 1,
        }
        None
    }

    fn finish(&self, last_tick: u64, has_program_ended: bool) -> Checked {
        let (passed, last_in_range) =
            (self.passed, self.expectation.ticks.to.map_or(last_tick, |to| to.min(last_tick)));
        match (&self.expectation.claim, self.open) {
            (Claim::Eventually(_), _) if passed > 0 || has_program_ended => {
                Checked::Broken(last_in_range, "it never came".into())
            }
            (Claim::Always(_) | Claim::Never(_) | Claim::Eventually(_), _) if passed == 0 => {
                Checked::Undecided("the run did not reach its ticks".into())
            }
            (Claim::Always(_) | Claim::Never(_) | Claim::Eventually(_), _) => Checked::Holds(count(passed, "tick")),
            (Claim::Within { .. }, Some(since)) if has_program_ended => {
                Checked::Broken(last_tick, format!("the cause came in tick {since}, and the program has ended"))
            }
            (Claim::Within { .. }, None) if passed == 0 => Checked::Undecided("its cause never came".into()),
            (Claim::Within { .. }, None) => Checked::Holds(count(passed, "time")),
            (Claim::Within { .. }, Some(since)) => {
                let open = format!("the run ended too soon for the cause in tick {since}");
                if passed == 0 {
                    Checked::Undecided(open)
                } else {
                    Checked::Holds(format!("{}; {open}", count(passed, "time")))
                }
            }
            (Claim::Reaction { percentile, .. }, _) => {
                let all = passed + self.over + self.unclear;
                let is_enough = |in_time: u64| in_time as f64 * 100.0 >= percentile * all as f64;
                match self.first_over {
                    Some((tick, time)) if !is_enough(passed + self.unclear) => Checked::Broken(
                        tick,
                        format!("it took {}, and {} of {all} were too long", Shown(time), self.over),
                    ),
                    _ if all == 0 => Checked::Undecided("there was no such reaction".into()),
                    _ if !is_enough(passed) => Checked::Undecided(format!(
                        "{} could not be measured closely enough",
                        count(self.unclear, "reaction")
                    )),
                    _ => Checked::Holds(format!("{}, the longest {}", count(all, "reaction"), Shown(self.longest))),
                }
            }
        }
    }
}
