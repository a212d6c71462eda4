//! The verdict table of `docs/verdict.md`.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tickrig_hysysj::Fault;

use super::wording::{self, count};
use super::{link_wording, responses};
use crate::control::Script;
use crate::exit;
use crate::expect::{Checked, Claim, Expectation};
use crate::lockstep::{BoardFindings, Divergence, Ending, Failure, Findings};
use crate::plan::{BoardPlan, MissPolicy, Plan};
use crate::replay::Reference;
use crate::session::Breakdown;

/// Explaining one can take a simulation up to its tick.
const MOST_FAILURES: usize = 16;
const SPARED_BY_FAULTS: &str = "faults had been injected, so this is not put on the board";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Fail,
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Culprit {
    Controller,
    Model,
}

/// The first that applies decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Row {
    Overrun,
    Misbehaved,
    /// An error in the model, or a board that does not fit it.
    BadInput,
    Failure,
    /// The plant has a value that its DBC signal cannot carry, perhaps because of a failure.
    Unsendable,
    Doubt,
    /// Follows from something above, if there is anything above.
    Consequence,
}

/// One thing that stands against a pass.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub verdict: Verdict,
    pub at_fault: Option<Culprit>,
    /// The half whose board it is about.
    pub board: Option<String>,
    pub tick: Option<u64>,
    pub text: String,
    #[serde(skip)]
    row: Row,
    #[serde(skip)]
    ended_the_run: bool,
    /// The run fails, but no board's own verdict does.
    #[serde(skip)]
    spares_boards: bool,
    #[serde(skip)]
    pub(crate) is_expectation: bool,
}

impl Finding {
    fn new(row: Row, tick: Option<u64>, text: String) -> Self {
        let (verdict, at_fault) = match row {
            Row::Overrun | Row::Misbehaved => (Verdict::Fail, Some(Culprit::Controller)),
            Row::Failure => (Verdict::Fail, None),
            Row::BadInput | Row::Unsendable | Row::Doubt | Row::Consequence => (Verdict::Inconclusive, None),
        };
        Self {
            verdict,
            at_fault,
            board: None,
            tick,
            text,
            row,
            ended_the_run: false,
            spares_boards: false,
            is_expectation: false,
        }
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match (self.row, self.verdict) {
            (Row::BadInput | Row::Unsendable, _) => exit::BAD_INPUT,
            (_, Verdict::Fail) => exit::FAIL,
            _ => exit::INCONCLUSIVE,
        }
    }

    /// Whether it bears on the verdict of `half`. Among several boards, a failure of the plant is
    /// not put on each: their own findings say which of them went wrong.
    pub(super) fn concerns(&self, half: &str, boards: usize) -> bool {
        match &self.board {
            Some(board) => board == half || self.ended_the_run,
            None if self.spares_boards => false,
            None => {
                self.row != Row::Failure || self.ended_the_run || boards == 1 && self.at_fault != Some(Culprit::Model)
            }
        }
    }
}

/// In deciding order.
pub fn findings(plan: &Plan, facts: &Findings, script: &Script) -> Vec<Finding> {
    let sim = Reference { plan, script };
    let mut findings = Vec::new();
    for (index, (board, found)) in plan.boards.iter().zip(&facts.boards).enumerate() {
        let prefix = if plan.boards.len() > 1 { format!("{}: ", board.half.name) } else { String::new() };
        findings.extend(of_board(sim, facts, board, found).into_iter().map(|finding| Finding {
            board: Some(board.half.name.clone()),
            text: format!("{prefix}{}", finding.text),
            ended_the_run: facts.ending == Some(Ending::Board(index)),
            ..finding
        }));
    }
    // A tick that an error cut short means nothing, so neither does what it raised.
    let is_whole = |(tick, _): &(u64, Failure)| !matches!(facts.ending, Some(Ending::ModelFault { tick: last, .. }) if last == *tick);
    let failures = facts.different_failures(&plan.model).into_iter().filter(is_whole).take(MOST_FAILURES);
    findings.extend(failures.map(|(tick, failure)| of_failure(sim, facts, tick, failure)));
    findings.extend(plan.expectations.iter().zip(&facts.expectations).filter_map(|it| of_expectation(plan, facts, it)));
    let stops = facts.fmus.iter().filter_map(|fmu| fmu.stop.clone());
    findings.extend(stops.map(|(tick, text)| Finding::new(Row::BadInput, Some(tick), text)));
    findings.extend(of_budget(plan, facts));
    findings.extend(of_undelivered(plan, facts));
    findings.extend(of_ending(sim, facts));
    findings.sort_by_key(|finding| {
        (finding.row, finding.tick.unwrap_or(if finding.board.is_some() { 0 } else { u64::MAX }))
    });
    findings
}

fn of_board(sim: Reference<'_>, facts: &Findings, board: &BoardPlan, found: &BoardFindings) -> Vec<Finding> {
    let plan = sim.plan;
    let mut findings = Vec::new();
    let misbehaved = |tick| if found.had_tripped_by(tick) { Row::Consequence } else { Row::Misbehaved };
    if let Some((tick, divergence)) = found.standing.divergences.first {
        let text = wording::divergence(plan, board, tick, divergence);
        // With no shadow, only `sim` can tell whether the board rightly reported the model's own error.
        let is_models =
            !plan.settings.shadow && matches!(divergence, Divergence::ExtraAlarm { .. }) && sim.stops_in(tick);
        findings.push(if is_models {
            of_model(sim, facts, Row::BadInput, tick, &text)
        } else {
            Finding::new(misbehaved(tick), Some(tick), text)
        });
    }
    let mut add = |row, tick: u64, text| findings.push(Finding::new(row, (tick > 0).then_some(tick), text));
    if let Some((tick, reaction)) = found.standing.overruns.first {
        add(Row::Overrun, tick, wording::overrun(plan, found, tick, reaction));
    }
    if let Some(mapping) = &board.mapping {
        let late = responses::late(plan, mapping, found).map(|it| (Row::Overrun, it));
        let unsendable = responses::unsendable(mapping, found).map(|it| (Row::Unsendable, it));
        let doubts = responses::doubts(plan, board, mapping, found).into_iter().map(|it| (Row::Doubt, it));
        late.into_iter().chain(unsendable).chain(doubts).for_each(|(row, (tick, text))| add(row, tick, text));
    }
    if let Some((tick, breakdown)) = &found.breakdown {
        let row = match breakdown {
            Breakdown::Rebooted => misbehaved(*tick),
            Breakdown::Refused(_) => Row::BadInput,
            Breakdown::NoHandshake(_)
            | Breakdown::Silent
            | Breakdown::Abandoned
            | Breakdown::LinkClosed
            | Breakdown::Replugged => Row::Doubt,
        };
        let (half, identity) = (Some(&board.half), found.identity.as_ref());
        let witness = link_wording::Witness {
            link: &board.link,
            session: &board.session,
            half,
            identity,
            counters: found.standing.counters,
        };
        add(row, *tick, link_wording::breakdown(witness, *tick, breakdown));
    }
    if let Some(tick) = found.standing.watchdog_tripped_by {
        add(
            Row::Doubt,
            tick,
            format!("the board's watchdog had tripped by tick {tick}, so it went to its safe state during the run"),
        );
    }
    if facts.ticks > 0 && found.unapplied.is_some_and(|exchange| exchange.request_tick == 1) {
        add(Row::Doubt, 1, "the run ended before the board's first reply took effect, so it was not tested".into());
    }
    if let Some((tick, why)) = found.standing.unmeasured.first {
        let ticks = count(found.standing.unmeasured.count, "tick");
        add(Row::Doubt, tick, format!("{ticks} could not be measured; in tick {tick}, {}", wording::unmeasured(why)));
    }
    findings
}

/// The finding for what went wrong in the plant, if something but a board had changed the trace before.
fn after_upset(plan: &Plan, facts: &Findings, tick: u64, what: &str) -> Option<Finding> {
    if facts.was_disturbed_by(tick) {
        let why =
            facts.standing.disturbed_from.filter(|&from| from < tick).map_or("a watchdog had tripped".into(), |from| {
                let remedy =
                    if plan.boards[0].mapping.is_some() { "" } else { "; run with `--on-miss wait` or `--pace fast`" };
                format!("a miss that was not the controller's had changed the trace in tick {from}{remedy}")
            });
        return Some(Finding::new(Row::Doubt, Some(tick), format!("{what}, but {why}")));
    }
    let from = facts.standing.held_up_from.filter(|&from| from <= tick)?;
    let text =
        format!("{what}; an injected fault had held up the link in tick {from}, so this is not put on the board");
    Some(Finding { spares_boards: true, ..Finding::new(Row::Failure, Some(tick), text) })
}

/// Something went wrong in the plant that `sim` does not give. Whose doing was it?
fn unexplained(sim: Reference<'_>, facts: &Findings, tick: u64, what: &str) -> Finding {
    let finding = |text| Finding::new(Row::Failure, Some(tick), text);
    after_upset(sim.plan, facts, tick, what).unwrap_or_else(|| match (sim.is_possible(), facts.had_faults_by(tick)) {
        (true, has_faults) => {
            let by = if has_faults { "the model does not give under the same faults" } else { "`sim` does not give" };
            // With the shadow on, a board that was to blame has a finding of its own.
            let at_fault = (!sim.plan.settings.shadow).then_some(Culprit::Controller);
            Finding { at_fault, ..finding(format!("{what}, which {by}")) }
        }
        (false, true) => Finding { spares_boards: true, ..finding(format!("{what}; {SPARED_BY_FAULTS}")) },
        (false, false) if sim.script.forces_by(tick) => Finding {
            spares_boards: true,
            ..finding(format!("{what}; signals had been forced, so this is not put on the board"))
        },
        (false, false) => finding(what.into()),
    })
}

/// With FMUs the model is not run again. But a board that has matched its shadow, and has never
/// let the plant move on without it, has given the model's own trace.
fn is_as_modelled(plan: &Plan, facts: &Findings, tick: u64) -> bool {
    let is_faithful = |BoardFindings { standing, .. }: &BoardFindings| {
        standing.divergences.first.is_none_or(|(first, _)| first > tick)
            && (plan.settings.on_miss != MissPolicy::Continue
                || standing.overruns.first.is_none_or(|(first, _)| first > tick))
    };
    let was_upset = after_upset(plan, facts, tick, "").is_some();
    !plan.fmus.is_empty() && plan.settings.shadow && !was_upset && facts.boards.iter().all(is_faithful)
}

fn of_model(sim: Reference<'_>, facts: &Findings, row: Row, tick: u64, what: &str) -> Finding {
    let why = if !sim.is_possible() {
        "the board had matched the model until then, so it is not at fault"
    } else if facts.had_faults_by(tick) {
        "the model gives it too under the same faults, so the board is not at fault"
    } else if sim.script.changes_signals_by(tick) {
        "the model gives it too under the same commands, so the board is not at fault"
    } else {
        "`sim` gives it too, so the model is at fault and the board is not"
    };
    let text = format!("{what}; {why}");
    Finding { at_fault: Some(Culprit::Model), ..Finding::new(row, Some(tick), text) }
}

fn of_expectation(
    plan: &Plan,
    facts: &Findings,
    (expectation, checked): (&Arc<Expectation>, &Checked),
) -> Option<Finding> {
    let Expectation { text, place, claim, .. } = &**expectation;
    let finding = match checked {
        Checked::Holds(_) => return None,
        Checked::Undecided(why) => {
            Finding::new(Row::Consequence, None, format!("`{text}` was not decided: {why} ({place})"))
        }
        Checked::Uncomputable(tick, why) => {
            Finding::new(Row::BadInput, Some(*tick), format!("`{text}` gave {why} in tick {tick} ({place})"))
        }
        Checked::Broken(tick, why) => {
            let what = format!("`{text}` failed in tick {tick}: {why} ({place})");
            match claim {
                Claim::Reaction { board, .. } => {
                    // The request after a trip may have had to wait for the safe-state hook.
                    let row = if facts.boards[*board].had_tripped_by(*tick) { Row::Doubt } else { Row::Overrun };
                    Finding {
                        board: Some(plan.boards[*board].half.name.clone()),
                        ..Finding::new(row, Some(*tick), what)
                    }
                }
                // With the shadow on, a board that was to blame has a finding of its own.
                _ => after_upset(plan, facts, *tick, &what).unwrap_or_else(|| {
                    let has_faults = facts.had_faults_by(*tick);
                    let text = if has_faults { format!("{what}; {SPARED_BY_FAULTS}") } else { what };
                    Finding {
                        spares_boards: plan.settings.shadow || has_faults,
                        ..Finding::new(Row::Failure, Some(*tick), text)
                    }
                }),
            }
        }
    };
    Some(Finding { is_expectation: true, ..finding })
}

fn of_failure(sim: Reference<'_>, facts: &Findings, tick: u64, failure: Failure) -> Finding {
    let plan = sim.plan;
    let what = wording::failure(plan, tick, failure);
    if sim.fails_alike(tick, failure) || is_as_modelled(plan, facts, tick) {
        return of_model(sim, facts, Row::Failure, tick, &what);
    }
    let board =
        if let Failure::Board { board, .. } = failure { Some(plan.boards[board].half.name.clone()) } else { None };
    Finding { board, ..unexplained(sim, facts, tick, &what) }
}

fn of_fault(sim: Reference<'_>, facts: &Findings, tick: u64, fault: Fault) -> Finding {
    let plan = sim.plan;
    let place = plan.model.source().place(fault.span);
    let what = format!("the model stopped: {} ({place})", fault.explain(&plan.model, tick).message);
    if sim.stops_in(tick) || is_as_modelled(plan, facts, tick) {
        of_model(sim, facts, Row::BadInput, tick, &what)
    } else if plan.boards.iter().all(|board| board.half.is_modelled()) || facts.was_disturbed_by(tick) {
        Finding { ended_the_run: true, ..unexplained(sim, facts, tick, &what) }
    } else {
        Finding::new(Row::BadInput, Some(tick), what)
    }
}

/// A board that was never told of an event was not tested on it. A budget accepts that.
fn of_undelivered(plan: &Plan, facts: &Findings) -> Option<Finding> {
    let has_budget = plan.settings.budget.total.or(plan.settings.budget.consecutive).is_some();
    (facts.standing.undelivered_events > 0 && !has_budget).then(|| {
        let events = count(facts.standing.undelivered_events, "event");
        let text = format!(
            "misses that were not the controller's kept {events} from it; run with `--on-miss wait`, or set a budget"
        );
        Finding::new(Row::Doubt, None, text)
    })
}

fn of_budget(plan: &Plan, facts: &Findings) -> impl Iterator<Item = Finding> {
    let (budget, charged) = (plan.settings.budget, facts.standing.charged);
    [(charged.total, budget.total, "in all"), (charged.longest_run, budget.consecutive, "in a row")]
        .into_iter()
        .filter_map(|(used, limit, how)| {
            let limit = limit.filter(|&limit| used > limit)?;
            let text = format!("host and link missed {} {how}, and the budget is {limit}", count(used, "deadline"));
            Some(Finding::new(Row::Doubt, None, text))
        })
}

fn of_ending(sim: Reference<'_>, facts: &Findings) -> Option<Finding> {
    let plan = sim.plan;
    let done = plan
        .settings
        .ticks
        .map_or(count(facts.ticks, "tick"), |ticks| format!("{} of {}", facts.ticks, count(ticks, "tick")));
    let text = match facts.ending {
        Some(Ending::ModelFault { tick, fault }) => return Some(of_fault(sim, facts, tick, fault)),
        // Another finding says why, or the run has not ended.
        Some(Ending::Board(_) | Ending::Fmu) | None => return None,
        Some(Ending::StoppedOnMiss) => format!("the run stopped on a missed deadline after {done}"),
        Some(Ending::StoppedOnFailure) => format!("the run stopped at its first failure, after {done}"),
        Some(Ending::Interrupted) if plan.settings.ticks.is_some() || facts.ticks == 0 => {
            format!("the run was interrupted after {done}")
        }
        Some(Ending::Interrupted | Ending::LengthReached | Ending::ProgramEnded) if facts.ticks > 0 => return None,
        _ => "no tick was run".into(),
    };
    Some(Finding::new(Row::Consequence, None, text))
}
