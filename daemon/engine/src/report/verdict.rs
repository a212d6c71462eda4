//! The verdict table of `docs/verdict.md`.

use std::fmt;

use serde::Serialize;
use tickrig_hysysj::{Machine, Program};

use super::wording::{self, count};
use crate::inputs::Playback;
use crate::lockstep::{BoardFindings, Ending, Failure, Findings};
use crate::plan::{BoardPlan, Plan};
use crate::session::Breakdown;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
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
    Doubt,
    /// Says only that the run was cut short, which something above may explain.
    Incomplete,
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
}

impl Finding {
    fn new(row: Row, tick: Option<u64>, text: String) -> Self {
        let (verdict, at_fault) = match row {
            Row::Overrun | Row::Misbehaved => (Verdict::Fail, Some(Culprit::Controller)),
            Row::Failure => (Verdict::Fail, None),
            Row::BadInput | Row::Doubt | Row::Incomplete => (Verdict::Inconclusive, None),
        };
        Self { verdict, at_fault, board: None, tick, text, row, ended_the_run: false }
    }

    pub(super) fn exit_status(&self) -> u8 {
        match (self.row, self.verdict) {
            (Row::BadInput, _) => 2,
            (_, Verdict::Fail) => 1,
            _ => 3,
        }
    }

    /// Whether it bears on the verdict of `half`. Among several boards, a failure of the plant is
    /// not put on each: their own findings say which of them went wrong.
    pub(super) fn concerns(&self, half: &str, boards: usize) -> bool {
        match &self.board {
            Some(board) => board == half || self.ended_the_run,
            None => self.row != Row::Failure || boards == 1 && self.at_fault != Some(Culprit::Model),
        }
    }
}

/// In deciding order.
pub fn findings(plan: &Plan, facts: &Findings) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (index, (board, found)) in plan.boards.iter().zip(&facts.boards).enumerate() {
        let prefix = if plan.boards.len() > 1 { format!("{}: ", board.half.name) } else { String::new() };
        findings.extend(of_board(plan, board, found).into_iter().map(|finding| Finding {
            board: Some(board.half.name.clone()),
            text: format!("{prefix}{}", finding.text),
            ended_the_run: facts.ending == Some(Ending::Board(index)),
            ..finding
        }));
    }
    findings.extend(facts.failures.first.map(|(tick, failure)| of_failure(plan, facts, tick, failure)));
    findings.extend(of_budget(plan, facts));
    findings.extend(of_ending(plan, facts));
    findings.sort_by_key(|finding| (finding.row, finding.tick.unwrap_or(u64::MAX)));
    findings
}

fn of_board(plan: &Plan, board: &BoardPlan, found: &BoardFindings) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut add = |row, tick: u64, text| findings.push(Finding::new(row, (tick > 0).then_some(tick), text));
    if let Some((tick, reaction)) = found.overruns.first {
        add(Row::Overrun, tick, wording::overrun(plan, found, tick, reaction));
    }
    if let Some((tick, divergence)) = found.divergences.first {
        add(Row::Misbehaved, tick, wording::divergence(plan, board, tick, divergence));
    }
    if let Some((tick, breakdown)) = &found.breakdown {
        let row = match breakdown {
            Breakdown::Rebooted => Row::Misbehaved,
            Breakdown::Refused(_) => Row::BadInput,
            Breakdown::NoHandshake(_) | Breakdown::Silent | Breakdown::LinkClosed => Row::Doubt,
        };
        add(row, *tick, wording::breakdown(board, found, *tick, breakdown));
    }
    if let Some(tick) = found.watchdog_tripped_by {
        add(
            Row::Doubt,
            tick,
            format!("the board's watchdog had tripped by tick {tick}, so it went to its safe state during the run"),
        );
    }
    if let Some((tick, why)) = found.unmeasured.first {
        let ticks = count(found.unmeasured.count, "tick");
        add(Row::Doubt, tick, format!("{ticks} could not be measured; in tick {tick}, {}", wording::unmeasured(why)));
    }
    findings
}

fn of_failure(plan: &Plan, facts: &Findings, tick: u64, failure: Failure) -> Finding {
    let what = wording::failure(plan, tick, failure);
    let is_modelled = plan.boards.iter().all(|board| board.half.is_modelled());
    let finding = |row, at_fault, text| Finding { at_fault, ..Finding::new(row, Some(tick), text) };
    if is_modelled && simulation_fails_alike(plan, tick, failure) {
        return finding(
            Row::Failure,
            Some(Culprit::Model),
            format!("{what}; `sim` gives it too, so the model is at fault and the board is not"),
        );
    }
    if let Some(disturbed) = facts.disturbed_from.filter(|&disturbed| disturbed < tick) {
        let why = format!("a miss that was not the controller's had changed the trace in tick {disturbed}");
        return finding(Row::Doubt, None, format!("{what}, but {why}; run with `--on-miss wait` or `--pace fast`"));
    }
    let is_unchecked = is_modelled && !plan.settings.shadow;
    let text = if is_modelled { format!("{what}, which `sim` does not give") } else { what };
    finding(Row::Failure, is_unchecked.then_some(Culprit::Controller), text)
}

fn simulation_fails_alike(plan: &Plan, failing_tick: u64, failure: Failure) -> bool {
    let (mut machine, mut inputs) = (Machine::new(Program::whole(&plan.model)), Playback::new(plan.inputs.clone()));
    (1..=failing_tick).all(|tick| machine.step(inputs.take(tick)).is_ok())
        && machine.raised().iter().any(|&raised| match failure {
            Failure::Site(site) => raised == site,
            Failure::Board { .. } => plan.model.site(raised).is_failure(),
        })
}

fn of_budget(plan: &Plan, facts: &Findings) -> impl Iterator<Item = Finding> {
    let (budget, charged) = (plan.settings.budget, facts.charged);
    [(charged.total, budget.total, "in all"), (charged.longest_run, budget.consecutive, "in a row")]
        .into_iter()
        .filter_map(|(used, limit, how)| {
            let limit = limit.filter(|&limit| used > limit)?;
            let text = format!("host and link missed {} {how}, and the budget is {limit}", count(used, "deadline"));
            Some(Finding::new(Row::Doubt, None, text))
        })
}

fn of_ending(plan: &Plan, facts: &Findings) -> Option<Finding> {
    let done = plan
        .settings
        .ticks
        .map_or(count(facts.ticks, "tick"), |ticks| format!("{} of {}", facts.ticks, count(ticks, "tick")));
    let text = match facts.ending {
        Some(Ending::ModelFault { tick, fault }) => {
            let text = format!(
                "the model stopped: {} ({})",
                fault.explain(&plan.model, tick).message,
                plan.model.source().place(fault.span)
            );
            return Some(Finding { at_fault: Some(Culprit::Model), ..Finding::new(Row::BadInput, Some(tick), text) });
        }
        // The board's own finding says why.
        Some(Ending::Board(_)) => return None,
        Some(Ending::StoppedOnMiss) => format!("the run stopped on a missed deadline after {done}"),
        Some(Ending::StoppedOnFailure) => format!("the run stopped at its first failure, after {done}"),
        Some(Ending::Interrupted) if plan.settings.ticks.is_some() || facts.ticks == 0 => {
            format!("the run was interrupted after {done}")
        }
        Some(Ending::Interrupted | Ending::LengthReached | Ending::ProgramEnded) if facts.ticks > 0 => return None,
        _ => "no tick was run".into(),
    };
    Some(Finding::new(Row::Incomplete, None, text))
}
